"""What the population model is told, in Q20. No signal sees the newest dose."""

from typing import Any

from glucofir.pyref.fixed.arithmetic import Words, limited, long_product, product, words
from glucofir.pyref.fixed.forecast.doses import find_flow
from glucofir.pyref.fixed.learn.intake import Moment, day_waves
from glucofir.pyref.fixed.learn.weight import rate_of_mean
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.reading import Reading
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.floating.forecast.state import (
    HOURS,
    LAST_SLOPES,
    MEAN_SLOPES,
    ROUGHNESS,
    SPACING,
    SWING,
)
from glucofir.pyref.interface import MINUTES_A_DAY


def start_signals(plan: FixedPlan, state: FixedState) -> None:
    state.followers = plan.forecast_tables.follower_starts
    state.day_mean = state.week_mean = plan.signals.usual_mmol << 8


def towards(value: Any, target: Any, rate: Any) -> Any:
    return value + product(target - value, rate)


def follow_flows(plan: FixedPlan, state: FixedState, now: Moment) -> Words:
    """Returns what a slot needs of both inputs."""
    flows, kept = zip(
        *(find_flow(plan, state, *each) for each in enumerate(now.doses)), strict=True
    )
    means = words(state.flows).reshape(2, -1) * (not now.reading.long_gap)
    state.flows = towards(means, words(flows)[:, None], plan.forecast_tables.flow_rates).ravel()
    return words(kept).ravel()


def follow_slope(plan: FixedPlan, state: FixedState, reading: Reading) -> None:
    """Glucose is taken to have run straight from one reading to the next."""
    c, span, slopes = plan.signals, reading.span, state.slopes.tolist()
    if reading.present and span > c.longest_span:
        state.slopes[:] = state.followers[:MEAN_SLOPES] = 0
    elif reading.present and reading.linked:
        slope = product(reading.change << 4, plan.forecast_tables.per_span[span])
        slope = limited(slope, -c.steepest, c.steepest)
        rates, followers = plan.forecast_tables.follower_rates[span], words(state.followers)
        means = towards(followers[:MEAN_SLOPES], slope, rates[:MEAN_SLOPES])
        others = words([abs(means[0]), abs(slope - slopes[0]), min(span, c.widest_spacing) << 20])
        state.followers[:MEAN_SLOPES] = means
        state.followers[MEAN_SLOPES:] = towards(
            followers[MEAN_SLOPES:], others, rates[MEAN_SLOPES:]
        )
        state.slopes[:] = [slope if i < span else slopes[i - span] for i in range(LAST_SLOPES)]


def hour_of(minute: int) -> int:
    return minute // 60


def mean_rate(age: int, start: int, memory: int, log: int = 0) -> int:
    return rate_of_mean(min(age + start, memory), log)


def follow_level(plan: FixedPlan, state: FixedState) -> None:
    """While the last reading is fresh. The two means are in Q24."""
    c, glucose, hour = plan.signals, state.glucose << 8, hour_of(state.minute_of_day)
    state.age = age = min(state.age + 1, c.oldest_age)
    state.day_mean += long_product(
        glucose - state.day_mean, mean_rate(age, c.day_start, c.day_memory)
    )
    week_rate = mean_rate(age, c.week_start, c.week_memory)
    state.week_mean += long_product(glucose - state.week_mean, week_rate)
    surprise = ((glucose - state.day_mean) >> 4) - int(state.habit[hour])
    state.habit[hour] += long_product(
        surprise, mean_rate(age, c.habit_start, c.habit_memory, c.log_hours)
    )


def habits_ahead(plan: FixedPlan, state: FixedState) -> list[int]:
    """Now, in one hour and in two. Each hour's value stands at its middle."""
    hour, past = divmod((state.minute_of_day - 30) % MINUTES_A_DAY, 60)
    values = words(state.habit[[(hour + k) % HOURS for k in range(4)]])
    return list(towards(values[:-1], values[1:], past * plan.signals.hours_a_minute).tolist())


def gather_signals(plan: FixedPlan, state: FixedState) -> Words:
    """In the order of `SIGNAL_NAMES`."""
    c, glucose, followers = plan.signals, state.glucose, words(state.followers)
    now, in_one_hour, in_two_hours = habits_ahead(plan, state)
    youth = (max(c.young_steps - state.age, 0) * c.per_young_step) >> 9
    signals = [
        (glucose << 4) - (state.day_mean >> 4),
        max(c.low_signal_mmol - glucose, 0) << 4,
        long_product(followers[0] << 4, glucose - c.usual_mmol) << 4,
        abs(followers[0]),
        in_two_hours - now,
        *state.slopes[[0, 2]],
        *followers[[0, 3]],
        state.slopes[1],
        *followers[[1, 2, 4, SWING, ROUGHNESS, SPACING]],
        glucose << 4,
        (glucose << 4) - (state.week_mean >> 4),
        max(glucose - c.high_signal_mmol, 0) << 4,
        now,
        in_one_hour - now,
        (youth * youth) >> 10,
        *(wave << 4 for wave in day_waves(plan, state)),
        *state.flows,
    ]
    return words(signals)
