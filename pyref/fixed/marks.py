"""Marks are both responses at a few fixed times, as IEEE 754 singles, for any other build."""

import numpy as np

from glucofir.pyref.common.marks import input_of_mark
from glucofir.pyref.fixed.arithmetic import INT16_MAX, ONE
from glucofir.pyref.fixed.base import scrub
from glucofir.pyref.fixed.forecast.doses import restart_responses
from glucofir.pyref.fixed.logarithms import bits, exp_of, log_of, scaled
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.responses import find_response, response_at, response_unit
from glucofir.pyref.fixed.start import place_centre, start_learning
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.interface import CARBS, INSULIN

SIGN = 1 << 31


def as_single(plan: FixedPlan, x: int, log: int) -> int:
    """The bits of x times 2 to the `log`."""
    size = min(log_of(x) + log, plan.start.log_largest_mark)
    if size < bits(-40):
        return 0
    exponent = (size >> 16) + 126  # the significand's leading 1 adds one more
    return (SIGN if x < 0 else 0) | ((exponent << 23) + exp_of(bits(23) + (size & (ONE - 1)), 24))


def from_single(single: int, log: int) -> int:
    """That single times 2 to the `log`. Infinity and NaN count as very large."""
    size = scaled(single & 0x7FFFFF | 0x800000, bits((single >> 23 & 255) - 150) + log, 15)
    return -size if single & SIGN else size


def write_marks(plan: FixedPlan, state: FixedState) -> bytes:
    singles = [
        as_single(plan, response_at(plan, now, lag), response_unit(state, now))
        for now in (find_response(plan, state, state.theta, which) for which in (INSULIN, CARBS))
        for lag in plan.tables.mark_lags
    ]
    return np.array(singles, "<u4").tobytes()


def adopt_marks(plan: FixedPlan, state: FixedState, marks: bytes) -> None:
    """What was learned before would lend its certainty to these responses, so it is dropped."""
    if scrub(plan, state):
        scales = (state.scales + state.ratios).tolist()
        for i, single in enumerate(np.frombuffer(marks, "<u4").tolist()):
            mark = from_single(single, bits(10) - scales[input_of_mark(i)])
            state.marks[i] = min(mark, INT16_MAX)
        place_centre(plan, state)
        start_learning(plan, state)
        restart_responses(plan, state)
