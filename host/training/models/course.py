"""Fitting the course network: the changes that the doses' share leaves, by squared error."""

import numpy as np

from glucofir.pyref import forecasting as f
from glucofir.pyref.kernels import Array
from glucofir.training.models.lessons import Examples
from glucofir.training.models.network import Layer, Recipe, fit_network

TYPICAL_CHANGES_MMOL = np.array([1.2, 1.9, 2.3, 2.6], np.float32)
HORIZON_WEIGHTS = np.array([1, 1, 0.5, 1], np.float32)
# Slopes and levels are exact. The other signals could tell people apart.
SHAKEN = np.array([not name.startswith(("slope_", "level")) for name in f.SIGNAL_NAMES])
RIDGE = 1e-4
RECIPE = Recipe(
    units=(f.FIRST_UNITS, f.SECOND_UNITS),
    direct=f.SIGNALS,
    outputs=f.HORIZONS,
    steps=4000,
    batch=1024,
    rate=0.008,
    decay=0.15,
    jitter=0.12 * SHAKEN,
)


def fit_course(examples: Examples, chance: np.random.Generator) -> dict[str, Layer]:
    targets = (examples.changes_mmol - f.DOSE_SHARE * _to_come(examples)) / TYPICAL_CHANGES_MMOL

    def slope(rows: Array, outputs: Array) -> Array:
        return np.asarray(HORIZON_WEIGHTS * np.nan_to_num(outputs - targets[rows]))

    first, second, last = fit_network(examples.inputs, examples.shares, RECIPE, slope, chance)
    in_mmol = Layer(*(each * TYPICAL_CHANGES_MMOL for each in last))
    return {"first": first, "second": second, "last": in_mmol}


def _to_come(examples: Examples) -> Array:
    """People whose doses are not known took some too. Theirs are what the signals suggest."""
    known = np.isfinite(examples.to_come_mmol[:, :1])
    signals = np.pad(examples.inputs, [(0, 0), (0, 1)], constant_values=1)
    weighted = (signals * (known * examples.shares[:, None]).astype(signals.dtype)).T
    moments = weighted @ signals + RIDGE * np.eye(len(weighted), dtype=signals.dtype)
    weights = np.linalg.solve(moments, weighted @ np.nan_to_num(examples.to_come_mmol))
    return np.where(known, examples.to_come_mmol, signals @ weights)
