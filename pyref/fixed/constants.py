"""The tuning in fixed point, in a group for each part of the C, where each becomes a macro."""

import math

from glucofir.pyref.api.storage import LARGEST_MARK
from glucofir.pyref.fixed.arithmetic import fixed, noted
from glucofir.pyref.fixed.logarithms import LOG_MILLION, LOG_THOUSAND, log2, log_constant
from glucofir.pyref.fixed.tables import TERM_UNIT, Tables
from glucofir.pyref.fixed.tuning import FixedTuning
from glucofir.pyref.floating.plan import FloatingPlan
from glucofir.pyref.interface import CARBS, INSULIN, MINUTES_A_DAY, Z90
from glucofir.pyref.prior import REFERENCE_DAILY_INSULIN_U


def decay_of(kept: float) -> int:
    return fixed(-log2(kept), 32)


class Limits:
    """Of the formats."""

    def __init__(self) -> None:
        self.cascade_limit = fixed(32, 22)
        self.theta_limit = fixed(31, 24)
        self.ratio_limit = log_constant(12)
        self.covariance_limit = fixed(49152, 13)
        self.residual_limit = fixed(4096)
        self.uncovered_limit = fixed(16)
        self.waiting_limit = fixed(256)
        self.noise_limit = fixed(128, 22)
        self.drift_limit = fixed(8192)
        self.spent_limit = fixed(4)


class Units:
    def __init__(self, tables: Tables) -> None:
        self.log_thousand, self.log_million = LOG_THOUSAND, LOG_MILLION
        self.basis_bits = noted(tables.basis.bits, "the Q of the basis")
        self.size_bits = noted(tables.size_slopes.bits, "of size_slopes")
        self.direction_bits = noted(tables.insulin_direction.bits, "of insulin_direction")


class Intake:
    def __init__(self, exact: FloatingPlan) -> None:
        self.hours_a_step = fixed(exact.config.step_minutes / 60, 24)
        self.pause_per_step = exact.tuning.gaps.pause_per_step
        self.settling_steps = exact.settling_steps
        self.watch_steps = exact.watch_steps
        self.least_meal = fixed(exact.tuning.gaps.least_meal, 22)
        self.carbs_per_insulin = fixed(exact.tuning.gaps.carbs_per_insulin, 12)
        self.largest_dose = fixed(exact.tuning.whitener.largest_dose, 22)
        self.mistyped_mg = round(1000 * exact.tuning.cover.mistyped_g)


class Cascade:
    def __init__(self, exact: FloatingPlan, tuning: FixedTuning) -> None:
        self.longest_lag = noted(4096, "by which nothing is left")
        self.log_e = fixed(log2(math.e), 15)
        self.overdose_steps = exact.steps(tuning.overdose_minutes)


class Whitener:
    def __init__(self, exact: FloatingPlan) -> None:
        noise, cover, step = exact.tuning.whitener, exact.tuning.cover, exact.config.step_minutes
        transition, rise = exact.transition, exact.meal_rise * exact.meal_rise
        self.gut_lost = fixed(1 - transition.gut_kept)
        self.glucose_lost = fixed(1 - transition.glucose_kept)
        self.through_both = fixed(transition.first_to_glucose / (1 - transition.gut_kept))

        first, second, glucose = (fixed(step * each, 13) for each in noise.variances_per_minute)
        self.first_variance, self.second_variance, self.glucose_variance = first, second, glucose
        self.sensor_variance = fixed(noise.sensor_variance, 13)
        self.unknown_variance = fixed(noise.unknown_variance, 13)
        self.low_variance = fixed(step * noise.low_variance_per_minute, 13)
        self.meal_timing_variance = fixed(noise.meal_timing_variance * rise, 11)
        self.meal_size_variance = fixed(noise.meal_size_variance * rise, 11)
        self.bolus_variance = fixed(noise.bolus_variance, 11)
        self.uncovered_variance = fixed(exact.uncovered_variance, 17)
        self.low_mmol = fixed(noise.low_mmol)
        self.innovation_limit = fixed(256)

        self.free_insulin = fixed(cover.free_insulin)
        self.target_mmol = fixed(cover.target_mmol)
        self.insulin_per_mmol = fixed(cover.insulin_per_mmol)
        self.insulin_per_carbs = fixed(cover.insulin_per_carbs, 12)
        self.uncovered_kept = fixed(exact.uncovered_kept)
        self.waiting_kept = fixed(exact.waiting_kept)


