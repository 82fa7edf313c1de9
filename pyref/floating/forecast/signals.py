"""What the networks are told. It comes from the readings and the clock alone, never from a dose."""

from typing import TypeVar

import numpy as np

from glucofir.pyref.floating.forecast.plan import ForecastPlan
from glucofir.pyref.floating.forecast.state import (
    HOURS,
    MEAN_SLOPES,
    ROUGHNESS,
    SPACING,
    SWING,
    ForecastState,
)
from glucofir.pyref.floating.learn.whitener import QUARTER_DAY, rhythm
from glucofir.pyref.forecasting import (
    DAY_MINUTES,
    FOLLOWER_STARTS,
    HABIT_MINUTES,
    NEAR_LOW_MMOL,
    OFTEN_LOW_START,
    SIGNAL_NAMES,
    SLOPE_MINUTES,
    SPREAD_START,
    STEEPEST_SLOPE,
    USUAL_MMOL,
    WEEK_MINUTES,
    WELL_ABOVE_MMOL,
    WIDEST_SPACING,
    YOUNG_MINUTES,
)
from glucofir.pyref.interface import MINUTES_A_DAY
from glucofir.pyref.kernels import Array, Real, at_least, clamp, combine_rows, in_turn, snap
from glucofir.pyref.kernels.layers import as_input

Values = TypeVar("Values", Real, Array)


def start_signals(plan: ForecastPlan, state: ForecastState) -> None:
    state.followers = np.array(FOLLOWER_STARTS)
    state.day_mean = state.week_mean = plan.real(USUAL_MMOL)
    state.spread, state.often_low = plan.real(SPREAD_START), plan.real(OFTEN_LOW_START)


def towards(value: Values, target: Real, rate: Values) -> Values:
    moved: Values = snap(value + rate * (target - value))
    return moved


def lagged_slope(plan: ForecastPlan, state: ForecastState, lag: int) -> Real:
    """Over the last 5 minutes for lag 0, the 5 before for lag 1, and the 5 before those."""
    usual = plan.config.step_minutes == SLOPE_MINUTES
    slope: Real = (state.slopes if usual else combine_rows(plan.lag_shares.T, state.slopes))[lag]
    return slope


def follow_slope(plan: ForecastPlan, state: ForecastState, rise: Real, span: int) -> None:
    """At a reading. Glucose is taken to have run straight from the one `span` steps before."""
    followers, slopes, step = state.followers, state.slopes, plan.config.step_minutes
    if span > plan.longest_span:
        slopes[:] = followers[:MEAN_SLOPES] = 0
    elif state.linked:
        apart, rates = plan.real(span) * plan.slopes_a_step, plan.follower_rates[span - 1]
        slope = snap(clamp(rise / apart, -STEEPEST_SLOPE, STEEPEST_SLOPE))
        before = lagged_slope(plan, state, 0)
        slopes[:] = [slope if i < span else slopes[i - span] for i in range(len(slopes))]
        if span * step < SLOPE_MINUTES:
            before = lagged_slope(plan, state, 1)
        bend = abs(lagged_slope(plan, state, 0) - before)
        followers[:MEAN_SLOPES] = towards(followers[:MEAN_SLOPES], slope, rates[:MEAN_SLOPES])
        for which, target in (
            (SWING, abs(followers[0])),
            (ROUGHNESS, bend),
            (SPACING, clamp(apart, 1, WIDEST_SPACING)),
        ):
            followers[which] = towards(followers[which], target, rates[which])
    state.linked = 1


def mean_rate(plan: ForecastPlan, age: int, start: int, memory: int) -> Real:
    step = plan.config.step_minutes
    return step / plan.real(min(age * step + start, memory))


def hour_of(minute: int) -> int:
    return minute // 60


def follow_level(plan: ForecastPlan, state: ForecastState) -> None:
    """While the last reading is fresh."""
    glucose = state.glucose
    state.age = age = min(state.age, plan.oldest_age - 1) + 1
    weekly = mean_rate(plan, age, *WEEK_MINUTES)
    state.week_mean = towards(state.week_mean, glucose, weekly)
    state.spread = towards(state.spread, abs(glucose - state.week_mean), weekly)
    state.often_low = towards(state.often_low, at_least(NEAR_LOW_MMOL - glucose, 0), weekly)
    state.day_mean = towards(state.day_mean, glucose, mean_rate(plan, age, *DAY_MINUTES))
    hour = hour_of(in_turn(state.minute_of_day, MINUTES_A_DAY))
    rate = HOURS * mean_rate(plan, age, *HABIT_MINUTES)
    state.habit[hour] = towards(state.habit[hour], glucose - state.day_mean, rate)


def habits_from(plan: ForecastPlan, state: ForecastState, minute: int) -> Array:
    """Now, in one hour and in two. Each hour's value stands at its middle."""
    since = (minute - 30) % MINUTES_A_DAY
    hour = hour_of(since)
    values = state.habit.take(range(hour, hour + 4), mode="wrap")
    share = plan.real(since - 60 * hour) * plan.hours_a_minute
    return np.asarray(values[:-1] + share * np.diff(values))


def gather_signals(plan: ForecastPlan, state: ForecastState) -> Array:
    """As the networks' inputs."""
    glucose, followers = state.glucose, state.followers
    minute = in_turn(state.minute_of_day, MINUTES_A_DAY)
    habits = habits_from(plan, state, minute)
    lived = min(min(state.age, plan.oldest_age) * plan.config.step_minutes, YOUNG_MINUTES)
    youth = plan.real(YOUNG_MINUTES - lived) * plan.per_young_minute
    signals = {
        "level": glucose - USUAL_MMOL,
        "level_near_low": at_least(NEAR_LOW_MMOL - glucose, 0),
        "level_over_week": glucose - state.week_mean,
        "level_times_slope": followers[0] * (glucose - USUAL_MMOL),
        "slope_last": lagged_slope(plan, state, 0),
        "slope_8_minutes": followers[0],
        "slope_20_minutes": followers[1],
        "slope_80_minutes": followers[3],
        "slope_second_last": lagged_slope(plan, state, 1),
        "swing": followers[SWING],
        "roughness": followers[ROUGHNESS],
        "spacing": followers[SPACING],
        "often_low": state.often_low,
        "spread": state.spread,
        "clock": rhythm(plan, minute),
        "clock_later": rhythm(plan, minute + QUARTER_DAY),
        "level_over_day": glucose - state.day_mean,
        "level_well_above": at_least(glucose - WELL_ABOVE_MMOL, 0),
        "steepness": abs(followers[0]),
        "slope_third_last": lagged_slope(plan, state, 2),
        "slope_40_minutes": followers[2],
        "slope_160_minutes": followers[4],
        "habit": habits[0],
        "habit_in_one_hour": habits[1] - habits[0],
        "habit_in_two_hours": habits[2] - habits[0],
        "youth": youth * youth,
        "half_day": rhythm(plan, 2 * minute),
        "half_day_later": rhythm(plan, 2 * minute + QUARTER_DAY),
    }
    return as_input(np.array([signals[name] for name in SIGNAL_NAMES]) * plan.signal_scales)
