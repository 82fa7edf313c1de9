"""The population model in 16 bits, with each layer cut into parts of equal work."""

import math
from typing import NamedTuple

import numpy as np

from glucofir.pyref.algebra import Matrix
from glucofir.pyref.fixed.arithmetic import INT16_MAX, INT16_MIN, Words, fixed_table, words
from glucofir.pyref.fixed.forecast.tables import ForecastTables
from glucofir.pyref.fixed.tables import TOO_LARGE, finest
from glucofir.pyref.floating.plan import FloatingPlan
from glucofir.pyref.keys import refuse
from glucofir.pyref.model import HORIZONS, PERSONAL_SIGNALS, SECOND_UNITS

INPUT_BITS, FEATURE_BITS, SLOT_BITS, KEPT_BITS = 12, 11, 9, 5
PARTS = 3  # one for each step of a window


class Activations(NamedTuple):
    largest: Matrix  # the size of each, whatever the signals
    bits: int


class Layer(NamedTuple):
    weights: Words  # by unit, then input
    biases: Words  # with the half that rounds a unit
    shift: int  # from a sum to a unit
    least: int  # 0 for rectifiers


class Network:
    def __init__(self, exact: FloatingPlan, tables: ForecastTables) -> None:
        model, input_limit = exact.model, exact.tuning.signals.limit
        if not all(2**-20 <= scale < 256 for scale in model.scales):
            refuse("model", TOO_LARGE)
        # A shift does most of each signal's scaling, and the weights do the rest.
        halves, exponents = np.frexp(model.scales)
        rests, self.shifts = 2 * halves, words(21 - INPUT_BITS - exponents)
        self.centres = fixed_table(model.centres, 20) - (1 << (self.shifts - 1))
        self.limits = fixed_table(input_limit / rests, INPUT_BITS)
        self.standards = np.column_stack([self.centres, self.shifts, self.limits]).tolist()
        self.personal_scales = fixed_table(rests[PERSONAL_SIGNALS], 14)

        inputs = Activations(input_limit / rests, INPUT_BITS)
        first_weights = model.first_weights * rests[:, None]
        first = activations_of(first_weights, model.first_biases, inputs)
        second = activations_of(model.second_weights, model.second_biases, first)
        of_units, of_inputs = np.split(model.last_weights, [SECOND_UNITS])
        self.first = layer_of(first_weights, model.first_biases, inputs, first.bits, 0)
        self.second = layer_of(model.second_weights, model.second_biases, first, second.bits, 0)
        self.last = layer_of(of_units, 0 * model.last_biases, second, SLOT_BITS, INT16_MIN)
        self.linear = layer_of(
            of_inputs * rests[:, None], model.last_biases, inputs, SLOT_BITS, INT16_MIN
        )

        # From what `find_flow` keeps, to the doses' share of each horizon.
        changes = np.vstack([each.T for each in np.split(tables.changes_ahead, 2)])
        shares = exact.tuning.forecast.dose_share * np.ldexp(changes, -15)
        kept = Activations(np.zeros(len(shares)), KEPT_BITS)
        of_doses = layer_of(shares, np.zeros(HORIZONS), kept, SLOT_BITS, INT16_MIN)
        self.layers = (self.first, self.second, self.last, self.linear, of_doses)
        self.biases = np.concatenate([layer.biases for layer in self.layers])

        by_knot = fixed_table(model.bands, 9).transpose(1, 2, 0)
        self.bands = by_knot.reshape(len(by_knot), -1)


def activations_of(weights: Matrix, biases: Matrix, inputs: Activations) -> Activations:
    """With as many bits as no signal can overflow."""
    sums = [math.fsum(column) for column in np.abs(weights.T) * inputs.largest]
    largest = np.maximum(np.array(sums) + biases, 0)
    table = finest("model", range(6, 13), lambda n: fixed_table(1.01 * largest, n), lambda _: True)
    return Activations(largest, table.bits)


def layer_of(weights: Matrix, biases: Matrix, inputs: Activations, bits: int, least: int) -> Layer:
    """No 16-bit inputs can overflow its sums. It is padded to whole pairs of units in each part."""
    padding = -len(biases) % (2 * PARTS)
    with_biases = np.column_stack([weights.T, np.ldexp(biases, inputs.bits - 15)])
    table = finest(
        "model",
        range(max(8, bits - inputs.bits + 1), 16),
        lambda n: fixed_table(with_biases, n),
        lambda sizes: sizes.sum(axis=1).max() < 2 * INT16_MAX - 256,
    )
    shift = table.bits + inputs.bits - bits
    offsets = fixed_table(biases, table.bits + inputs.bits) + (1 << (shift - 1))
    rows = np.pad(table.values[:, :-1], [(0, padding), (0, 0)])
    return Layer(rows, np.pad(offsets, (0, padding)), shift, least)