class Weight:
    def __init__(self, exact: FloatingPlan) -> None:
        noise = exact.tuning.whitener
        self.noise_readings = int(exact.tuning.noise_readings)
        self.least_noise = fixed(noise.least_noise, 22)
        self.log_least_slow_noise = log_constant(noise.least_slow_noise)
        self.log_outlier = log_constant(noise.outlier)
        self.drift_kept = fixed(exact.drift_kept)
        self.drift_variance_kept = fixed(exact.drift_kept * exact.drift_kept)
        self.least_drift_variance = fixed(noise.least_noise, 20)
        self.high_mmol = fixed(noise.high_mmol)
        self.high_discount = fixed(noise.high_discount)
        self.log_reading_weight = log_constant(exact.tuning.readings.weight)
        self.near_low_mmol = fixed(exact.tuning.readings.low_mmol)
        self.low_discount = fixed(exact.tuning.readings.low_discount, 14)
        self.log_settling_weight = log_constant(noise.settling_weight)
        self.log_half_weight = noted(log_constant(exact.tuning.cover.half_weight * 65536), "in Q16")


class Portions:
    def __init__(self, exact: FloatingPlan) -> None:
        tuning, trust = exact.tuning.portions, exact.tuning.trust
        self.meal_steps = exact.meal_steps
        self.correction_per_mmol = fixed(tuning.insulin_per_mmol)
        self.first_meal = fixed(tuning.first_meal)
        self.meal_lost = fixed(1 - tuning.meal_kept)
        self.largest_surplus = fixed(tuning.largest_surplus, 12)
        self.meal_limit, self.surplus_limit = fixed(16), fixed(16, 22)
        self.past_meals_limit = fixed(17 / (1 - tuning.meal_kept))
        self.first_precision, self.precision_limit = fixed(tuning.first_precision), fixed(8192)
        self.least_eaten, self.most_eaten = (fixed(share, 24) for share in tuning.shares)
        self.careful_share = fixed(trust.careful_share, 24)
        self.log_mislogged = log_constant(trust.mislogged)


class Inverse:
    def __init__(self, tuning: FixedTuning) -> None:
        self.log_most_shrinking = log_constant(tuning.most_shrinking)
        self.rounding = noted(512, "by which a variance may come out negative")


class Learner:
    def __init__(self, exact: FloatingPlan, tables: Tables) -> None:
        tuning, config = exact.tuning, exact.config
        budget, recent, size_bits = tuning.budget, tuning.recent, 8 + tables.size_slopes.bits
        self.resting_spread_mmol = fixed(tuning.whitener.resting_spread_mmol, 8 + tables.basis.bits)
        self.growth = fixed(-log2(config.forgetting), 28)
        self.log_top_up = log_constant(exact.ridge_top_up)
        self.top_up_bits = noted(int((27 - log2(exact.ridge_top_up)) / 2), "that its root can have")

        self.unit_size = fixed(1, size_bits)
        self.least_size = fixed(budget.least_size, size_bits)
        self.log_budget_share = log_constant(budget.share)
        self.spent_kept = fixed(exact.spent_kept)
        self.allowance_decay = fixed(-log2(1 - exact.maturing), 22)
        self.most_weighed = noted(16 * round(1 / exact.maturing), "by which it is gone")

        self.recent_lost = fixed(1 - exact.recent_kept, 24)
        self.recent_decay = decay_of(exact.recent_kept)
        self.recent_variance = fixed(recent.spread * recent.spread, 28)
        self.most_explained = self.recent_variance - 256
        self.least_recent, self.most_recent = (fixed(limit - 1, 24) for limit in recent.limits)


