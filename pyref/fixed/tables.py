"""The floating-point estimator's tables in integers. Each gets as many bits as cannot overflow."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from glucofir.pyref.algebra import Matrix
from glucofir.pyref.common.basis import Shapes
from glucofir.pyref.common.tuning import Pair
from glucofir.pyref.fixed.arithmetic import INT16_MAX, Words, fixed_table
from glucofir.pyref.fixed.logarithms import log_constant
from glucofir.pyref.fixed.vectors import triangle, unfolded
from glucofir.pyref.floating.learn import sizes
from glucofir.pyref.floating.plan import FloatingPlan
from glucofir.pyref.interface import CARBS, INSULIN
from glucofir.pyref.keys import refuse

INPUTS = (INSULIN, CARBS)
TERM_UNIT = 945  # makes 4ᵏ ÷ k! whole for every stage, and their sum under 2¹⁶
TOO_LARGE = "its numbers are too large for the integer formats; use pump"


class Table(NamedTuple):
    values: Words
    bits: int


def finest(
    key: str, bits: range, make: Callable[[int], Words], fits: Callable[[Words], bool]
) -> Table:
    """With the most bits at which the sizes of its entries fit. `key` is where it comes from."""
    for count in reversed(bits):
        sizes = np.abs(values := make(count))
        if sizes.max() <= INT16_MAX and fits(sizes):
            return Table(values, count)
    refuse(key, TOO_LARGE)


def summing_to(most: int, values: Matrix, bits: range) -> Table:
    """No row's sizes add up to more than `most`."""
    return finest(
        "prior", bits, lambda n: fixed_table(values, n), lambda s: s.sum(axis=-1).max() <= most
    )


def logs_of(values: Pair) -> list[int]:
    return [log_constant(value) for value in values]


class Tables:
    """From the same method's plan in float64."""

    def __init__(self, exact: FloatingPlan) -> None:
        config, tuning, shapes = exact.config, exact.tuning, exact.shapes
        prior, step = shapes.make_basis(), config.step_minutes

        rates = [step / minutes for minutes in tuning.stage_minutes]
        self.stage_rates = fixed_table(rates, 20).tolist()
        stages = range(config.stages)
        self.per_counts = fixed_table([1 / k for k in stages[1:]]).tolist()
        self.term_factors = [TERM_UNIT * 4**k // math.factorial(k) for k in stages]
        next_step = [stage_changes(shapes, which, step) for which in INPUTS]
        self.step_changes = fixed_table(next_step, 18)

        self.places = unfolded(np.arange(config.unknowns * (config.unknowns + 1) // 2))
        self.basis = basis_table(np.column_stack([prior.columns, prior.mean]).T)
        slopes = sizes.size_slopes(shapes, prior, tuning.bounds)
        slopes = np.pad(slopes, [(0, 0), (0, config.unknowns - config.weights)])
        self.size_slopes = summing_to(1 << 15, slopes, range(8, 16))
        rows, columns = triangle(config.weights)
        pairs = slopes[INSULIN, rows] * slopes[INSULIN, columns] * (1 + (rows != columns))
        self.drop_variance = summing_to(65000, pairs, range(8, 20))  # so any words fit
        direction = sizes.insulin_direction(shapes, prior)
        self.insulin_direction = summing_to(1 << 16, direction, range(6, 16))
        self.start_heights = [log_constant(abs(height)) for height in exact.start_peaks[1]]

        self.mark_lags = shapes.mark_lags()
        self.mean_at_marks = fixed_table(exact.mean_at_marks, 10)
        self.projection = summing_to(1 << 17, shapes.projection(prior.columns), range(8, 16))

        self.size_biases = logs_of(tuning.intervals.size_bias)
        self.peak_biases = logs_of(tuning.intervals.peak_bias)
        self.duration_biases = logs_of(exact.duration_bias)


def stage_changes(shapes: Shapes, which: int, minutes: int) -> Matrix:
    """What a unit in one stage adds to each from there on, in that time."""
    return shapes.impulse(which, minutes) - shapes.impulse(which, 0)


def basis_table(rows: Matrix) -> Table:
    """By channel and stage. Neighbouring stages are alike, so each passes its error on."""

    def make(bits: int) -> Words:
        sums = fixed_table(np.cumsum(rows.reshape(len(rows), 2, -1), axis=2), bits)
        return np.diff(sums, axis=2, prepend=0).reshape(rows.shape)

    def fits(sizes: Words) -> bool:
        """Times a cascade, and times θ."""
        return bool(sizes.sum(axis=1).max() < 1 << 17 and sizes.sum(axis=0).max() < 65000)

    return finest("prior", range(6, 9), make, fits)
