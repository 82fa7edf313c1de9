"""What the networks are told, by row. No signal sees a dose."""

import numpy as np

from glucofir.pyref import forecasting as f
from glucofir.pyref.interface import FRESH_MINUTES
from glucofir.pyref.kernels import Array
from glucofir.training.engine.intake import waves
from glucofir.training.engine.readings import Readings

HOURS = 24


def inputs_of(readings: Readings) -> Array:
    """In the order of `SIGNAL_NAMES`."""
    signals = _of_slopes(readings) | _of_levels(readings)
    slope = signals["slope_8_minutes"]
    signals |= {"level_times_slope": signals["level"] * slope, "steepness": abs(slope)}
    clocks = ("clock", "clock_later", "half_day", "half_day_later")
    signals |= zip(clocks, waves(readings.minute, 2).T, strict=True)
    columns = [np.ldexp(signals[name], shift) for name, shift in f.SIGNAL_SHIFTS.items()]
    return np.asarray(np.clip(np.column_stack(columns), -f.INPUT_LIMIT, f.INPUT_LIMIT))


def followed(targets: Array, rates: Array, start: float) -> Array:
    """x ← x + rate·(target − x) down the rows. Each pass doubles the rows that x takes in."""
    kept, values, reach = 1.0 - rates, rates * targets, 1
    while reach < len(values):
        values[reach:] += kept[reach:] * values[:-reach]
        kept[reach:] *= kept[:-reach]
        reach *= 2
    return np.asarray(values + kept * start)


def _of_slopes(readings: Readings) -> dict[str, Array]:
    """Glucose is taken to have run straight from one reading to the next."""
    step, shares = readings.step_minutes, f.lag_shares(readings.step_minutes)
    lost = readings.span > FRESH_MINUTES // step + 1
    counted = readings.present & (readings.linked | lost)
    lost, spans = lost[counted], readings.span[counted]
    minutes = spans * step
    slopes = np.diff(readings.glucose, prepend=0)[counted] * f.SLOPE_MINUTES / minutes
    slopes = np.where(lost, 0, np.clip(slopes, -f.STEEPEST_SLOPE, f.STEEPEST_SLOPE))

    depth = shares.shape[1]
    copies = np.minimum(np.where(lost, depth, spans), depth)
    by_step = np.append(np.zeros(depth), np.repeat(slopes, copies))
    lagged = by_step[(np.cumsum(copies) + depth - 1)[:, None] - np.arange(depth)] @ shares.T
    before = np.where(minutes < f.SLOPE_MINUTES, lagged[:, 1], np.append(0, lagged[:, 0])[:-1])

    rates = 1 - np.exp(-minutes / np.array(f.FOLLOWER_MINUTES)[:, None])
    means = [followed(slopes, np.where(lost, 1, each), 0) for each in rates[:5]]
    spacing = np.clip(minutes / f.SLOPE_MINUTES, 1, f.WIDEST_SPACING)
    targets = abs(means[0]), abs(lagged[:, 0] - before), spacing
    others = map(followed, targets, rates[5:] * ~lost, f.FOLLOWER_STARTS[5:])

    names = ["slope_last", "slope_second_last", "slope_third_last"]
    names += [f"slope_{each:g}_minutes" for each in f.FOLLOWER_MINUTES[:5]]
    names += ["swing", "roughness", "spacing"]
    starts, latest = (0.0,) * f.LAGS + f.FOLLOWER_STARTS, np.cumsum(counted)
    columns = zip(names, starts, [*lagged.T, *means, *others], strict=True)
    return {name: np.append(start, values)[latest] for name, start, values in columns}


def _of_levels(readings: Readings) -> dict[str, Array]:
    glucose, step = readings.glucose, readings.step_minutes
    age = np.cumsum(readings.fresh) * step

    def rate(start: int, memory: int) -> Array:
        return np.asarray(readings.fresh * step / np.minimum(age + start, memory))

    near_low, week_rate = np.maximum(f.NEAR_LOW_MMOL - glucose, 0), rate(*f.WEEK_MINUTES)
    over_week = glucose - followed(glucose, week_rate, f.USUAL_MMOL)
    over_day = glucose - followed(glucose, rate(*f.DAY_MINUTES), f.USUAL_MMOL)
    now, in_one_hour, in_two_hours = _habits(readings.minute, over_day, rate(*f.HABIT_MINUTES))
    return {
        "level": glucose - f.USUAL_MMOL,
        "level_near_low": near_low,
        "level_well_above": np.maximum(glucose - f.WELL_ABOVE_MMOL, 0),
        "level_over_week": over_week,
        "level_over_day": over_day,
        "spread": followed(abs(over_week), week_rate, f.SPREAD_START),
        "often_low": followed(near_low, week_rate, f.OFTEN_LOW_START),
        "habit": now,
        "habit_in_one_hour": in_one_hour - now,
        "habit_in_two_hours": in_two_hours - now,
        "youth": np.maximum(1 - age / f.YOUNG_MINUTES, 0) ** 2,
    }


def _habits(minute: Array, over_day: Array, rates: Array) -> list[Array]:
    """The usual excess over the day's mean, now and in one and two hours."""
    by_hour = np.empty((HOURS, len(minute)))
    for hour, habit in enumerate(by_hour):
        inside = minute // 60 == hour
        learned = followed(over_day[inside], HOURS * rates[inside], 0)
        habit[:] = np.append(0, learned)[np.cumsum(inside)]
    hours, past = np.divmod(minute - 30, 60)  # each hour's value stands at its middle
    values = by_hour[(hours + np.arange(4)[:, None]) % HOURS, np.arange(len(minute))]
    return list(values[:-1] + past / 60 * np.diff(values, axis=0))
