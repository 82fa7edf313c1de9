"""The change that doses have yet to make, by the learned responses.

A dose that is planned for now and the same dose in the last sample make the same change.
"""

import numpy as np

from glucofir.pyref.fixed.arithmetic import (
    INT16_MAX,
    INT16_MIN,
    Words,
    clipped,
    limited,
    long_product,
    rounded,
    with_sign,
    words,
)
from glucofir.pyref.fixed.logarithms import log_of, scaled
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.responses import Response, current_response, response_at
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.fixed.vectors import correlate, dot
from glucofir.pyref.interface import FORECAST_MINUTES, INSULIN


def rightly_signed(which: int, change: int) -> int:
    """Insulin can only lower a forecast, and carbs can only raise it."""
    return min(change, 0) if which == INSULIN else max(change, 0)


def widened(x: int, shift: int) -> int:
    limit = 1 << (26 - shift)
    return limited(x, -limit, limit) << shift


def newest_change(of: Response, changes: Words) -> int:
    """That a unit in the first stage makes over a row's time."""
    return int(changes[1:] @ of.weights[1:])


def change_over(further: Words, changes: Words, excess: int, amount: int) -> int:
    """`further` has what the response would be if the cascade were so many stages further on."""
    return dot(further, changes) - (int(long_product(excess, amount >> 4)) >> 4)


def still_to_come(plan: FixedPlan, state: FixedState, of: Response) -> list[int]:
    """By horizon. A new dose never moves it the wrong way."""
    stages = words(state.cascade).reshape(2, -1)[of.which]
    further, to_come = correlate(stages, of.weights), []
    for changes in np.split(plan.forecast_tables.changes_ahead, 2)[of.which]:
        newest = newest_change(of, changes)
        wrong_way = newest - rightly_signed(of.which, newest)
        to_come.append(widened(change_over(further, changes, wrong_way, int(stages[0])), 11 - of.q))
    return to_come


def find_flow(plan: FixedPlan, state: FixedState, which: int, dose: int) -> tuple[int, Words]:
    """The change that an input made in this step, in Q20, and `further` in Q5 for a slot."""
    now = current_response(plan, state, which)
    changes = plan.forecast_tables.changes_past[which]
    further = correlate(words(state.cascade).reshape(2, -1)[which], now.weights)
    flow = change_over(further, changes, newest_change(now, changes), dose)
    return widened(flow, 12 - now.q), clipped(rounded(further, now.q + 1), INT16_MIN, INT16_MAX)


def add_planned(
    plan: FixedPlan, changes: Words, of: Response, minutes_ahead: int, amount: int, log: int
) -> None:
    """The change that one planned amount makes by each horizon. `log` scales the amount."""
    limit = plan.doses.planned_limit
    for horizon, minutes in enumerate(FORECAST_MINUTES):
        if amount and minutes_ahead < minutes:
            lag = (minutes - minutes_ahead) // plan.config.step_minutes
            unit = rightly_signed(of.which, response_at(plan, of, lag))
            change = scaled(with_sign(unit, amount), log_of(amount) + log, 26)
            changes[horizon] = limited(changes[horizon] + change, -limit, limit)
