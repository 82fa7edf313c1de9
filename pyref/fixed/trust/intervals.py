"""The read-outs' 90% intervals, from θ's covariance and an allowance for bias."""

from typing import NamedTuple

from glucofir.pyref.api.structs import Record
from glucofir.pyref.fixed.arithmetic import Words, words
from glucofir.pyref.fixed.learn.cascade import impulse_after
from glucofir.pyref.fixed.learn.inverse import inverse_times, variance_along
from glucofir.pyref.fixed.learn.portions import is_mislogged
from glucofir.pyref.fixed.logarithms import (
    bits,
    exp_of,
    in_millionths,
    log_of,
    log_of_one_plus,
    scaled,
)
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.responses import Response, next_lag, response_to
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.fixed.vectors import dots, narrow, top_bit_of
from glucofir.pyref.interface import INSULIN


class Shape(NamedTuple):
    """One response, and where its figures go."""

    model: Response
    size: Record
    peak: Record
    duration: Record
    height: int  # as from `response_to`; positive if it has its proper sign
    peak_lag: int
    half_lag: int  # 0 if it has not fallen to half by its last lag


def normalise(x: Words) -> tuple[Words, int]:
    """Within 2¹⁴, and the bits that it lost."""
    shift = max(top_bit_of(x) - 13, 0)
    return narrow(x, shift, 1 << 14), shift


def find_slope(plan: FixedPlan, of: Response, impulse: Words, unit: int) -> Words:
    """How θ moves the response to `impulse`, in Q20 of 2 to the `unit`."""
    basis = plan.tables.basis.values[: plan.config.weights].reshape(-1, 2, len(impulse))
    log = bits(20 - plan.units.basis_bits + of.q) - unit
    slope = [scaled(effect, log, 28) for effect in dots(impulse, basis[:, of.which])]
    return words([*slope, 0])  # the resting level moves no response


def interval_factor(plan: FixedPlan, relative: int, bias: int) -> int:
    """An interval's top over its middle, in Q12, from the logarithms of a variance and a bias."""
    error = bias + (log_of_one_plus(relative - 2 * bias) >> 1)
    reach = min(exp_of(error + plan.intervals.log_z90 + bits(12), 15), plan.intervals.widest)
    # ≈ exp(reach)
    return 4096 + reach + ((reach * reach) >> 13)


def log_bias(plan: FixedPlan, state: FixedState) -> int:
    """The surplus makes up for most of a careless log, but not all."""
    return plan.intervals.log_mislogged_bias if is_mislogged(plan, state) else 0


def spread(plan: FixedPlan, state: FixedState, figure: Record, slope: Words, bias: int) -> int:
    """Give `figure` the interval that goes with a relative error of slopeᵀδθ.

    Returns the logarithm of that error's variance.
    """
    z, shift = normalise(slope)
    along = variance_along(z, inverse_times(state.inverse, z))
    variance = log_of(max(along, 0)) + (state.growth >> 12) - bits(1)
    relative = variance - bits(2 * (20 - shift) - 5)
    factor = log_of(interval_factor(plan, relative, bias)) - bits(12)
    figure["prior_share_ppm"] = in_millionths(variance - log_of(((z * z) >> 5).sum()))
    figure["low"], figure["high"] = (scaled(figure["value"], log, 30) for log in (-factor, factor))
    return relative


def timing_intervals(plan: FixedPlan, state: FixedState, shape: Shape, bias: int) -> None:
    """By the delta method: a peak moves by δslope ÷ curvature, a crossing by δvalue ÷ slope."""
    of, which = shape.model, shape.model.which
    peak, half = max(shape.peak_lag, 1), max(shape.half_lag, 1)
    before = impulse_after(plan, which, peak - 1, 27)
    after = next_lag(plan, at_peak := next_lag(plan, before, which), which)
    bend = ((response_to(of, before) + response_to(of, after)) >> 1) - response_to(of, at_peak)
    slope = find_slope(plan, of, (after - before) >> 1, log_of(bend) + log_of(2 * peak))
    spread(plan, state, shape.peak, slope, bias + plan.tables.peak_biases[which])

    before = impulse_after(plan, which, half - 1, 27)
    at_half = next_lag(plan, before, which)
    unit = log_of(response_to(of, at_half) - response_to(of, before)) + log_of(half) - bits(1)
    slope = find_slope(plan, of, (at_half - (at_peak >> 1)) >> 1, unit)
    spread(plan, state, shape.duration, slope, bias + plan.tables.duration_biases[which])


def size_intervals(
    plan: FixedPlan, state: FixedState, shapes: list[Shape], balance: Record, bias: int
) -> int:
    """Of both sizes and their balance. Returns the logarithm of the drop's relative variance."""
    slopes, variances = [], []
    for which, shape in enumerate(shapes):
        impulse = impulse_after(plan, which, shape.peak_lag, 27)
        slopes.append(slope := find_slope(plan, shape.model, impulse, log_of(shape.height)))
        size_bias = bias + plan.tables.size_biases[which]
        variances.append(spread(plan, state, shape.size, slope, size_bias))
    spread(plan, state, balance, words(slopes).sum(axis=0), bias + plan.intervals.log_balance_bias)
    return variances[INSULIN]
