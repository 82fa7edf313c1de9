"""The constants and tables of the forecast, for floats, integers and training alike.

Glucose is in mmol/L, and slopes in mmol/L per 5 minutes at any step. docs/forecast.md explains.
"""

import math

import numpy as np

from glucofir.pyref import algebra
from glucofir.pyref.algebra import Matrix
from glucofir.pyref.interface import FORECAST_MINUTES

HORIZONS = len(FORECAST_MINUTES)
BELOW, ABOVE = 0, 1

# A network's input is its signal times 2 to this power, within ±INPUT_LIMIT.
SIGNAL_SHIFTS = {
    "level": -1, "level_near_low": 1, "level_over_week": -1, "level_times_slope": -1,
    "slope_last": 1, "slope_8_minutes": 2, "slope_20_minutes": 2, "slope_80_minutes": 3,
    "slope_second_last": 1, "swing": 3, "roughness": 2, "spacing": 0,
    "often_low": 2, "spread": 0, "clock": 0, "clock_later": 0,
    "level_over_day": -1, "level_well_above": -1, "steepness": 2, "slope_third_last": 1,
    "slope_40_minutes": 3, "slope_160_minutes": 4, "habit": 0, "habit_in_one_hour": 0,
    "habit_in_two_hours": 0, "youth": 1, "half_day": 0, "half_day_later": 0,
}  # fmt: skip
SIGNAL_NAMES = tuple(SIGNAL_SHIFTS)
SIGNALS = len(SIGNAL_NAMES)
INPUT_LIMIT, UNIT_LIMIT = 8.0, 16.0

# The watch network takes the first signals. Its outputs see its units, then the very first signals.
WATCH_SIGNALS, WATCH_UNITS, DIRECT_SIGNALS = 16, 8, 8
SEEN = WATCH_UNITS + DIRECT_SIGNALS
FIRST_UNITS, SECOND_UNITS = 16, 12  # of the course network
LARGEST_CHANGE = 16.0

SLOPE_MINUTES, LAGS = 5, 3
STEEPEST_SLOPE = 3.0
# Five mean slopes, then the swing, the roughness and the spacing of the readings.
FOLLOWER_MINUTES = (8.0, 20.0, 40.0, 80.0, 160.0, 180.0, 60.0, 10.0)
FOLLOWER_STARTS = (0.0, 0.0, 0.0, 0.0, 0.0, 0.15, 0.1, 1.0)
WIDEST_SPACING = 4.0
USUAL_MMOL, NEAR_LOW_MMOL, WELL_ABOVE_MMOL = 8.0, 5.5, 11.0
SPREAD_START, OFTEN_LOW_START = 2.0, 0.15
# Each running mean starts as if it had so many minutes behind it, and remembers so many.
DAY_MINUTES, WEEK_MINUTES, HABIT_MINUTES = (120, 720), (360, 10080), (4320, 28800)
YOUNG_MINUTES = 7200

# A bolus this recent can only lower a forecast. The forecast's responses are older than that.
RECENT_MINUTES = 120
# People and loops answer their own doses, so the likely course has only part of their effect.
# Less would forecast a little better, but a dose must keep half of its effect on a screen.
DOSE_SHARE = 0.53
# The reading holds what doses have done so far, and the slopes hold their present rate. Other
# terms carry both forward, so the doses' term leaves out this much of each.
FADING_MINUTES = 600.0
RATE_MINUTES, RATE_ONSET_MINUTES = 14.0, 30.0

# The person's correction learns from one reading in each window.
WINDOW_MINUTES = 15
# No plain level is among them: two hours of one swing would pass for the person's nature.
PERSONAL_SIGNALS = tuple(map(SIGNAL_NAMES.index, (
    "level_near_low", "level_times_slope", "slope_last", "slope_8_minutes", "slope_80_minutes",
    "slope_second_last", "clock", "clock_later", "steepness",
)))  # fmt: skip
CHANGE_SCALES = (2.0, 0.5)  # of the nearest and the furthest change, as features
FEATURES = 1 + len(CHANGE_SCALES) + len(PERSONAL_SIGNALS)
FIRST_LESSONS, MOST_LESSONS = 400, 5500
LESSON_SHARES = (1.0, 1.0, 0.5, 0.5)  # by horizon; the far errors of one lesson repeat in the next
LARGEST_ERRORS = (2.5, 4.0, 4.5, 5.0)
LARGEST_COEFFICIENT = 2.0

NEAR_REACHES, EXTRA_REACHES = (0.1, 16.0), (0.0, 16.0)  # the least and the greatest
BAND_SHARES = (0.0, 0.54, 0.82, 1.0, 1.12)  # of the extra reach, by horizon and 30 minutes beyond
WIDTHS = (0.4, 3.0)
# A miss widens its side 19 times as much as a hit narrows it, so one in twenty falls outside.
WIDEN, NARROW = 1.019, 0.999
MISSING_WIDENING = 1.12

