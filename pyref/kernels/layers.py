"""A network's layers in 16-bit integers. Their sums are exact, so any order gives the same bits.

Each layer gets as many fractional bits as its largest possible sum leaves room for. So nothing
overflows, whatever the model and the inputs.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from glucofir.pyref.kernels.scalars import Array
from glucofir.pyref.kernels.vectors import LANES

INPUTS_AT_ONCE = 8
FULL_SCALE = 1 << 15
INPUT_BITS, UNIT_BITS = 12, 11  # fractional, so an input is within ±8 and a unit under 16
PER_COUNT = 2.0**-INPUT_BITS
MOST_SUM_BITS = 28


class Layer(NamedTuple):
    weights: Array  # by unit, then input; padded with zeros to whole blocks
    biases: Array
    bits: int  # fractional, of a sum

    @staticmethod
    def of(weights: Array, biases: Array, input_bits: Sequence[int], hidden: bool) -> "Layer":
        """From real weights by input and then unit. Units come in fours."""
        per_count = weights.reshape(len(input_bits), -1).T / (1 << np.array(input_bits))
        per_count = np.pad(per_count, ((0, 0), (0, -len(input_bits) % INPUTS_AT_ONCE)))

        def with_bits(bits: int) -> Layer:
            half = (hidden << bits) >> (UNIT_BITS + 1)  # so that a unit is rounded
            counts = (np.rint(each * 2.0**bits).astype(int) for each in (per_count, biases.ravel()))
            return Layer(next(counts), next(counts) + half, bits)

        return next(filter(Layer.fits, map(with_bits, range(MOST_SUM_BITS, UNIT_BITS - 1, -1))))

    def fits(self) -> bool:
        sizes = np.abs(self.weights)
        largest = sizes.sum(axis=1) * FULL_SCALE + np.abs(self.biases)
        return bool(sizes.max() < FULL_SCALE and largest.max() < 2**31)

    @property
    def in_blocks(self) -> Array:
        """As the C stores the weights: eight inputs of one unit, and so on for four units."""
        blocks = self.weights.reshape(len(self.biases) // LANES, LANES, -1, INPUTS_AT_ONCE)
        return blocks.transpose(0, 2, 1, 3).ravel()


def as_input(x: Array) -> Array:
    """Towards zero, and held within 16 bits. A NaN gives zero."""
    return np.where(x == x, np.minimum(np.maximum(x, -FULL_SCALE), FULL_SCALE - 1), 0).astype(int)


def layer_sums(layer: Layer, inputs: Array) -> Array:
    sums: Array = layer.weights[:, : len(inputs)] @ inputs + layer.biases
    return sums


def hidden_layer(layer: Layer, inputs: Array) -> Array:
    units = layer_sums(layer, inputs) >> (layer.bits - UNIT_BITS)
    return np.asarray(np.minimum(np.maximum(units, 0), FULL_SCALE - 1))


def output_layer(layer: Layer, inputs: Array, real: type) -> Array:
    return np.asarray(layer_sums(layer, inputs).astype(real) * 2.0**-layer.bits)
