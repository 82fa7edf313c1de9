"""The course network, which knows the person's habits too, and gives the changes of glucose."""

import numpy as np

from glucofir.pyref.fixed.arithmetic import Words, words
from glucofir.pyref.fixed.forecast.network import as_inputs, run_layer
from glucofir.pyref.fixed.forecast.plan import ForecastPlan
from glucofir.pyref.fixed.forecast.signals import (
    follow_mean,
    gather_signals,
    lagged,
    mean_rate,
    rhythm,
    slowly_towards,
    towards,
)
from glucofir.pyref.fixed.forecast.state import CHANGES, HOURS, ForecastState


def hour_of(minute: int) -> int:
    return minute // 60


def follow_habits(plan: ForecastPlan, state: ForecastState) -> None:
    """While the last reading is fresh."""
    c, glucose, hour = plan.habits, state.glucose << 8, hour_of(state.minute_of_day)
    day_rate = mean_rate(plan, state, c.day_start, c.day_memory)
    state.day_mean = follow_mean(state.day_mean, glucose, day_rate)
    rate = HOURS * mean_rate(plan, state, c.habit_start, c.habit_memory)
    state.habit[hour] = slowly_towards(state.habit[hour], (glucose - state.day_mean) >> 4, rate)


def habits_ahead(plan: ForecastPlan, state: ForecastState) -> list[int]:
    """Now, in one hour and in two. Each hour's value stands at its middle."""
    hour, past = divmod((state.minute_of_day - 30) % plan.signals.day_minutes, 60)
    values = words(state.habit[[(hour + k) % HOURS for k in range(4)]])
    return list(towards(values[:-1], values[1:], past * plan.habits.hours_a_minute).tolist())


def gather_inputs(plan: ForecastPlan, state: ForecastState) -> Words:
    """Of both networks, in the order of `SIGNAL_NAMES`."""
    c, followers, day = plan.habits, state.followers.tolist(), plan.signals.day_minutes
    now, in_one_hour, in_two_hours = habits_ahead(plan, state)
    youth = (max(c.young_steps - state.age, 0) * c.per_young_step) >> 9
    signals = [
        *gather_signals(plan, state),
        (state.glucose << 4) - (state.day_mean >> 4),
        max(state.glucose - c.high_signal_mmol, 0) << 4,
        abs(followers[0]),
        lagged(plan, state, 2),
        followers[2],
        followers[4],
        now,
        in_one_hour - now,
        in_two_hours - now,
        (youth * youth) >> 10,
        *(rhythm(plan, 2 * state.minute_of_day + later) for later in (0, day // 4)),
    ]
    return as_inputs(plan, words(signals))


def run_course(plan: ForecastPlan, state: ForecastState, inputs: Words) -> None:
    second = run_layer(plan.layers["second"], run_layer(plan.layers["first"], inputs))
    state.given[CHANGES] = run_layer(plan.layers["last"], np.append(second, inputs))
