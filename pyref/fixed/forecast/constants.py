"""The forecast's constants in fixed point, in a group for each part of the C."""

import math

import numpy as np

from glucofir.pyref import algebra
from glucofir.pyref import forecasting as f
from glucofir.pyref.fixed.arithmetic import ONE, Words, fixed, fixed_table, noted, words
from glucofir.pyref.fixed.forecast.model import INPUT_BITS, RISK_BITS, UNIT_BITS
from glucofir.pyref.fixed.forecast.state import HOURS
from glucofir.pyref.fixed.structs import MILLION, THOUSAND
from glucofir.pyref.interface import FORECAST_MINUTES, MGDL_PER_MMOL, MINUTES_A_DAY, RANGES
from glucofir.pyref.plan import Plan

SIGNAL_BITS, KERNEL_BITS = 20, 14
LOW_MGDL = 70


class Signals:
    def __init__(self, plan: Plan) -> None:
        self.step_minutes = step = plan.config.step_minutes
        self.longest_span = noted(plan.fresh_steps + 1, "in steps, that still gives a slope")
        self.slope_minutes = f.SLOPE_MINUTES
        self.steepest = fixed(f.STEEPEST_SLOPE, SIGNAL_BITS)
        self.spacing_a_step = fixed(step / f.SLOPE_MINUTES, SIGNAL_BITS)
        self.widest_spacing = fixed(f.WIDEST_SPACING, SIGNAL_BITS)
        self.usual_mmol, self.low_signal_mmol = fixed(f.USUAL_MMOL), fixed(f.NEAR_LOW_MMOL)
        self.spread_start = fixed(f.SPREAD_START, 24)
        self.often_low_start = fixed(f.OFTEN_LOW_START, 24)
        self.week_start, self.week_memory = f.WEEK_MINUTES
        self.oldest_age = noted(f.HABIT_MINUTES[1] // step, "in steps")
        self.day_minutes = MINUTES_A_DAY
        self.half_days_per_minute = fixed(2 / MINUTES_A_DAY, 25)


class Habits:
    def __init__(self, plan: Plan) -> None:
        self.high_signal_mmol = fixed(f.WELL_ABOVE_MMOL)
        self.day_start, self.day_memory = f.DAY_MINUTES
        self.habit_start, self.habit_memory = f.HABIT_MINUTES
        self.young_steps = f.YOUNG_MINUTES // plan.config.step_minutes
        self.per_young_step = fixed(1 / self.young_steps, 24)
        self.hours = HOURS
        self.hours_a_minute = noted(math.ceil(ONE / 60), "in Q16")


class Band:
    def __init__(self, plan: Plan) -> None:
        horizon_share = plan.config.step_minutes / FORECAST_MINUTES[0]
        self.horizons_a_step = noted(int(horizon_share * ONE), "in Q16")
        self.least_near = fixed(f.NEAR_REACHES[0], UNIT_BITS)
        self.least_mmol, self.most_mmol = map(fixed, RANGES["glucose_mmol"])
        self.dose_share = fixed(f.DOSE_SHARE)
        self.missing_widening = fixed(f.MISSING_WIDENING - 1)


class Risk:
    def __init__(self, plan: Plan) -> None:
        self.least_steepness, self.most_steepness = (fixed(x, RISK_BITS) for x in f.STEEPNESSES)
        self.furthest_mmol = noted(256 * ONE, "from a threshold, where every risk has saturated")
        self.largest_log_odds = fixed(f.LARGEST_LOG_ODDS, RISK_BITS)
        self.edge_steepness = round(f.EDGE_STEEPNESS)
        self.risk_dose_share = fixed(f.RISK_DOSE_SHARE)
        self.low_umol = round(THOUSAND * LOW_MGDL / MGDL_PER_MMOL)
        self.low_minutes = FORECAST_MINUTES[0]
        self.warning_risk_ppm = round(plan.config.model.warning_risk * MILLION)


class Doses:
    def __init__(self, plan: Plan) -> None:
        step = plan.config.step_minutes
        self.settling_turns = noted(f.settling_steps(step), "between two changes of a response")
        self.steps_a_minute = noted(math.ceil(ONE / step), "in Q16")
        self.most_to_come = fixed(1024)


class Correction:
    def __init__(self, plan: Plan) -> None:
        step = plan.config.step_minutes
        self.window_steps, self.slots = f.window_steps(step), f.slot_count(step)
        self.horizon_windows = FORECAST_MINUTES[0] // (self.window_steps * step)
        self.near_scale, self.far_scale = (fixed(x, 12) for x in f.CHANGE_SCALES)
        self.first_lessons, self.most_lessons = f.FIRST_LESSONS, f.MOST_LESSONS
        self.largest_coefficient = fixed(f.LARGEST_COEFFICIENT, 24)
        self.widen, self.narrow = fixed(f.WIDEN - 1, 19), fixed(f.NARROW - 1, 19)
        self.least_width, self.most_width = (fixed(width, 24) for width in f.WIDTHS)


class Outlook:
    def __init__(self) -> None:
        self.untreated_reach_share = fixed(f.UNTREATED_REACH_SHARE)
        self.insulin_doubt, self.carb_doubt = fixed(f.INSULIN_DOUBT), fixed(f.CARB_DOUBT)
        self.missing_margin = fixed(f.MISSING_MARGIN, 12)


class WatchTables:
    """`lags` is how many slopes of 5 minutes the build's networks take."""

    def __init__(self, plan: Plan, lags: int, signals: int) -> None:
        step = plan.config.step_minutes
        shares = fixed_table(f.lag_shares(step)[:lags], 14)
        kept = int(np.flatnonzero(shares.any(axis=0))[-1]) + 1
        self.lag_shares = np.pad(shares[:, :kept], [(0, 0), (0, kept % 2)])
        spans = range(step, step * (plan.fresh_steps + 2), step)
        fours = range(0, len(spans) + 1, 4)
        self.follower_rates = fixed_table(
            [f.follower_rates(step * n) for n in (0, 1, 2, 3, *fours)]
        )
        self.per_span = fixed_table([0, *(f.SLOPE_MINUTES / m for m in spans)], 13)
        self.follower_starts = fixed_table(f.FOLLOWER_STARTS, SIGNAL_BITS)
        self.input_shifts = SIGNAL_BITS - INPUT_BITS - words([*f.SIGNAL_SHIFTS.values()][:signals])

        self.band_shares = fixed_table(f.BAND_SHARES, 14)
        self.per_window = words([math.ceil(ONE / w) for w in np.diff(f.RISK_WINDOWS, prepend=0)])
        self.edge_log_odds = fixed_table(f.EDGE_LOG_ODDS, RISK_BITS)
        self.risk_margins = fixed_table(f.RISK_MARGINS, 8)
        quarters = range(int(4 * f.LARGEST_LOG_ODDS) + 2)
        self.tails = fixed_table([MILLION / 8 / (1 + algebra.exp(n / 4)) for n in quarters], 0)


class DoseTables:
    def __init__(self, stages: int, stage_minutes: tuple[float, float]) -> None:
        self.kernels = words([_kernels(stages, minutes) for minutes in stage_minutes])
        self.largest_errors = fixed_table(f.LARGEST_ERRORS)
        self.lesson_shares = fixed_table(f.LESSON_SHARES, 12)
        self.untreated_margins = fixed_table(f.UNTREATED_MARGINS)


def _kernels(stages: int, stage_minutes: float) -> Words:
    """Each row of the kernel, and then the first two shares, in which the response differs."""
    shares = np.array([f.stage_shares(stages, stage_minutes, t)[:2] for t in f.DOSE_MINUTES])
    return fixed_table(np.hstack([f.dose_kernel(stages, stage_minutes), shares]), KERNEL_BITS)
