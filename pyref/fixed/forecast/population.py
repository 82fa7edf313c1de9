"""The population's forecast: a small network that sees no new dose, and a share of the doses."""

from typing import NamedTuple

import numpy as np

from glucofir.pyref.fixed.arithmetic import (
    INT16_MAX,
    Words,
    clipped,
    limited,
    product,
    rounded,
    words,
)
from glucofir.pyref.fixed.forecast.model import FEATURE_BITS, PARTS, Layer
from glucofir.pyref.fixed.forecast.signals import gather_signals
from glucofir.pyref.fixed.forecast.state import BY_DOSES, DEEP, LINEAR, READING
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.kernels import Array
from glucofir.pyref.model import HORIZONS, LOG_ODDS, PERSONAL_SIGNALS, SIGNALS, SPREAD


class Opinion(NamedTuple):
    """What a finished slot says."""

    features: Words  # of the personal correction, in Q11
    expected: Words  # glucose, by horizon
    spread: int  # in Q12
    log_odds: int  # of a low, before the doses


def standardise(plan: FixedPlan, signals: Words) -> Words:
    network = plan.network
    inputs = (signals - network.centres) >> network.shifts
    return words(inputs.clip(-network.limits, network.limits))


def open_slot(plan: FixedPlan, state: FixedState, slot: Array) -> Words:
    """Fill in what a slot keeps of the network's inputs, and return them."""
    inputs = standardise(plan, gather_signals(plan, state))
    slot[:LINEAR] = (inputs[PERSONAL_SIGNALS] * plan.network.personal_scales) >> 14
    slot[READING] = min(rounded(state.glucose, 7), INT16_MAX)
    return inputs


def run_layer(layer: Layer, units: Array, inputs: Array, part: int) -> None:
    count = len(layer.biases) // PARTS
    rows = slice(part * count, (part + 1) * count)
    sums = layer.weights[rows] @ inputs[: layer.weights.shape[1]] + layer.biases[rows]
    units[rows] = clipped(sums >> layer.shift, layer.least, INT16_MAX)


def slot_of(plan: FixedPlan, state: FixedState, windows: int) -> Array:
    """The slot that is so many windows old."""
    return np.asarray(state.slots[(state.slot - windows) % plan.population.slots])


def advance_network(plan: FixedPlan, state: FixedState) -> None:
    """One part of each layer. A filed slot passes through one layer in each of three windows."""
    part, even, odd = state.window_phase, state.slot % 2, 1 - state.slot % 2
    first, second, last, linear, of_doses = plan.network.layers
    run_layer(of_doses, slot_of(plan, state, 1)[BY_DOSES:], state.inputs[odd, SIGNALS:], part)
    run_layer(first, state.first[odd], state.inputs[odd], part)
    run_layer(linear, slot_of(plan, state, 1)[LINEAR:], state.inputs[odd], part)
    run_layer(second, state.second[even], state.first[even], part)
    run_layer(last, slot_of(plan, state, 3)[DEEP:], state.second[odd], part)


def run_network(plan: FixedPlan, slot: Array, inputs: Words) -> None:
    """All of it at once, but for the doses."""
    first, second = (0 * layer.biases for layer in plan.network.layers[:2])
    ends = ((first, inputs), (second, first), (slot[DEEP:], second), (slot[LINEAR:], inputs))
    for layer, (units, given) in zip(plan.network.layers, ends, strict=False):
        for part in range(PARTS):
            run_layer(layer, units, given, part)


def output_of(slot: Words) -> Words:
    """Each of the network's."""
    return (slot[LINEAR:DEEP] + slot[DEEP:BY_DOSES]) << 7


def read_slot(plan: FixedPlan, slot: Words) -> Opinion:
    c, outputs = plan.population, output_of(slot)
    changes = product(outputs[[0, HORIZONS - 1]], words([c.near_scale, c.far_scale]))
    own = [1 << FEATURE_BITS, *clipped(changes, -c.feature_limit, c.feature_limit)]
    return Opinion(
        features=words([*own, *(slot[:LINEAR] >> 1)]),
        expected=(((slot[READING] + slot[BY_DOSES:READING]) << 7) + outputs)[:HORIZONS],
        spread=limited(outputs[SPREAD] >> 4, c.least_spread, c.most_spread),
        log_odds=int(outputs[LOG_ODDS]),
    )
