"""The layers of the networks, and the watch network, which gives the band and the risks."""

import numpy as np

from glucofir.pyref.fixed.arithmetic import INT16_MAX, INT16_MIN, Words, clipped
from glucofir.pyref.fixed.forecast.model import Layer
from glucofir.pyref.fixed.forecast.plan import WatchPlan
from glucofir.pyref.fixed.forecast.state import REACHES, WatchState
from glucofir.pyref.forecasting import DIRECT_SIGNALS, SEEN
from glucofir.pyref.kernels import Array


def four_sums(biases: Words, weights: Words, inputs: Array) -> Words:
    """Or any number of them: only the C works in blocks."""
    return np.asarray(biases + weights @ inputs[: weights.shape[1]])


def as_units(layer: Layer, sums: Words) -> Words:
    return clipped(sums >> layer.shift, layer.least, INT16_MAX)


def run_units(layer: Layer, inputs: Array, rows: slice) -> Words:
    return as_units(layer, four_sums(layer.biases[rows], layer.weights[rows], inputs))


def run_layer(layer: Layer, inputs: Array) -> Words:
    return run_units(layer, inputs, slice(None))


def as_inputs(plan: WatchPlan, signals: Words) -> Words:
    return clipped(signals >> plan.watch_tables.input_shifts, INT16_MIN, INT16_MAX)


def run_watch(plan: WatchPlan, state: WatchState, inputs: Words) -> None:
    state.given[:SEEN] = np.append(run_layer(plan.layers["watch"], inputs), inputs[:DIRECT_SIGNALS])
    reaches = run_layer(plan.layers["band"], state.given)
    state.given[REACHES] = np.maximum(reaches, [plan.band.least_near, 0] * 2)
