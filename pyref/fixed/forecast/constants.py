"""The forecast's tuning in fixed point, in a group for each part of the C."""

import math

from glucofir.pyref.fixed.arithmetic import fixed, noted
from glucofir.pyref.fixed.forecast.model import FEATURE_BITS
from glucofir.pyref.fixed.logarithms import log2, log_constant
from glucofir.pyref.floating.forecast.state import FEATURES, HOURS
from glucofir.pyref.floating.plan import FloatingPlan
from glucofir.pyref.interface import FORECAST_MINUTES, RANGES
from glucofir.pyref.model import KNOTS


class Doses:
    def __init__(self, exact: FloatingPlan) -> None:
        self.horizon_minutes = noted(FORECAST_MINUTES[0], "from one to the next")
        self.steps_a_minute = noted(math.ceil(65536 / exact.config.step_minutes), "in Q16")
        self.planned_limit = fixed(1024)


class Signals:
    def __init__(self, exact: FloatingPlan) -> None:
        tuning = exact.tuning.signals
        self.longest_span = exact.longest_span
        self.widest_spacing = tuning.widest_spacing
        self.steepest = fixed(tuning.steepest_mmol, 20)
        self.usual_mmol = fixed(tuning.usual_mmol)
        self.low_signal_mmol, self.high_signal_mmol = (
            fixed(tuning.low_mmol),
            fixed(tuning.high_mmol),
        )
        self.day_start, self.day_memory = tuning.day_mean_steps
        self.week_start, self.week_memory = tuning.week_mean_steps
        self.habit_start, self.habit_memory = tuning.habit_steps
        self.young_steps = tuning.young_steps
        self.per_young_step = fixed(1 / tuning.young_steps, 24)
        self.oldest_age = max(self.week_memory, self.habit_memory, self.young_steps)
        self.hours_a_minute = noted(math.ceil(65536 / 60), "in Q16")
        self.log_hours = log_constant(HOURS)


class Population:
    def __init__(self, exact: FloatingPlan) -> None:
        tuning = exact.tuning.forecast
        self.slots = exact.slots
        self.feature_limit = fixed(exact.tuning.signals.limit, FEATURE_BITS)
        self.near_scale, self.far_scale = (fixed(x, FEATURE_BITS) for x in tuning.output_scales)
        self.dose_share = fixed(tuning.dose_share)
        self.least_spread, self.most_spread = (fixed(spread, 12) for spread in tuning.spreads)


class Correction:
    def __init__(self, exact: FloatingPlan) -> None:
        tuning = exact.tuning.forecast
        self.window_steps = exact.window_steps
        self.features_growth = fixed(log2(exact.feature_growth), 28)
        self.log_per_ridge = log_constant(1 / tuning.ridge)
        self.log_feature_top_up = log_constant(FEATURES / tuning.memory_windows)
        self.first_knot_mmol = fixed(tuning.first_knot_mmol)
        self.knots_a_mmol = fixed(1 / tuning.knot_spacing_mmol, 14)
        self.last_place = noted(256 * (KNOTS - 1) - 1, "just short of the last knot, in Q8")
        self.widen, self.narrow = fixed(tuning.widen - 1, 19), fixed(tuning.narrow - 1, 19)
        self.least_width, self.most_width = (fixed(width, 24) for width in tuning.widths)


class Outlook:
    def __init__(self, exact: FloatingPlan) -> None:
        tuning = exact.tuning.forecast
        self.least_mmol, self.most_mmol = map(fixed, RANGES["glucose_mmol"])
        self.log_odds_per_mmol = fixed(tuning.log_odds_per_mmol, 12)
        self.largest_log_odds = fixed(tuning.largest_log_odds)
        self.warning_risk_ppm = round(exact.model.warning_risk * 10**6)
