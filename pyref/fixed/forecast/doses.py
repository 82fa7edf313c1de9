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
from glucofir.pyref.fixed.forecast.constants import KERNEL_BITS
from glucofir.pyref.fixed.forecast.network import run_layer
from glucofir.pyref.fixed.logarithms import LOG_MILLION, LOG_THOUSAND, bits, scaled
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.responses import Response, find_response, response_at
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.fixed.trust.stronger import stronger_insulin
from glucofir.pyref.fixed.vectors import dots
from glucofir.pyref.forecasting import DOSE_MINUTES, HORIZONS
from glucofir.pyref.interface import INSULIN
from glucofir.pyref.kernels import Array

AMOUNTS = (("insulin_micro_u", LOG_MILLION), ("carbs_mg", LOG_THOUSAND))


def in_16_bits(x: Words) -> Words:
    return clipped(x, INT16_MIN, INT16_MAX)


def rightly_signed(which: int, change: int) -> int:
    """Insulin can only lower a forecast, and carbs can only raise it."""
    return limited(change, INT16_MIN, 0) if which == INSULIN else limited(change, 0, INT16_MAX)


def waiting_copy(plan: FixedPlan, state: FixedState) -> int:
    return state.response_turn // plan.doses.settling_turns


def bits_of(state: FixedState, copy: int, which: int) -> int:
    """The Q of a response's weights. Its effects have one bit less, for room."""
    return min(int(state.settled_bits[copy, which]) & 15, 11)


def find_row(plan: FixedPlan, state: FixedState, copy: int, which: int, time: int) -> Words:
    """What a unit in each stage will yet do by one of `DOSE_MINUTES`."""
    weights, stages = words(state.settled[copy, which]), plan.config.stages
    kernel, first_shares = np.split(plan.dose_tables.kernels[which, time], [stages])
    sums = np.correlate(weights, kernel, "full")[stages - 1 :]
    sums[0] += (first_shares - kernel[:2]) @ weights[:2]
    row = in_16_bits(rounded(sums, KERNEL_BITS + 1))
    row[0] = rightly_signed(which, row[0])
    if which == INSULIN:  # so that no bolus of the last two hours has an effect above zero
        row[1] = max(row[1] - run_layer(plan.layers["guard"], row).max(), INT16_MIN)
    return row


def take_estimate(plan: FixedPlan, state: FixedState, copy: int) -> None:
    state.settling_theta = state.theta
    state.stronger[copy] = stronger_insulin(plan, state) >> 3


def renew_row(plan: FixedPlan, state: FixedState, copy: int, row: int) -> None:
    """From that estimate, with the response that the row belongs to."""
    which, horizon = divmod(row, HORIZONS)
    now = find_response(plan, state, state.settling_theta, which)
    state.settled[copy, which], state.settled_bits[copy, which] = now.weights, now.q
    rows = state.dose_rows[copy, which].reshape(HORIZONS, -1)
    rows[horizon] = find_row(plan, state, copy, which, horizon)


def effects_of_rows(plan: FixedPlan, state: FixedState, which: int, rows: Array) -> Words:
    """Of the doses in one input's cascade, by the copy in use."""
    shift = 11 - bits_of(state, 1 - waiting_copy(plan, state), which)
    stages, limit = words(state.cascade.reshape(2, -1)[which]), plan.doses.most_to_come >> shift
    return clipped(dots(stages, words(rows).reshape(-1, len(stages))), -limit, limit) << shift


def note_effects(plan: FixedPlan, state: FixedState) -> None:
    """A step needs these for the correction, so they are kept for the forecast too."""
    for which, rows in enumerate(state.dose_rows[1 - waiting_copy(plan, state)]):
        state.to_come.reshape(2, -1)[which] = effects_of_rows(plan, state, which, rows)


def restart_responses(plan: FixedPlan, state: FixedState) -> None:
    """The forecast takes the responses as they are now."""
    for copy in range(2):
        take_estimate(plan, state, copy)
        for row in range(2 * HORIZONS):
            renew_row(plan, state, copy, row)
    note_effects(plan, state)


def settle_responses(plan: FixedPlan, state: FixedState) -> None:
    """A step renews one row of the waiting copy."""
    state.response_turn = (state.response_turn + 1) % (2 * plan.doses.settling_turns)
    copy, turn = divmod(state.response_turn, plan.doses.settling_turns)
    if turn == 0:
        take_estimate(plan, state, copy)
    renew_row(plan, state, copy, turn % (2 * HORIZONS))
    note_effects(plan, state)


def find_later(plan: FixedPlan, state: FixedState, which: int, time: int) -> int:
    """Of past doses, at one of the times beyond the horizons."""
    row = find_row(plan, state, 1 - waiting_copy(plan, state), which, time)
    return int(effects_of_rows(plan, state, which, row)[0])


def unit_effect(plan: FixedPlan, state: FixedState, which: int, lag: int) -> int:
    """The settled response, in the Q of its effects."""
    copy = 1 - waiting_copy(plan, state)
    of = Response(which, words(state.settled[copy, which]), bits_of(state, copy, which), False)
    return rightly_signed(which, rounded(response_at(plan, of, lag), 12))


def add_planned(
    plan: FixedPlan, state: FixedState, effects: list[int], which: int, doses: Array
) -> None:
    (name, per_unit), limit = AMOUNTS[which], plan.doses.most_to_come
    row_bits = bits_of(state, 1 - waiting_copy(plan, state), which) - 1
    power = int(state.scales[which]) + bits(28 - row_bits) - per_unit
    known: dict[int, int] = {}
    for dose in doses[doses[name] != 0]:
        amount = scaled(int(dose[name]), power, 27)
        for time, minutes in enumerate(DOSE_MINUTES[: len(effects)]):
            if dose["minutes_ahead"] < minutes:
                lag = (minutes - int(dose["minutes_ahead"])) // plan.config.step_minutes
                if lag not in known:
                    known[lag] = unit_effect(plan, state, which, lag)
                change = product(amount, known[lag]) << 4
                effects[time] = limited(effects[time] + change, -limit, limit)


def foresee_doses(
    plan: FixedPlan, state: FixedState, which: int, doses: Array, times: int
) -> list[int]:
    """One input's effect by the first so many of `DOSE_MINUTES`."""
    past = state.to_come.reshape(2, -1)[which].tolist()
    past += [find_later(plan, state, which, time) for time in range(HORIZONS, times)]
    since_reading, limit = product(past[0], lateness(plan, state)), plan.doses.most_to_come
    effects = [limited(each + since_reading, -limit, limit) for each in past]
    add_planned(plan, state, effects, which, doses)
    return effects
