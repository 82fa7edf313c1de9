"""The whitener: what makes the estimate hold on real people.

What insulin and carbs leave unexplained is slow drift, and it also drives the dosing. A Kalman
filter models that residual as two gut stages that feed glucose: x ← Fx + noise, and the reading
is cᵀx. The same gains run over y and over every entry of φ, which leaves the responses unchanged
and the noise nearly white.

The residual's decay is fixed on purpose. People eat when low and correct when high, unlogged;
a filter that learned this would credit it against insulin.

A reading is weighed by the level before it. Weighed by its own, a reading that a dose had driven
high or low would count for less, and every response would look a sixth weaker.
"""

import numpy as np

from glucofir.pyref.common.intake import in_scale
from glucofir.pyref.common.state import Observation
from glucofir.pyref.floating.learn.plan import LearnPlan
from glucofir.pyref.floating.learn.portions import regress_on_eaten
from glucofir.pyref.floating.learn.state import (
    FIRST_GUT,
    GLUCOSE,
    SECOND_GUT,
    SMOOTHED,
    VARIANCE,
    LearnState,
)
from glucofir.pyref.interface import CARBS, INSULIN, MINUTES_A_DAY
from glucofir.pyref.kernels import Array, Real, at_least, at_most, clamp, dot, in_turn, snap

QUARTER_DAY = MINUTES_A_DAY // 4


def rhythm(plan: LearnPlan, minute: int) -> Real:
    """A wave of one day's period and height 1: two parabolas, so no libm is needed."""
    x = plan.real(minute % MINUTES_A_DAY) * plan.per_half_day - 1
    return (4 * x) * (1 - abs(x))


def forget_residual(plan: LearnPlan, state: LearnState) -> None:
    state.covariance = plan.tuning.whitener.unknown_variance * np.eye(3)


def start_whitener(plan: LearnPlan, state: LearnState) -> None:
    state.slow_noise = plan.real(plan.tuning.start_noise)
    forget_residual(plan, state)


def one_step_on(plan: LearnPlan, states: Array) -> Array:
    """Fx, for each row x."""
    f, (first, second, glucose) = plan.transition, states.T
    absorbed = f.first_to_glucose * first + f.second_to_glucose * second
    onward = f.first_to_second * first + f.gut_kept * second
    return np.stack([f.gut_kept * first, onward, absorbed + f.glucose_kept * glucose], axis=1)


def step_and_transpose(plan: LearnPlan, matrix: Array) -> Array:
    return one_step_on(plan, matrix).T


def predict_covariance(plan: LearnPlan, state: LearnState, doses: Array, level: Real) -> None:
    """Meals, boluses and lows add variance, so the hours after them count for less."""
    tuning, (first, second, glucose) = plan.tuning.whitener, plan.step_variances
    bolus = clamp(doses[INSULIN], 0, tuning.largest_dose)
    rise = at_most(doses[CARBS], tuning.largest_dose) * plan.meal_rise
    low = clamp(tuning.low_mmol - level, 0, 1)
    unlogged = tuning.bolus_variance * (bolus * bolus) + plan.low_variance * low
    size = tuning.meal_size_variance * (rise * rise)
    timing = tuning.meal_timing_variance * (rise * rise)
    # C ← FCFᵀ + W
    c = step_and_transpose(plan, step_and_transpose(plan, state.covariance))
    c[FIRST_GUT, FIRST_GUT] += ((size + unlogged) + timing) + first
    c[SECOND_GUT, SECOND_GUT] += timing + second
    c[GLUCOSE, GLUCOSE] += glucose
    c[FIRST_GUT, SECOND_GUT] -= timing
    c[SECOND_GUT, FIRST_GUT] -= timing
    state.covariance = c


def correct_covariance(plan: LearnPlan, state: LearnState) -> tuple[Array, Real]:
    """The gain, and the precision of this step's innovations: zero without a reading."""
    with_glucose, present = state.covariance[GLUCOSE], plan.real(state.reading_age == 0)
    # p = 1 ÷ (cᵀCc + R)
    precision = present / (with_glucose[GLUCOSE] + plan.tuning.whitener.sensor_variance)
    # k = p·Cc
    gain = snap(with_glucose * precision)
    # C ← C − k·cᵀC
    state.covariance = snap(state.covariance - gain[:, None] * with_glucose)
    return gain, precision


