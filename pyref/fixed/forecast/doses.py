"""The change that doses have yet to make.

A bolus moves the estimate, and with it the effect of every other dose. So the forecast uses
responses that have settled for two hours. Each has two copies: one in use, and one that waits.
"""

import numpy as np

from glucofir.pyref.fixed.arithmetic import (
    INT16_MAX,
    INT16_MIN,
    Words,
    clipped,
    limited,
    product,
    rounded,
    words,
)
from glucofir.pyref.fixed.forecast.band import lateness
from glucofir.pyref.fixed.forecast.constants import KERNEL_BITS, ROW_BITS
from glucofir.pyref.fixed.forecast.network import run_layer
from glucofir.pyref.fixed.logarithms import LOG_MILLION, LOG_THOUSAND, bits, scaled
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.responses import Response, current_response, response_at
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.fixed.trust.stronger import stronger_insulin
from glucofir.pyref.fixed.vectors import dots
from glucofir.pyref.forecasting import DOSE_MINUTES, HORIZONS
from glucofir.pyref.interface import CARBS, INSULIN
from glucofir.pyref.kernels import Array

AMOUNTS = (("insulin_micro_u", LOG_MILLION), ("carbs_mg", LOG_THOUSAND))


def short_dot(a: Array, b: Array) -> Words:
    return dots(words(a), words(b))


def in_16_bits(x: Words) -> Words:
    return clipped(x, INT16_MIN, INT16_MAX)


def rightly_signed(which: int, change: int) -> int:
    """Insulin can only lower a forecast, and carbs can only raise it."""
    return limited(change, INT16_MIN, 0) if which == INSULIN else limited(change, 0, INT16_MAX)


def waiting_copy(plan: FixedPlan, state: FixedState, which: int) -> int:
    """Carbs' copies change places one step before insulin's, so a step needs only one response."""
    return (state.response_turn + which) // plan.doses.settling_turns % 2


def bits_of(state: FixedState, copy: int, which: int) -> int:
    return int(state.settled_bits[copy, which]) & 15


def find_row(plan: FixedPlan, state: FixedState, copy: int, which: int, time: int) -> Words:
    """What a unit in each stage will yet do by one of `DOSE_MINUTES`, in Q8."""
    weights, stages = words(state.settled[copy, which]), plan.config.stages
    kernel, first_shares = np.split(plan.dose_tables.kernels[which, time], [stages])
    sums = np.correlate(weights, kernel, "full")[stages - 1 :]
    sums[0] += (first_shares - kernel[:2]) @ weights[:2]
    shift = KERNEL_BITS + bits_of(state, copy, which) - ROW_BITS
    row = in_16_bits(rounded(sums, shift))
    row[0] = rightly_signed(which, row[0])
    if which == INSULIN:  # so that no bolus of the last two hours has an effect above zero
        row[1] = max(row[1] - run_layer(plan.layers["guard"], row).max(), INT16_MIN)
    return row


def take_response(plan: FixedPlan, state: FixedState, copy: int, which: int) -> None:
    now = current_response(plan, state, which)
    state.settled[copy, which], state.settled_bits[copy, which] = now.weights, now.q
    if which == INSULIN:
        state.stronger[copy] = stronger_insulin(plan, state) >> 3


def renew_row(plan: FixedPlan, state: FixedState, copy: int, which: int, horizon: int) -> None:
    state.dose_rows[copy, which, horizon] = find_row(plan, state, copy, which, horizon)


def restart_responses(plan: FixedPlan, state: FixedState) -> None:
    """The forecast takes the responses as they are now."""
    for copy, which in np.ndindex(2, 2):
        take_response(plan, state, copy, which)
        for horizon in range(HORIZONS):
            renew_row(plan, state, copy, which, horizon)


def settle_responses(plan: FixedPlan, state: FixedState) -> None:
    """A step renews one row of a waiting copy."""
    turns = plan.doses.settling_turns
    state.response_turn = (state.response_turn + 1) % (2 * turns)
    turn = state.response_turn % turns
    if turn in (0, turns - 1):
        which = CARBS if turn else INSULIN
        take_response(plan, state, waiting_copy(plan, state, which), which)
    which, horizon = divmod(turn % (2 * HORIZONS), HORIZONS)
    renew_row(plan, state, waiting_copy(plan, state, which), which, horizon)


def effect_of_row(plan: FixedPlan, state: FixedState, which: int, row: Array) -> int:
    stages, limit = words(state.cascade).reshape(2, -1)[which], plan.doses.most_to_come >> 2
    return limited(int(short_dot(stages, row)), -limit, limit) << 2


def still_to_come(plan: FixedPlan, state: FixedState, which: int, time: int) -> int:
    """Of past doses. The rows of the horizons are at hand."""
    copy = 1 - waiting_copy(plan, state, which)
    if time < HORIZONS:
        return effect_of_row(plan, state, which, state.dose_rows[copy, which, time])
    return effect_of_row(plan, state, which, find_row(plan, state, copy, which, time))


def unit_effect(plan: FixedPlan, state: FixedState, which: int, lag: int) -> int:
    """The settled response, in Q8."""
    copy = 1 - waiting_copy(plan, state, which)
    of = Response(which, words(state.settled[copy, which]), bits_of(state, copy, which), False)
    return rightly_signed(which, rounded(response_at(plan, of, lag), 11 + of.q - ROW_BITS))


def add_planned(
    plan: FixedPlan, state: FixedState, effects: list[int], which: int, doses: Array
) -> None:
    (name, per_unit), limit = AMOUNTS[which], plan.doses.most_to_come
    known: dict[int, int] = {}
    for dose in doses[doses[name] != 0]:
        amount = scaled(int(dose[name]), int(state.scales[which]) + bits(20) - per_unit, 26)
        for time, minutes in enumerate(DOSE_MINUTES[: len(effects)]):
            if dose["minutes_ahead"] < minutes:
                lag = (minutes - int(dose["minutes_ahead"])) // plan.config.step_minutes
                if lag not in known:
                    known[lag] = unit_effect(plan, state, which, lag)
                change = product(amount, known[lag]) << 4
                effects[time] = limited(effects[time] + change, -limit, limit)


def foresee_doses(
    plan: FixedPlan, state: FixedState, which: int, doses: Array, times: int
) -> tuple[list[int], int]:
    """One input's effect by the first of `DOSE_MINUTES`, and that of its past doses in 2 hours."""
    past = [still_to_come(plan, state, which, time) for time in range(times)]
    since_reading, limit = product(past[0], lateness(plan, state)), plan.doses.most_to_come
    effects = [limited(each + since_reading, -limit, limit) for each in past]
    add_planned(plan, state, effects, which, doses)
    return effects, past[HORIZONS - 1]
