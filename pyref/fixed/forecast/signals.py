"""What the watch network is told, in Q20. No signal sees a dose."""

from typing import Any

from glucofir.pyref.fixed.arithmetic import ONE, Words, limited, long_product, product, words
from glucofir.pyref.fixed.forecast.plan import WatchPlan
from glucofir.pyref.fixed.forecast.state import MEAN_SLOPES, ROUGHNESS, SPACING, SWING, WatchState
from glucofir.pyref.fixed.reading import Reading


def start_signals(plan: WatchPlan, state: WatchState) -> None:
    c = plan.signals
    state.followers, state.week_mean = plan.watch_tables.follower_starts, c.usual_mmol << 8
    state.spread, state.often_low = c.spread_start, c.often_low_start


def towards(value: Any, target: Any, rate: Any) -> Any:
    return value + product(target - value, rate)


def slowly_towards(value: Any, target: int, rate: int) -> int:
    """With a rate in Q24."""
    return int(value) + int(long_product(target - int(value), rate))


def lagged(plan: WatchPlan, state: WatchState, lag: int) -> int:
    """The slope over 5 minutes, so many times 5 minutes ago."""
    return int(plan.watch_tables.lag_shares[lag] @ state.last_slopes) >> 7


def move_follower(plan: WatchPlan, state: WatchState, which: int, target: int, steps: int) -> None:
    odd, fours = plan.watch_tables.follower_rates[[steps % 4, 4 + steps // 4], which].tolist()
    state.followers[which] = towards(int(state.followers[which]), target, towards(odd, ONE, fours))


def follow_slope(plan: WatchPlan, state: WatchState, reading: Reading) -> None:
    """Glucose is taken to have run straight from one reading to the next."""
    c, span, slopes = plan.signals, reading.span, state.last_slopes.tolist()
    if reading.present and span > c.longest_span:
        state.last_slopes[:] = state.followers[:MEAN_SLOPES] = 0
    elif reading.present and reading.linked:
        slope = product(reading.change << 7, int(plan.watch_tables.per_span[span]))
        slope, before = limited(slope, -c.steepest, c.steepest), lagged(plan, state, 0)
        state.last_slopes = ([slope >> 7] * span + slopes)[: len(slopes)]
        if span * c.step_minutes < c.slope_minutes:
            before = lagged(plan, state, 1)
        for which in range(MEAN_SLOPES):
            move_follower(plan, state, which, slope, span)
        move_follower(plan, state, SWING, abs(int(state.followers[0])), span)
        move_follower(plan, state, ROUGHNESS, abs(lagged(plan, state, 0) - before), span)
        spacing = limited(span * c.spacing_a_step, 1 << 20, c.widest_spacing)
        move_follower(plan, state, SPACING, spacing, span)


def fraction(part: int, whole: int) -> int:
    """In Q24, rounded down. It must be under a quarter."""
    return (part << 24) // whole


def mean_rate(plan: WatchPlan, state: WatchState, start: int, memory: int) -> int:
    """Of a mean that started with `start` minutes behind it, and remembers `memory`."""
    step = plan.signals.step_minutes
    return fraction(step, min(state.age * step + start, memory))


def depth_near_low(plan: WatchPlan, state: WatchState) -> int:
    return max(plan.signals.low_signal_mmol - state.glucose, 0)


def follow_mean(mean: int, target: int, rate: int) -> int:
    """Rounding could take it just below zero."""
    return max(slowly_towards(mean, target, rate), 0)


def follow_signals(plan: WatchPlan, state: WatchState, reading: Reading) -> None:
    """The means move only while the last reading is fresh."""
    follow_slope(plan, state, reading)
    if reading.fresh:
        c, glucose = plan.signals, state.glucose << 8
        state.age = min(state.age + 1, c.oldest_age)
        rate = mean_rate(plan, state, c.week_start, c.week_memory)
        state.week_mean = follow_mean(state.week_mean, glucose, rate)
        state.spread = follow_mean(state.spread, abs(glucose - state.week_mean), rate)
        depth = depth_near_low(plan, state) << 8
        state.often_low = follow_mean(state.often_low, depth, rate)


def rhythm(plan: WatchPlan, minute: int) -> int:
    """Nearly a sine of one day's period: two parabolas."""
    c = plan.signals
    x = ((minute % c.day_minutes * c.half_days_per_minute) >> 10) - 32768
    return (x * (32768 - abs(x))) >> 8


def gather_signals(plan: WatchPlan, state: WatchState) -> Words:
    """The first of `SIGNAL_NAMES`."""
    c, followers = plan.signals, state.followers.tolist()
    level = state.glucose - c.usual_mmol
    signals = [
        level << 4,
        depth_near_low(plan, state) << 4,
        (state.glucose << 4) - (state.week_mean >> 4),
        long_product(followers[0] << 4, level) << 4,
        lagged(plan, state, 0),
        *(followers[i] for i in (0, 1, 3)),
        lagged(plan, state, 1),
        *(followers[i] for i in (SWING, ROUGHNESS, SPACING)),
        state.often_low >> 4,
        state.spread >> 4,
        *(rhythm(plan, state.minute_of_day + later) for later in (0, c.day_minutes // 4)),
    ]
    return words(signals)
