"""What the population model is told.

No signal sees the newest dose. Doses show only in the change that they have made so far, by which
the model can tell how much of a trend is explained.
"""

from typing import TypeVar

import numpy as np

from glucofir.pyref.common.inputs import stage_sum, stages_of
from glucofir.pyref.floating.forecast.plan import ForecastPlan
from glucofir.pyref.floating.forecast.state import (
    HOURS,
    LAST_SLOPES,
    MEAN_SLOPES,
    ROUGHNESS,
    SPACING,
    SWING,
    ForecastState,
)
from glucofir.pyref.floating.learn.whitener import QUARTER_DAY, rhythm
from glucofir.pyref.interface import CARBS, INSULIN, MINUTES_A_DAY
from glucofir.pyref.kernels import Array, Real, at_least, clamp, in_turn, snap

Values = TypeVar("Values", Real, Array)


def start_signals(plan: ForecastPlan, state: ForecastState) -> None:
    state.followers = np.array(plan.tuning.signals.follower_starts)
    state.day_mean = state.week_mean = plan.real(plan.tuning.signals.usual_mmol)


def towards(value: Values, target: Real, rate: Values) -> Values:
    moved: Values = snap(value + rate * (target - value))
    return moved


def follow_flows(plan: ForecastPlan, state: ForecastState, weights: Array, before: Array) -> None:
    """`before` is the cascade of a step ago."""
    moved = stages_of(plan, state.cascade - before)
    for which in (INSULIN, CARBS):
        flow = snap(stage_sum(stages_of(plan, weights)[which], moved[which]))
        state.flows[which] = towards(state.flows[which], flow, plan.flow_rates)


def follow_slope(plan: ForecastPlan, state: ForecastState, change: Real, span: int) -> None:
    """At a reading. Glucose is taken to have run straight from the one `span` steps before."""
    tuning, followers, slopes = plan.tuning.signals, state.followers, state.slopes
    if span > plan.longest_span:
        slopes[:] = followers[:MEAN_SLOPES] = 0
    elif state.linked:
        slope = snap(clamp(change / plan.real(span), -tuning.steepest_mmol, tuning.steepest_mmol))
        rates, spacing = plan.follower_rates[span - 1], plan.real(min(span, tuning.widest_spacing))
        followers[:MEAN_SLOPES] = towards(followers[:MEAN_SLOPES], slope, rates[:MEAN_SLOPES])
        followers[SWING] = towards(followers[SWING], abs(followers[0]), rates[SWING])
        followers[ROUGHNESS] = towards(
            followers[ROUGHNESS], abs(slope - slopes[0]), rates[ROUGHNESS]
        )
        followers[SPACING] = towards(followers[SPACING], spacing, rates[SPACING])
        slopes[:] = [slope if i < span else slopes[i - span] for i in range(LAST_SLOPES)]
    state.linked = 1


def mean_rate(plan: ForecastPlan, age: int, start: int, memory: int) -> Real:
    return 1 / plan.real(min(age + start, memory))


def hour_of(minute: int) -> int:
    return minute // 60


def follow_level(plan: ForecastPlan, state: ForecastState) -> None:
    """While the last reading is fresh."""
    tuning, glucose = plan.tuning.signals, state.glucose
    state.age = age = min(state.age, tuning.habit_steps[1]) + 1
    state.day_mean = towards(state.day_mean, glucose, mean_rate(plan, age, *tuning.day_mean_steps))
    week_rate = mean_rate(plan, age, *tuning.week_mean_steps)
    state.week_mean = towards(state.week_mean, glucose, week_rate)
    hour = hour_of(in_turn(state.minute_of_day, MINUTES_A_DAY))
    rate = HOURS * mean_rate(plan, age, *tuning.habit_steps)
    state.habit[hour] = towards(state.habit[hour], glucose - state.day_mean, rate)


def habit_at(plan: ForecastPlan, state: ForecastState, minute: int) -> Real:
    """Each hour's value stands at its middle."""
    since = (minute - 30) % MINUTES_A_DAY
    hour = hour_of(since)
    share = plan.real(since - 60 * hour) * (1 / 60)
    return towards(state.habit[hour], state.habit[(hour + 1) % HOURS], share)


def gather_signals(plan: ForecastPlan, state: ForecastState) -> Array:
    """In the order of `SIGNAL_NAMES`."""
    tuning, glucose, followers = plan.tuning.signals, state.glucose, state.followers
    minute = in_turn(state.minute_of_day, MINUTES_A_DAY)
    now, in_one_hour, in_two_hours = (habit_at(plan, state, minute + 60 * k) for k in range(3))
    steps_left = tuning.young_steps - min(state.age, tuning.young_steps)
    youth = plan.real(steps_left) * (1 / tuning.young_steps)
    signals = [
        glucose - state.day_mean,
        at_least(tuning.low_mmol - glucose, 0),
        followers[0] * (glucose - tuning.usual_mmol),
        abs(followers[0]),
        in_two_hours - now,
        *state.slopes[[0, 2]],
        *followers[[0, 3]],
        state.slopes[1],
        *followers[[1, 2, 4, SWING, ROUGHNESS, SPACING]],
        glucose,
        glucose - state.week_mean,
        at_least(glucose - tuning.high_mmol, 0),
        now,
        in_one_hour - now,
        youth * youth,
        *(rhythm(plan, k * minute + shift) for k in (1, 2) for shift in (0, QUARTER_DAY)),
        *state.flows.ravel(),
    ]
    return np.array(signals, plan.real)
