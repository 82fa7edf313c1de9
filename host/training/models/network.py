"""Fitting the network by Adam with weight decay. It is small enough for numpy."""

from collections.abc import Callable

import numpy as np

from glucofir.pyref.kernels import Array
from glucofir.pyref.model import ARRAYS, LOG_ODDS, SPREAD

LAYERS = ("first", "second", "last")
NAMES = [f"{layer}_{part}" for layer in LAYERS for part in ("weights", "biases")]
STEPS, BATCH = 3000, 1024
RATE, WARM_UP_STEPS = 0.008, 100
DECAY = 0.3
RARE_LOG_ODDS = -3.5

Weights = dict[str, Array]
# From a batch's rows and the network's outputs for them, the slope of the loss by output.
Slope = Callable[[Array, Array], Array]


def fit_network(inputs: Array, jitter: Array, slope: Slope, seed: int) -> Weights:
    """`jitter` is the noise added to each input, which keeps the fit off any one person."""
    chance = np.random.default_rng(seed)
    weights = first_guess(chance)
    means, squares = ({name: np.zeros_like(w) for name, w in weights.items()} for _ in range(2))
    noise = (jitter * chance.normal(size=(16 * BATCH, inputs.shape[1]))).astype(np.float32)
    for step in range(STEPS):
        rows, offset = chance.integers(len(inputs), size=BATCH), chance.integers(15 * BATCH)
        layers = forward(weights, inputs[rows] + noise[offset : offset + BATCH])
        rate = RATE * min(step / WARM_UP_STEPS, 1 - step / STEPS)
        for name, gradient in backward(weights, layers, slope(rows, layers[-1])).items():
            # The small constants keep an idle unit's averages from becoming subnormal, and slow.
            means[name] += 0.1 * (gradient + 1e-12 - means[name])
            squares[name] += 0.01 * (gradient**2 + 1e-12 - squares[name])
            decay = DECAY * weights[name] if name.endswith("weights") else 0
            weights[name] -= rate * (means[name] / (np.sqrt(squares[name]) + 1e-4) + decay)
    return weights


def first_guess(chance: np.random.Generator) -> Weights:
    weights = {name: np.zeros(ARRAYS[name][0], np.float32) for name in NAMES}
    for name in ("first_weights", "second_weights"):
        weights[name][:] = chance.normal(size=weights[name].shape) / np.sqrt(len(weights[name]))
    of_units = weights["last_weights"][: len(weights["second_biases"])]
    of_units[:] = 0.1 * chance.normal(size=of_units.shape)
    weights["last_biases"][[LOG_ODDS, SPREAD]] = RARE_LOG_ODDS, 1
    return weights


def forward(weights: Weights, inputs: Array) -> list[Array]:
    """What each layer is given, and then the outputs."""
    first = np.maximum(inputs @ weights["first_weights"] + weights["first_biases"], 0)
    second = np.maximum(first @ weights["second_weights"] + weights["second_biases"], 0)
    both = np.hstack([second, inputs])
    return [inputs, first, both, both @ weights["last_weights"] + weights["last_biases"]]


def backward(weights: Weights, layers: list[Array], slope: Array) -> Weights:
    gradients = {}
    for index in reversed(range(len(LAYERS))):
        layer, given = LAYERS[index], layers[index]
        gradients[f"{layer}_weights"] = given.T @ slope
        gradients[f"{layer}_biases"] = np.ones(len(slope), slope.dtype) @ slope
        if index:
            units = len(weights[f"{LAYERS[index - 1]}_biases"])
            slope = (slope @ weights[f"{layer}_weights"][:units].T) * (given[:, :units] > 0)
    return gradients


def logistic(x: Array) -> Array:
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * x))
