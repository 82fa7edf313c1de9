"""The parts of training, against answers that are known."""

import numpy as np
import pytest

from glucofir.pyref import forecasting as f
from glucofir.training.engine.signals import followed
from glucofir.training.models import course, network, watch
from glucofir.training.models.groups import in_groups
from glucofir.training.models.lessons import Examples


@pytest.mark.parametrize("recipe", [course.RECIPE, watch.RECIPE])
def test_the_gradients_are_those_of_finite_differences(recipe):
    chance = np.random.default_rng(0)
    inputs = chance.normal(size=(20, len(recipe.jitter)))
    layers = [
        network.Layer(*(each + 0.1 * chance.normal(size=each.shape) for each in layer))
        for layer in network.first_guess(inputs.shape[1], recipe, chance)
    ]
    *given, outputs = network.forward(layers, inputs)
    for layer, gradients in zip(layers, network.backward(layers, given, outputs), strict=True):
        for values, gradient in zip(layer, gradients, strict=True):
            before = (network.forward(layers, inputs)[-1] ** 2).sum() / 2
            values += (nudge := 1e-7 * chance.normal(size=gradient.shape))
            change = (network.forward(layers, inputs)[-1] ** 2).sum() / 2 - before
            assert change == pytest.approx((gradient * nudge).sum(), rel=1e-3)


@pytest.mark.slow
def test_the_watch_network_finds_the_distributions_that_made_its_examples(monkeypatch):
    """The lowest reading is logistic about 1 mmol/L under the level, and changes are normal."""
    monkeypatch.setattr(watch, "RECIPE", watch.RECIPE._replace(steps=700))
    chance, count, windows = np.random.default_rng(0), 20_000, len(f.RISK_WINDOWS)
    glucose, inputs = chance.uniform(4, 14, count), np.zeros((count, f.SIGNALS))
    inputs[:, 4] = chance.normal(3, 0.2, count)
    reaches = chance.logistic(1, 0.5, (count, 2, windows))
    columns = (
        inputs,
        glucose,
        np.zeros((count, f.HORIZONS)),
        chance.normal(5 * inputs[:, [4]] - 15, 1, (count, f.HORIZONS)),
        glucose[:, None, None] + watch.SIDES[:, None] * reaches,
    )
    examples = Examples(*(each.astype(np.float32) for each in columns), np.full(count, 1 / count))
    layers = watch.fit_watch(examples, chance)

    given = np.where(np.arange(f.WATCH_SIGNALS) == 4, 3.1, 0)
    units = np.maximum(given @ layers["watch"].weights + layers["watch"].biases, 0)
    seen = np.append(units, given[: f.DIRECT_SIGNALS])
    changes, band, risk = (
        np.tensordot(seen, layers[name].weights, 1) + layers[name].biases for name in watch.HEADS
    )
    assert changes == pytest.approx([0.5] * 4, abs=0.1)
    assert band[f.ABOVE] == pytest.approx([1.645, 0], abs=0.15)
    assert band[f.BELOW, 0] > band[f.ABOVE, 0]
    assert risk.mean(axis=1).ravel() == pytest.approx([1, 2, 1, 2], abs=0.15)


def test_a_running_mean_in_passes_is_that_of_a_loop():
    targets, rates = np.random.default_rng(0).random((2, 37))
    mean, means = 5.0, []
    for target, rate in zip(targets, rates, strict=True):
        means.append(mean := mean + rate * (target - mean))
    assert followed(targets, rates, 5.0) == pytest.approx(means)


def test_groups_bound_the_padding_and_keep_the_order():
    lengths, groups = [300, 400_000, 17_000, 310, 400_001, 400_002, 16_000], []

    def work(group):
        groups.append(group)
        return [-each for each in group]

    assert in_groups(work, lengths, lengths) == [-each for each in lengths]
    assert groups == [[400_002, 400_001], [400_000], [17_000, 16_000], [310, 300]]
