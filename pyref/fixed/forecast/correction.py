"""The person's own correction of the population's forecast, and the widths of their band.

The first reading of each window files its forecast in a slot. Over two hours later, when the slot
is due to be reused, the correction learns from that forecast's errors by least mean squares.
"""

import numpy as np

from glucofir.pyref.fixed.arithmetic import (
    Words,
    clipped,
    limited,
    long_product,
    product,
    rounded,
    words,
)
from glucofir.pyref.fixed.forecast.band import reach_at
from glucofir.pyref.fixed.forecast.doses import in_16_bits
from glucofir.pyref.fixed.forecast.state import (
    CHANGES,
    EXPECTED,
    REACHES,
    SLOT,
    SLOT_REACHES,
    SLOT_READING,
)
from glucofir.pyref.fixed.logarithms import one_over
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.fixed.vectors import dots
from glucofir.pyref.forecasting import ABOVE, BELOW, FEATURES, HORIZONS, PERSONAL_SIGNALS
from glucofir.pyref.kernels import Array


def is_filed(state: FixedState, slot: int) -> bool:
    return bool(state.slots_filed >> slot & 1)


def correction_at(state: FixedState, features: Array) -> Words:
    """By horizon."""
    return dots(words(state.personal).reshape(HORIZONS, -1), words(features)) >> 4


def widened(state: FixedState, reaches: Array) -> Words:
    return in_16_bits(product(words(state.band_widths), words(reaches)) >> 8)


def judge_band(
    plan: FixedPlan, state: FixedState, reaches: Words, horizon: int, error: int
) -> None:
    """The first horizon sets the width of the near reach, and the last that of the extra one."""
    c, share = plan.correction, int(plan.watch_tables.band_shares[horizon])
    for side, outward in ((BELOW, -error), (ABOVE, error)):
        missed = outward > reach_at(reaches[2 * side], reaches[2 * side + 1], share)
        width = int(state.band_widths[at := 2 * side + (horizon > 0)])
        width += product(width, c.widen if missed else c.narrow) >> 3
        state.band_widths[at] = limited(width, c.least_width, c.most_width)


def move_correction(plan: FixedPlan, coefficients: Array, gain: int, features: Words) -> None:
    largest = plan.correction.largest_coefficient
    coefficients[:] = clipped(coefficients + product(gain, features), -largest, largest)


def learn_lesson(plan: FixedPlan, state: FixedState) -> None:
    """From the slot that is about to be reused, in a window's first step."""
    if state.window_phase or not is_filed(state, state.slot):
        return
    c, then = plan.correction, words(state.forecasts[state.slot])
    features, reaches = then[:FEATURES], widened(state, then[SLOT_REACHES:SLOT_READING])
    rate, personal = one_over(c.first_lessons + state.lessons), state.personal.reshape(HORIZONS, -1)
    for horizon, correction in enumerate(correction_at(state, features).tolist()):
        later = (state.slot + (horizon + 1) * c.horizon_windows) % c.slots
        if is_filed(state, later):
            change = int(state.forecasts[later, SLOT_READING]) - int(then[EXPECTED + horizon])
            error, largest = (change << 7) - correction, plan.dose_tables.largest_errors[horizon]
            if horizon in (0, HORIZONS - 1):
                judge_band(plan, state, reaches, horizon, error)
            share = int(plan.dose_tables.lesson_shares[horizon])
            gain = long_product(limited(error, -largest, largest) * share, rate)
            move_correction(plan, personal[horizon], gain, features)
    state.lessons = min(state.lessons + 1, c.most_lessons)
    state.slots_filed ^= 1 << state.slot


def fill_slot(plan: FixedPlan, state: FixedState, inputs: Words) -> Words:
    """From what the networks have just given."""
    c, changes = plan.correction, words(state.given[CHANGES])
    own = in_16_bits((changes[[0, -1]] * words([c.near_scale, c.far_scale])) >> 11)
    past = words(state.to_come).reshape(2, -1).sum(axis=0)
    expected = state.glucose + (changes << 5) + product(past, plan.band.dose_share)
    glucose = in_16_bits(rounded(np.append(expected, state.glucose), 7))
    features = [1 << 12, *own, *inputs[list(PERSONAL_SIGNALS)]]
    return words([*features, *glucose[:-1], *state.given[REACHES], glucose[-1]])


def pass_window(plan: FixedPlan, state: FixedState) -> None:
    state.window_phase = (state.window_phase + 1) % plan.correction.window_steps
    state.slot = (state.slot + (state.window_phase == 0)) % plan.correction.slots


def personalise(plan: FixedPlan, state: FixedState, inputs: Words) -> None:
    """File what the networks have just given, if it is this window's first, and correct it."""
    slot = fill_slot(plan, state, inputs)
    if not is_filed(state, state.slot):
        state.forecasts[state.slot, :SLOT] = slot
        state.slots_filed |= 1 << state.slot
    correction = rounded(correction_at(state, slot[:FEATURES]), 5)
    state.given[CHANGES] = in_16_bits(state.given[CHANGES] + correction)
    state.given[REACHES] = widened(state, state.given[REACHES])
