"""The person's own correction of the population's forecast, and the widths of their band.

It is a recursive ridge regression for each horizon, all on the same features and so with one
inverse. A window's three steps share its work: one opens a slot and tops up the ridge, the next
runs the network for it, and one learns from the slot that was filed over two hours ago.
"""

import numpy as np

from glucofir.pyref.floating.forecast.plan import ForecastPlan
from glucofir.pyref.floating.forecast.population import open_slot, run_network, usual_reaches
from glucofir.pyref.floating.forecast.state import (
    EXPECTED,
    FEATURES,
    FILED,
    READING,
    SLOT_SPREAD,
    ForecastState,
)
from glucofir.pyref.kernels import (
    Array,
    Real,
    clamp,
    combine_rows,
    dot,
    in_turn,
    rank_one_update,
    scale,
    snap,
    symmetric_column,
    symmetric_identity,
    symmetric_times,
    symmetric_update,
)
from glucofir.pyref.model import ABOVE, BELOW, HORIZONS


def start_correction(plan: ForecastPlan, state: ForecastState) -> None:
    state.features_inverse = symmetric_identity(FEATURES, FEATURES, 1 / plan.tuning.forecast.ridge)
    state.widths[:] = 1


def drop_slots(state: ForecastState) -> None:
    state.slots[:, FILED] = 0


def reaches_of(
    plan: ForecastPlan, state: ForecastState, slot: Array, horizon: int, at: Real
) -> Array:
    """How far this person's band lies below and above the forecast `at`."""
    usual = usual_reaches(plan, horizon, at)
    return np.asarray((state.widths[:, horizon] * slot[SLOT_SPREAD]) * usual)


def move_correction(
    state: ForecastState, growth: Real, k: Array, gain: Real, excess: Array
) -> None:
    """Sherman-Morrison, and each horizon's coefficients along k, for an `excess` above."""
    minus_k = scale(-gain, k)
    symmetric_update(state.features_inverse, growth, minus_k, k)
    rank_one_update(state.coefficients, 1, minus_k, excess)


def learn_from_slot(plan: ForecastPlan, state: ForecastState, oldest: int) -> bool:
    tuning, then = plan.tuning.forecast, state.slots[oldest]
    features, excess = then[:FEATURES], np.zeros(HORIZONS, plan.real)
    forecasts = then[EXPECTED:READING] + combine_rows(state.coefficients, features)
    for horizon, windows in enumerate(plan.horizon_windows):
        later, largest = state.slots[(oldest + windows) % plan.slots], tuning.largest_errors_mmol
        if later[FILED] > 0:
            misses = forecasts[horizon] - later[READING], later[READING] - forecasts[horizon]
            reaches = reaches_of(plan, state, then, horizon, forecasts[horizon])
            for side in (BELOW, ABOVE):
                factor = tuning.widen if misses[side] > reaches[side] else tuning.narrow
                width = state.widths[side, horizon] * factor
                state.widths[side, horizon] = clamp(width, *tuning.widths)
            excess[horizon] = snap(clamp(misses[BELOW], -largest[horizon], largest[horizon]))
    k = symmetric_times(state.features_inverse, features)
    denominator = 1 + dot(features, k)
    move_correction(state, plan.real(1), k, snap(1 / denominator), excess)
    then[FILED] = 0
    return bool(denominator > 0.5)


def top_up_correction(plan: ForecastPlan, state: ForecastState) -> bool:
    """Forget a little, and give one entry what all of them lost: a reading of zero."""
    entry, growth = in_turn(state.feature_turn, FEATURES), plan.real(plan.feature_growth)
    state.feature_turn = entry + 1
    k = scale(growth, symmetric_column(state.features_inverse, entry))
    gain = snap(plan.feature_top_up / (1 + plan.feature_top_up * k[entry]))
    move_correction(state, growth, k, gain, scale(1, state.coefficients[entry]))
    return bool(k[entry] > 0)


def take_turn(plan: ForecastPlan, state: ForecastState, weights: Array) -> bool:
    """Returns whether the inverse is still positive definite."""
    slot = in_turn(state.slot, plan.slots)
    oldest = in_turn(slot + 1, plan.slots)
    if state.unfinished:
        waiting = state.slots[in_turn(state.unfinished - 1, plan.slots)]
        run_network(plan, waiting, state.inputs, state.linear_path)
        state.unfinished = 0
        return True
    if state.reading_age == 0 and not state.slots[slot, FILED] > 0:
        state.inputs, state.linear_path, _ = open_slot(plan, state.slots[slot], state, weights)
        state.unfinished = slot + 1
        return top_up_correction(plan, state)
    return learn_from_slot(plan, state, oldest) if state.slots[oldest, FILED] > 0 else True


def pass_window(plan: ForecastPlan, state: ForecastState) -> None:
    state.window_phase = in_turn(
        in_turn(state.window_phase, plan.window_steps) + 1, plan.window_steps
    )
    if state.window_phase == 0:
        state.slot = in_turn(in_turn(state.slot, plan.slots) + 1, plan.slots)
        state.slots[state.slot, FILED] = 0
