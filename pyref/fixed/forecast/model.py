"""The population model in 16 bits."""

from typing import NamedTuple

import numpy as np

from glucofir.pyref import forecasting as f
from glucofir.pyref.algebra import Matrix
from glucofir.pyref.fixed.arithmetic import INT16_MAX, INT16_MIN, Words, fixed_table
from glucofir.pyref.interface import FORECAST_MINUTES, FRESH_MINUTES
from glucofir.pyref.keys import refuse
from glucofir.pyref.model import PopulationModel

# An int16 saturates just where the floating-point network is clamped.
INPUT_BITS, UNIT_BITS, RISK_BITS = 12, 11, 10
WEIGHT_BITS = range(15, 5, -1)
LARGEST_ROW = 2 * INT16_MAX - 256  # the sizes of a row's weights, so that no input overflows a sum


class Layer(NamedTuple):
    weights: Words  # by unit, then input
    biases: Words  # with the half that rounds a unit
    shift: int  # from a sum to a unit
    least: int  # 0 for rectifiers

    def in_blocks(self) -> Words:
        """The weights as the C's `four_sums` reads them."""
        return self.weights.reshape(len(self.weights) // 4, 4, -1).swapaxes(1, 2).ravel()


def layer_of(weights: Matrix, biases: Matrix, input_bits: object, bits: int, least: int) -> Layer:
    """`weights` is by input, then unit. `input_bits` is one Q, or one for each input."""
    rows = np.ldexp(weights.reshape(len(weights), -1).T, INPUT_BITS - np.asarray(input_bits))
    for weight_bits in WEIGHT_BITS:
        table = fixed_table(rows, weight_bits)
        offsets = fixed_table(biases.ravel(), weight_bits + INPUT_BITS)
        sizes = np.abs(table).sum(axis=1) + (np.abs(offsets) >> 15)
        if np.abs(table).max() <= INT16_MAX and sizes.max() < LARGEST_ROW:
            shift = weight_bits + INPUT_BITS - bits
            return Layer(table, offsets + (1 << (shift - 1)), shift, least)
    refuse("model", "its weights are too large for the integer formats; use pump")


def _units_then_inputs(units: int, inputs: int) -> list[int]:
    return [UNIT_BITS] * units + [INPUT_BITS] * inputs


SEEN_BITS = _units_then_inputs(f.WATCH_UNITS, f.DIRECT_SIGNALS)


def watch_layers(model: PopulationModel) -> dict[str, Layer]:
    """Those of every integer build, by name."""
    return {
        "watch": layer_of(model.watch_weights, model.watch_biases, INPUT_BITS, UNIT_BITS, 0),
        "band": layer_of(model.band_weights, model.band_biases, SEEN_BITS, UNIT_BITS, 0),
        "risk": layer_of(model.risk_weights, model.risk_biases, SEEN_BITS, RISK_BITS, INT16_MIN),
    }


def warning_layer(risk: Layer) -> Layer:
    """The rows that the risk of a low within 30 minutes needs, from a reading of any age."""
    rows = 4 * (f.RISK_WINDOWS.index(FORECAST_MINUTES[0] + FRESH_MINUTES) // 2 + 1)
    return risk._replace(weights=risk.weights[:rows], biases=risk.biases[:rows])


def change_layer(model: PopulationModel) -> Layer:
    return layer_of(model.change_weights, model.change_biases, SEEN_BITS, UNIT_BITS, INT16_MIN)


def course_layers(model: PopulationModel) -> dict[str, Layer]:
    last_bits = _units_then_inputs(f.SECOND_UNITS, f.SIGNALS)
    return {
        "first": layer_of(model.first_weights, model.first_biases, INPUT_BITS, UNIT_BITS, 0),
        "second": layer_of(model.second_weights, model.second_biases, UNIT_BITS, UNIT_BITS, 0),
        "last": layer_of(model.last_weights, model.last_biases, last_bits, UNIT_BITS, INT16_MIN),
    }


def trend_layer() -> Layer:
    """From three of the first signals, and the last one's positive part."""
    weights = np.array(f.UNTREATED_TREND).T
    return layer_of(weights, np.zeros(f.HORIZONS), INPUT_BITS, UNIT_BITS, INT16_MIN)


def guard_layer(stages: int, stage_minutes: float, margin: float) -> Layer:
    """From a row of insulin's effects to the excess of each Bernstein coefficient, in that Q."""
    rows = np.pad(f.dose_guard(stages, stage_minutes), [(0, 1), (0, 0)])
    return layer_of(rows.T, np.append(np.full(stages - 1, margin), 0), INPUT_BITS, INPUT_BITS, 0)