class Evidence:
    def __init__(self, exact: FloatingPlan) -> None:
        tuning, config = exact.tuning, exact.config
        rate = tuning.trust.largest_rate_per_minute * config.step_minutes
        self.evidence_lost = fixed(1 - config.forgetting, 24)
        self.absence_steps = noted(tuning.absence_steps, "of a gap, that one later step charges")
        self.absence_lost = fixed(1 - exact.absence_kept, 15)
        self.ever_seen = fixed(2 * tuning.least_evidence)
        self.smallest_bolus = fixed(tuning.smallest_bolus, 22)
        self.smallest_meal = fixed(tuning.smallest_meal, 22)
        self.meal_nearby = fixed(tuning.trust.meal_nearby, 22)
        self.largest_rate, self.per_largest_rate = fixed(rate, 22), fixed(1 / rate, 8)
        self.largest_meal = fixed(tuning.clocks.largest_meal, 22)
        self.log_largest_surprise = log_constant(tuning.clocks.largest_surprise)


class Responses:
    def __init__(self, exact: FloatingPlan) -> None:
        config, early_share = exact.config, exact.tuning.bounds.early_share
        self.log_term_unit = log_constant(TERM_UNIT)
        self.log_room_below = log_constant(1 - config.bound_below)
        self.log_room_above = log_constant(config.bound_above - 1)
        self.log_room_early = log_constant(1 - early_share * config.bound_below)


class Intervals:
    def __init__(self, exact: FloatingPlan) -> None:
        self.log_z90 = log_constant(Z90)
        self.log_balance_bias = log_constant(exact.tuning.intervals.balance_bias)
        self.log_mislogged_bias = log_constant(exact.tuning.intervals.mislogged_bias)
        self.strongest = fixed(exact.tuning.intervals.strongest, 12)
        self.widest = fixed(exact.tuning.intervals.widest, 12)


class Trust:
    def __init__(self, exact: FloatingPlan) -> None:
        trust, clocks = exact.tuning.trust, exact.tuning.clocks
        steps_a_day = MINUTES_A_DAY // exact.config.step_minutes
        self.days_a_step = fixed(1 / steps_a_day, 24)
        self.trusted_steps = fixed(exact.trusted_days * steps_a_day)
        self.log_least_feedback = log_constant(trust.least_feedback * steps_a_day * steps_a_day)
        self.log_closed_loop = log_constant(trust.closed_loop)
        self.log_closed_loop_bias = log_constant(exact.tuning.intervals.closed_loop_bias)
        self.log_vague_variance = log_constant(trust.error * trust.error)
        self.vague_prior_ppm = round(trust.prior_share * 10**6)
        self.early_lag = exact.early_lag
        self.onset_lag = exact.steps(clocks.onset_minutes)
        self.late_entries = fixed(clocks.late_entries)
        self.early_entries = fixed(clocks.early_entries)


class Summary:
    def __init__(self, exact: FloatingPlan) -> None:
        spread = exact.tuning.recent.spread
        self.stride = noted(4, "lags, in the search for a peak")
        self.log_bound_below = log_constant(exact.config.bound_below)
        self.log_bound_above = log_constant(exact.config.bound_above)
        self.least_evidence = fixed(exact.tuning.least_evidence)
        self.log_recent_reach = log_constant(Z90 * exact.tuning.recent.widening)
        self.log_recent_variance = log_constant(spread * spread)


class Start:
    def __init__(self, exact: FloatingPlan, tables: Tables) -> None:
        tuning, scaling = exact.tuning, exact.config.prior.carb_scaling
        self.log_reference_insulin = log_constant(REFERENCE_DAILY_INSULIN_U * 10**6)
        self.log_insulin_unit = log_constant(tuning.input_units[INSULIN])
        self.log_carb_unit = log_constant(tuning.input_units[CARBS])
        self.log_carb_scaling, self.unscaled_carbs = log_constant(scaling), fixed(1 - scaling, 24)
        self.start_noise = fixed(tuning.start_noise, 22)
        self.start_readings = int(tuning.start_noise_count)
        self.projection_bits = tables.projection.bits
        self.log_largest_mark = log_constant(LARGEST_MARK)
