"""The person's own correction of the population's forecast, and the widths of their band.

One forecast is filed in each window. Two hours on, when its outcome is known, the correction takes
a step of least mean squares from it.
"""

import numpy as np

from glucofir.pyref.floating.forecast.doses import past_changes
from glucofir.pyref.floating.forecast.network import run_networks
from glucofir.pyref.floating.forecast.plan import ForecastPlan
from glucofir.pyref.floating.forecast.signals import gather_signals
from glucofir.pyref.floating.forecast.state import (
    EXPECTED,
    EXTRA,
    FILED,
    NEAR,
    REACHES,
    READING,
    ForecastState,
)
from glucofir.pyref.forecasting import (
    ABOVE,
    BAND_SHARES,
    BELOW,
    CHANGE_SCALES,
    DOSE_SHARE,
    EXTRA_REACHES,
    FEATURES,
    FIRST_LESSONS,
    HORIZONS,
    INPUT_LIMIT,
    LARGEST_CHANGE,
    LARGEST_COEFFICIENT,
    LARGEST_ERRORS,
    LESSON_SHARES,
    MOST_LESSONS,
    NARROW,
    NEAR_REACHES,
    PERSONAL_SIGNALS,
    WIDEN,
    WIDTHS,
)
from glucofir.pyref.interface import CARBS, INSULIN
from glucofir.pyref.kernels import Array, Real, clamp, combine_rows, dot, hold_within, in_turn, snap
from glucofir.pyref.kernels.layers import PER_COUNT


def drop_slots(state: ForecastState) -> None:
    state.forecasts[:, FILED] = 0


def file_forecast(
    plan: ForecastPlan, state: ForecastState, features: Array, changes: Array
) -> None:
    slot, past = state.forecasts[in_turn(state.slot, plan.slots)], past_changes(plan, state)
    if not slot[FILED] > 0:
        expected = (state.glucose + changes) + DOSE_SHARE * (past[INSULIN] + past[CARBS])
        slot[:] = [*features, *snap(expected), *state.reaches, state.glucose]


def expect_course(plan: ForecastPlan, state: ForecastState) -> None:
    """At a reading: run the networks, and keep what a forecast needs of them."""
    inputs = gather_signals(plan, state)
    state.seen, reaches, changes = run_networks(plan, inputs)
    for part, limits in ((NEAR, NEAR_REACHES), (EXTRA, EXTRA_REACHES)):
        state.reaches[part::2] = hold_within(reaches[part::2], *limits)
    changes = hold_within(changes, -LARGEST_CHANGE, LARGEST_CHANGE)
    ends = hold_within(
        np.array(CHANGE_SCALES, plan.real) * changes[[0, -1]], -INPUT_LIMIT, INPUT_LIMIT
    )
    personal = inputs[list(PERSONAL_SIGNALS)].astype(plan.real) * PER_COUNT
    features = np.array([1, *ends, *personal], plan.real)
    state.changes = snap(changes + combine_rows(state.corrections, features))
    file_forecast(plan, state, features, changes)


def adjust_widths(state: ForecastState, parts: Array, part: int, share: float, error: Real) -> None:
    """`parts` are those of the band that the error is held against."""
    for side, miss in ((BELOW, -error), (ABOVE, error)):
        missed = miss > parts[2 * side + NEAR] + share * parts[2 * side + EXTRA]
        width = state.band_widths[2 * side + part] * (WIDEN if missed else NARROW)
        state.band_widths[2 * side + part] = clamp(width, *WIDTHS)


def move_corrections(corrections: Array, features: Array, steps: Array) -> None:
    """The sum of their squares shows more cheaply than comparisons that none is past its limit."""
    corrections[:] = snap(corrections + features[:, None] * steps)
    if dot(corrections.ravel(), corrections.ravel()) > LARGEST_COEFFICIENT**2:
        corrections[:] = hold_within(corrections, -LARGEST_COEFFICIENT, LARGEST_COEFFICIENT)


def learn_from_slot(plan: ForecastPlan, state: ForecastState, oldest: int) -> None:
    then, lessons = state.forecasts[oldest], min(state.lessons, MOST_LESSONS)
    features, parts = then[:FEATURES], state.band_widths * then[REACHES:READING]
    expected = then[EXPECTED:REACHES] + combine_rows(state.corrections, features)
    steps, rate = np.zeros(HORIZONS, plan.real), 1 / plan.real(FIRST_LESSONS + lessons)
    for h, largest in enumerate(LARGEST_ERRORS):
        earlier = state.forecasts[(oldest + plan.earlier_windows[h]) % plan.slots]
        later = state.forecasts[(oldest + plan.later_windows[h]) % plan.slots]
        if earlier[FILED] > 0 and later[FILED] > 0:
            rise = plan.window_shares[h] * (later[READING] - earlier[READING])
            error = (earlier[READING] + rise) - expected[h]
            if h in (0, HORIZONS - 1):
                adjust_widths(state, parts, EXTRA if h else NEAR, BAND_SHARES[h], error)
            steps[h] = snap((rate * LESSON_SHARES[h]) * clamp(error, -largest, largest))
    move_corrections(state.corrections, features, steps)
    state.lessons = min(lessons + 1, MOST_LESSONS)
    then[FILED] = 0


def open_window(plan: ForecastPlan, state: ForecastState) -> None:
    """Every few steps. The new window takes the oldest slot, once that has been learned from."""
    phase = in_turn(state.window_phase, plan.window_steps)
    state.window_phase = phase + 1
    if phase == 0:
        state.slot = slot = in_turn(in_turn(state.slot, plan.slots) + 1, plan.slots)
        if state.forecasts[slot, FILED] > 0:
            learn_from_slot(plan, state, slot)