def innovate(plan: LearnPlan, values: Array, residuals: Array, gain: Array) -> Array:
    """Each value's innovation, by its own row of `residuals`."""
    predicted = one_step_on(plan, residuals)
    # ν = value − cᵀFx
    innovations: Array = snap(values - predicted[:, GLUCOSE])
    # x ← Fx + kν
    residuals[:] = snap(predicted + gain * innovations[:, None])
    return innovations


def level_and_clock(plan: LearnPlan, phi: Array, minute_of_day: int) -> None:
    """After the responses' weights, θ has the resting level and a pair for each harmonic."""
    level, spread = plan.config.weights, plan.tuning.whitener.rhythm_spread_mmol
    phi[level] = plan.tuning.whitener.resting_spread_mmol
    for harmonic in range(1, plan.config.harmonics + 1):
        minute = harmonic * in_turn(minute_of_day, MINUTES_A_DAY)
        phi[level + 2 * harmonic - 1] = spread * rhythm(plan, minute)
        phi[level + 2 * harmonic] = spread * rhythm(plan, minute + QUARTER_DAY)


def track_noise(
    plan: LearnPlan, state: LearnState, innovation: Real, precision: Real, rate: Real
) -> Real:
    """Follow the residual's variance over a step and over hours. Returns the outlier factor."""
    tuning, kept, drift = plan.tuning.whitener, plan.real(plan.drift_kept), state.drift
    square = (innovation * innovation) * precision
    limit = tuning.outlier * at_least(state.noise, tuning.least_noise)
    slow_limit = tuning.outlier * at_least(state.slow_noise, tuning.least_noise)
    state.noise = snap(state.noise + rate * (at_most(square, limit) - state.noise))
    # d ← κd + pν, whose variance, were ν white, is v ← κ²v + p
    drift[SMOOTHED] = snap(kept * drift[SMOOTHED] + innovation * precision)
    drift[VARIANCE] = snap((kept * kept) * drift[VARIANCE] + precision)
    slow = (drift[SMOOTHED] * drift[SMOOTHED]) / at_least(drift[VARIANCE], tuning.least_noise)
    state.slow_noise = snap(
        state.slow_noise + rate * (at_most(slow, slow_limit) - state.slow_noise)
    )
    return limit / at_least(square, limit)


def credence(plan: LearnPlan, state: LearnState, level: Real) -> Real:
    """How far this reading counts, apart from its size."""
    tuning = plan.tuning.whitener
    high = at_least(level - tuning.high_mmol, 0)
    # Squared: slow residuals bring bias as well as noise, so the prior must count for more.
    slow = at_least(state.slow_noise, tuning.least_slow_noise)
    share = tuning.settling_weight if state.settling > 0 else 1.0
    if not in_scale(plan, state.glucose):
        share = 0.0
    return share / ((slow * slow) * (1 + tuning.high_discount * (high * high)))


def whiten(
    plan: LearnPlan, state: LearnState, doses: Array, level: Real, rate: Real
) -> tuple[Observation, Real]:
    """The observation, and the effect of the surplus. `rate` is that of the tracked variances."""
    phi, y, effect = regress_on_eaten(plan, state)
    level_and_clock(plan, phi, state.minute_of_day)
    predict_covariance(plan, state, doses, level)
    gain, precision = correct_covariance(plan, state)
    innovations = innovate(plan, np.append(phi, y), state.residuals, gain)
    phi, y = innovations[: plan.n], innovations[plan.n]
    (effect,) = innovate(plan, np.array([effect]), state.surplus_residual, gain)
    # e = y − φᵀθ
    error = snap(y - dot(phi, state.theta))
    outlier = track_noise(plan, state, error, precision, rate)
    weight = snap((precision * outlier) * credence(plan, state, level))
    return Observation(phi, y, error, weight), effect
