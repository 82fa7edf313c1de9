"""Fitting a network of rectifiers by Adam with weight decay. It is small enough for numpy."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from glucofir.pyref.kernels import Array

WARM_UP_STEPS = 100
LEAST_DEVIATION = 0.05
NOISE_BATCHES = 16

# From a batch's rows and the network's outputs for them, the slope of the loss by output.
Slope = Callable[[Array, Array], Array]


class Layer(NamedTuple):
    weights: Array
    biases: Array


class Recipe(NamedTuple):
    units: tuple[int, ...]  # of each hidden layer
    direct: int  # the last layer sees the last units, and then so many of the inputs
    outputs: int
    steps: int
    batch: int
    rate: float
    decay: float
    jitter: Array  # in deviations: the noise on each input, which keeps the fit off any one person


def fit_network(
    inputs: Array, shares: Array, recipe: Recipe, slope: Slope, chance: np.random.Generator
) -> list[Layer]:
    """Rows are drawn in proportion to `shares`. The layers take the inputs as they are."""
    sample = inputs[chance.choice(len(inputs), 100_000, p=shares)]
    centres, scales = sample.mean(axis=0), 1 / np.maximum(sample.std(axis=0), LEAST_DEVIATION)
    layers = first_guess(inputs.shape[1], recipe, chance)
    arrays = [each for layer in layers for each in layer]
    means, squares = ([np.zeros_like(each) for each in arrays] for _ in range(2))
    noise = recipe.jitter * chance.normal(size=(NOISE_BATCHES * recipe.batch, inputs.shape[1]))
    noise = noise.astype(np.float32)
    for step, rows in enumerate(chance.choice(len(inputs), (recipe.steps, recipe.batch), p=shares)):
        shaken = noise[chance.integers(len(noise) - recipe.batch) :][: recipe.batch]
        *given, outputs = forward(layers, (inputs[rows] - centres) * scales + shaken)
        gradients = [
            each for layer in backward(layers, given, slope(rows, outputs)) for each in layer
        ]
        rate = recipe.rate * min(step / WARM_UP_STEPS, 1 - step / recipe.steps)
        for values, gradient, mean, square in zip(arrays, gradients, means, squares, strict=True):
            # The small constants keep an idle unit's averages from becoming subnormal, and slow.
            mean += 0.1 * (gradient + 1e-12 - mean)
            square += 0.01 * (gradient**2 + 1e-12 - square)
            decay = recipe.decay * values if values.ndim == 2 else 0
            values -= rate * (mean / (np.sqrt(square) + 1e-4) + decay)
    for layer, count in ((layers[0], len(scales)), (layers[-1], recipe.direct)):
        layer.weights[-count:] *= scales[:count, None]
        layer.biases[:] -= centres[:count] @ layer.weights[-count:]
    return layers


def first_guess(inputs: int, recipe: Recipe, chance: np.random.Generator) -> list[Layer]:
    weights = [
        chance.normal(size=shape) / np.sqrt(shape[0])
        for shape in zip((inputs, *recipe.units), recipe.units, strict=False)
    ]
    of_units = 0.05 * chance.normal(size=(recipe.units[-1], recipe.outputs))
    weights.append(np.pad(of_units, [(0, recipe.direct), (0, 0)]))
    return [Layer(each.astype(np.float32), np.zeros(each.shape[1], np.float32)) for each in weights]


def forward(layers: list[Layer], inputs: Array) -> list[Array]:
    """What each layer is given, and then the outputs."""
    *hidden, last = layers
    given = [inputs]
    for weights, biases in hidden:
        given.append(np.maximum(given[-1] @ weights + biases, 0))
    given[-1] = np.hstack([given[-1], inputs])[:, : len(last.weights)]
    return [*given, given[-1] @ last.weights + last.biases]


def backward(layers: list[Layer], given: list[Array], slope: Array) -> list[Layer]:
    gradients: list[Layer] = []
    for index in reversed(range(len(layers))):
        gradients.insert(0, Layer(given[index].T @ slope, np.ones(len(slope), slope.dtype) @ slope))
        if index:
            units = len(layers[index - 1].biases)
            slope = (slope @ layers[index].weights[:units].T) * (given[index][:, :units] > 0)
    return gradients