# By horizon, the weights of these inputs and of the last one's positive part.
TREND_SIGNALS = tuple(
    map(SIGNAL_NAMES.index, ("slope_20_minutes", "slope_80_minutes", "level_over_week"))
)
UNTREATED_TREND = (
    (0.6, 0.0, 0.0, -0.1),
    (0.7, 0.1, -0.05, -0.2),
    (0.7, 0.2, -0.1, -0.3),
    (0.7, 0.3, -0.2, -0.3),
)
UNTREATED_MARGINS = (0.5, 0.8, 1.0, 1.1)
UNTREATED_REACH_SHARE, INSULIN_DOUBT, CARB_DOUBT, MISSING_MARGIN = 0.4, 0.5, 0.1, 2.0

RISK_WINDOWS = (20, 30, 60, 90, 120, 180, 240, 300, 360, 420)
DOSE_MINUTES = RISK_WINDOWS[1:]
LARGEST_RISK_REACH, STEEPNESSES = 32.0, (0.0625, 16.0)
# The network expects the usual doses. So their effect counts in full only beyond a margin.
RISK_DOSE_SHARE = 0.0625
RISK_MARGINS = (1.75, 1.75, 1.75, 1.5, 1.25, 3.0, 4.0, 4.0, 4.0, 4.0)
# The least log odds once the band's near edge, its middle and its far edge pass the threshold.
EDGE_LOG_ODDS, EDGE_STEEPNESS = (-2.9, 0.0, 3.0), 8.0
LARGEST_LOG_ODDS = 12.0


def lag_shares(step_minutes: int) -> Matrix:
    """Times the slopes of the last steps, newest first, this gives those of each 5 minutes."""
    edges = np.arange(0, LAGS * SLOPE_MINUTES + step_minutes, step_minutes)
    starts = SLOPE_MINUTES * np.arange(LAGS)[:, None]
    return np.asarray(np.diff(np.clip(edges - starts, 0, SLOPE_MINUTES)) / SLOPE_MINUTES)


def follower_rates(minutes: int) -> Matrix:
    """For a reading that comes so long after the one before."""
    return np.array([1 - algebra.exp(-minutes / each) for each in FOLLOWER_MINUTES])


def window_steps(step_minutes: int) -> int:
    return math.ceil(WINDOW_MINUTES / step_minutes)


def slot_count(step_minutes: int) -> int:
    return math.ceil(FORECAST_MINUTES[-1] / (window_steps(step_minutes) * step_minutes)) + 1


def settling_steps(step_minutes: int) -> int:
    """Between two changes of the forecast's responses."""
    return RECENT_MINUTES // step_minutes + 1


def stage_shares(stages: int, stage_minutes: float, minutes: float) -> Matrix:
    """What each stage of a cascade holds, `minutes` after a unit entered the first."""
    shares = [algebra.exp(-minutes / stage_minutes)]
    for stage in range(1, stages):
        shares.append(shares[-1] * (minutes / stage_minutes) / stage)
    return np.array(shares)


def dose_kernel(stages: int, stage_minutes: float) -> Matrix:
    """A row K for each of `DOSE_MINUTES`. A unit in stage j has Σ Kₖ·wⱼ₊ₖ still to come."""
    rows = []
    for minutes in DOSE_MINUTES:
        row = stage_shares(stages, stage_minutes, minutes)
        rate = RATE_MINUTES * (1 - algebra.exp(-minutes / RATE_ONSET_MINUTES)) / stage_minutes
        row[0] += rate - algebra.exp(-minutes / FADING_MINUTES)
        row[1] -= rate
        rows.append(row)
    return np.array(rows)


def dose_guard(stages: int, stage_minutes: float) -> Matrix:
    """With c₀ ≤ 0 and each row times c ≤ 0, a recent bolus has no effect above zero.

    At an age of u stages its effect is e⁻ᵘ·Σ cⱼ·uʲ ÷ j!. A polynomial never exceeds the greatest of
    its Bernstein coefficients, and the rows give those, each scaled so that c₁ counts once.
    """
    minutes = RECENT_MINUTES + 1  # the bound is tight at its end, where rounding could pass it
    oldest, degree = minutes / stage_minutes, stages - 1
    terms = stage_shares(stages, stage_minutes, minutes) / algebra.exp(-oldest)
    shares = [
        [math.comb(i, j) / math.comb(degree, j) for j in range(stages)] for i in range(stages)
    ]
    rows = np.array(shares[1:]) * terms
    return np.asarray(rows / rows[:, 1:2])
