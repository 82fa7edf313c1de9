"""A Kalman filter of what insulin and carbs leave unexplained. Its covariance is in Q13."""

import numpy as np

from glucofir.pyref.fixed.arithmetic import (
    ONE,
    Words,
    limited,
    long_product,
    product,
    rounded,
    with_sign,
    words,
)
from glucofir.pyref.fixed.learn.intake import Moment, note_range
from glucofir.pyref.fixed.logarithms import NOTHING, bits, exp_of, log_of
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.interface import CARBS, INSULIN
from glucofir.pyref.kernels import Array

GAIN_BITS = (10, 10, 15)  # of the two gut stages, and of glucose


def forget_residual(plan: FixedPlan, state: FixedState, level: bool, everything: bool) -> None:
    """After a calibration or a short gap, only the level of glucose is unknown."""
    unknown = plan.whitener.unknown_variance
    if everything:
        state.covariance = unknown * np.eye(3, dtype=int).ravel()
    elif level:
        state.covariance[-1] = max(state.covariance[-1], unknown)


def one_step_on(plan: FixedPlan, rows: Words) -> Words:
    """Each row is two gut stages and glucose."""
    c, (first, second, glucose) = plan.whitener, rows.T
    from_first, from_second = product(first, c.gut_lost), product(second, c.gut_lost)
    through = product(from_first, c.through_both)
    midway = glucose + (from_second >> 1)
    changes = [
        -from_first,
        (from_first - through) - from_second,
        (through + from_second) - product(midway, c.glucose_lost),
    ]
    return words(rows + np.transpose(changes))


def step_and_transpose(plan: FixedPlan, rows: Words) -> Words:
    return one_step_on(plan, rows).T


def turn_on(plan: FixedPlan, covariance: Words) -> Words:
    """T·C·Tᵀ"""
    return step_and_transpose(plan, step_and_transpose(plan, covariance))


def dose_squared(dose: int) -> int:
    return int(rounded(dose, 9)) ** 2


def predict_covariance(plan: FixedPlan, state: FixedState, now: Moment) -> None:
    c, covariance = plan.whitener, words(state.covariance).reshape(3, 3)
    meal = dose_squared(now.believed[CARBS])
    timing = long_product(meal, c.meal_timing_variance)
    covariance[0, 0] += long_product((state.uncovered >> 6) ** 2, c.uncovered_variance)
    covariance = turn_on(plan, covariance)
    covariance[0, 0] += (
        timing
        + long_product(meal, c.meal_size_variance)
        + c.first_variance
        + long_product(dose_squared(now.believed[INSULIN]), c.bolus_variance)
        + product(c.low_variance, limited(c.low_mmol - now.level, 0, ONE))
    )
    covariance[1, 0] -= timing
    covariance[1, 1] += timing + c.second_variance
    covariance[2, 2] += c.glucose_variance
    state.covariance = covariance.ravel()


def update_covariance(plan: FixedPlan, state: FixedState, present: bool) -> tuple[Words, int]:
    """The gains, and the logarithm of an innovation's precision."""
    covariance, limit = state.covariance.reshape(3, 3), plan.limits.covariance_limit
    with_glucose, gains = covariance[2].tolist(), []
    variance = max(with_glucose[2], 0) + plan.whitener.sensor_variance
    precision = bits(13) - log_of(variance) if present else NOTHING
    sizes = [log_of(each) for each in with_glucose]
    for i, size in enumerate(sizes):
        gain = size + precision - bits(13)
        gains.append(with_sign(exp_of(gain + bits(GAIN_BITS[i]), 15), with_glucose[i]))
        for j in range(i + 1):
            explained = with_sign(exp_of(gain + sizes[j], 29), with_glucose[i] ^ with_glucose[j])
            left = limited(int(covariance[i, j]) - explained, -limit, limit)
            covariance[i, j] = covariance[j, i] = left
    return words(gains), precision


def filter_channels(
    plan: FixedPlan, channels: Words, residuals: Array, gains: Words
) -> tuple[Words, bool]:
    """Each channel's innovation, and whether any left its formats, and so starts afresh."""
    predicted = one_step_on(plan, words(residuals).reshape(-1, 3))
    largest, limit = plan.whitener.innovation_limit, plan.limits.residual_limit
    raised = ((channels << (8 - plan.units.basis_bits)) - predicted[:, 2] + largest) % 2**32
    innovations = raised % (2 * largest) - largest
    corrected = predicted + ((innovations[:, None] * gains) >> words(GAIN_BITS))
    fitting = ((-limit <= corrected) & (corrected < limit)).all(axis=1) & (raised < 2 * largest)
    residuals[:] = (corrected * fitting[:, None]).ravel()
    return innovations, not fitting.all()


def whiten(plan: FixedPlan, state: FixedState, now: Moment, channels: Words) -> tuple[Words, int]:
    """The innovations, and the logarithm of their precision."""
    if now.reading.long_gap:
        state.uncovered = state.waiting = 0
    too_uncertain = state.covariance[::4].max() >= plan.limits.covariance_limit
    afresh = now.reading.long_gap or now.reading.new_sensor or too_uncertain
    forget_residual(plan, state, now.reading.calibration or now.reading.skipped > 0, afresh)
    predict_covariance(plan, state, now)
    gains, precision = update_covariance(plan, state, now.reading.present)
    innovations, too_large = filter_channels(plan, channels[:-1], state.residuals, gains)
    surplus, spilt = filter_channels(plan, channels[-1:], state.surplus_residual, gains)
    note_range(state, too_uncertain or too_large or spilt, plan.pause_steps)
    return np.append(innovations, surplus), precision


def note_cover(plan: FixedPlan, state: FixedState, now: Moment) -> None:
    """Set boluses against highs and carbs. What is left implies food that nobody logged."""
    c, limits = plan.whitener, plan.limits
    bolus, meal = now.believed
    correction = product(max(state.glucose - c.target_mmol, 0), c.insulin_per_mmol)
    excess = max((bolus >> 6) - c.free_insulin - correction, 0)
    uncovered = product(state.uncovered, c.uncovered_kept) + excess
    waiting = product(state.waiting, c.waiting_kept) + product(meal >> 2, c.insulin_per_carbs)
    doubted = max(state.uncovered, plan.intake.largest_dose >> 6)
    left = doubted if now.mistyped else uncovered - waiting
    state.uncovered = limited(left, 0, limits.uncovered_limit)
    state.waiting = limited(-left, 0, limits.waiting_limit)
    note_range(state, left > limits.uncovered_limit, plan.pause_steps)
