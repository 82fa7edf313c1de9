"""The read-outs' 90% intervals, from θ's covariance Q⁻¹ and an allowance for bias."""

import numpy as np

from glucofir.pyref.api.structs import Record
from glucofir.pyref.common.inputs import impulse_after, stages_of
from glucofir.pyref.common.solver import ratio
from glucofir.pyref.common.state import CommonState
from glucofir.pyref.common.summary import Shape, square_root
from glucofir.pyref.floating.learn.plan import LearnPlan
from glucofir.pyref.interface import INSULIN, Z90
from glucofir.pyref.kernels import (
    Array,
    Number,
    Real,
    at_least,
    at_most,
    clamp,
    combine_rows,
    dot,
    symmetric_times,
)


def add_lag(plan: LearnPlan, terms: Array, which: int, lag: int, factor: Number) -> None:
    """Add the terms that pick factor·response(lag) out of a model's weights."""
    stages_of(plan, terms)[which] += factor * impulse_after(plan, which, lag)


def pick_lags(plan: LearnPlan, which: int, *lags_and_factors: tuple[int, Number]) -> Array:
    terms = np.zeros(plan.terms, plan.real)
    for lag, factor in lags_and_factors:
        add_lag(plan, terms, which, lag, factor)
    return terms


def variance_along(plan: LearnPlan, state: CommonState, slope: Array) -> Real:
    """Of sᵀθ: sᵀQ⁻¹s."""
    k = symmetric_times(state.q_inverse, slope)
    variance = dot(slope, k)
    if plan.lagged:  # sᵀH⁻¹s, by one step of conjugate gradient
        variance *= ratio(plan, variance, dot(k, symmetric_times(state.hessian, k)))
    return variance


def interval_factor(plan: LearnPlan, relative: Real, bias: Real) -> Real:
    """An interval's top over its middle, for a relative variance and bias."""
    reach = at_most(Z90 * square_root(relative + bias * bias), plan.tuning.intervals.widest)
    # ≈ exp(reach)
    return 1 + reach * (1 + 0.5 * reach)


def spread(
    plan: LearnPlan, state: CommonState, figure: Record, terms: Array, unit: Real, bias: Real
) -> Real:
    """Give `figure` the interval that goes with a relative error of termsᵀδg ÷ unit.

    Returns that error's variance.
    """
    # s = Lᵀ·terms
    slope = np.zeros(plan.n, plan.real)
    slope[: plan.columns] = combine_rows(plan.basis, terms)
    variance = variance_along(plan, state, slope)
    # Before any data it was sᵀs ÷ δ.
    before = at_least(dot(slope, slope), plan.tiny)
    figure["prior_share"] = clamp(plan.q_ridge * variance / before, 0, 1)
    largest = plan.tuning.intervals.largest_variance
    relative = clamp(variance / at_least(unit * unit, plan.tiny), 0, largest)
    factor = interval_factor(plan, relative, bias)
    figure["low"], figure["high"] = figure["value"] / factor, figure["value"] * factor
    return relative


def timing_intervals(
    plan: LearnPlan, state: CommonState, weights: Array, shape: Shape, bias: Real
) -> None:
    """By the delta method: a peak moves by δslope ÷ curvature, a crossing by δvalue ÷ slope."""
    which, peak, half = shape.which, max(shape.peak_lag, 1), max(shape.half_lag, 1)
    curvature = dot(weights, pick_lags(plan, which, (peak - 1, 1), (peak, -2), (peak + 1, 1)))
    slope = pick_lags(plan, which, (peak - 1, -0.5), (peak + 1, 0.5))
    peak_bias = bias * plan.tuning.intervals.peak_bias[which]
    spread(plan, state, shape.peak, slope, curvature * peak, peak_bias)
    fall = dot(weights, pick_lags(plan, which, (half - 1, -1), (half, 1)))
    excess = pick_lags(plan, which, (half, 1), (peak, -0.5))
    spread(plan, state, shape.duration, excess, fall * half, bias * plan.duration_bias[which])


def size_intervals(
    plan: LearnPlan, state: CommonState, shapes: list[Shape], balance: Record, bias: Real
) -> Real:
    """Of both sizes and their balance. Returns the relative variance of the insulin drop."""
    tuning, one = plan.tuning.intervals, plan.real(1)
    both, variances = np.zeros(plan.terms, plan.real), []
    for shape in shapes:
        factor = 1 / at_least(shape.height, tuning.least_height)
        terms = pick_lags(plan, shape.which, (shape.peak_lag, factor))
        both += terms
        size_bias = bias * tuning.size_bias[shape.which]
        variances.append(spread(plan, state, shape.size, terms, one, size_bias))
    spread(plan, state, balance, both, one, bias * tuning.balance_bias)
    return variances[INSULIN]
