"""The model's two networks, on inputs by row."""

from typing import NamedTuple

import numpy as np

from glucofir.pyref import forecasting as f
from glucofir.pyref.kernels import Array
from glucofir.pyref.model import PopulationModel


class Watch(NamedTuple):
    changes: Array  # by horizon
    near: Array  # the band's reach at the first horizon, by side
    extra: Array  # and what the last adds to it
    reach: Array  # how far the lowest and the highest reading will lie, by side and window
    steepness: Array  # of the log odds, per mmol/L


def watch(model: PopulationModel, inputs: Array) -> Watch:
    units = _units(inputs[:, : f.WATCH_SIGNALS], model.watch_weights, model.watch_biases)
    seen = np.hstack([units, inputs[:, : f.DIRECT_SIGNALS]])
    band = np.tensordot(seen, model.band_weights, 1) + model.band_biases
    risk = np.tensordot(seen, model.risk_weights, 1) + model.risk_biases
    return Watch(
        _limited(seen @ model.change_weights + model.change_biases, f.LARGEST_CHANGE),
        np.clip(band[..., 0], *f.NEAR_REACHES),
        np.clip(band[..., 1], *f.EXTRA_REACHES),
        _limited(risk[..., 0], f.LARGEST_RISK_REACH),
        np.clip(risk[..., 1], *f.STEEPNESSES),
    )


def course(model: PopulationModel, inputs: Array) -> Array:
    """The changes by horizon, beyond the doses' share."""
    first = _units(inputs, model.first_weights, model.first_biases)
    seen = np.hstack([_units(first, model.second_weights, model.second_biases), inputs])
    return _limited(seen @ model.last_weights + model.last_biases, f.LARGEST_CHANGE)


def _units(inputs: Array, weights: Array, biases: Array) -> Array:
    return np.asarray(np.clip(inputs @ weights + biases, 0, f.UNIT_LIMIT))


def _limited(values: Array, limit: float) -> Array:
    return np.asarray(np.clip(values, -limit, limit))
