"""Fitting the watch network: a sensor's changes, the band, and the risks, all at once."""

import math

import numpy as np

from glucofir.pyref import forecasting as f
from glucofir.pyref.interface import MGDL_PER_MMOL
from glucofir.pyref.kernels import Array
from glucofir.pyref.model import WATCH_LAYERS
from glucofir.training.engine.forecast import logistic
from glucofir.training.models.course import HORIZON_WEIGHTS, SHAKEN, TYPICAL_CHANGES_MMOL
from glucofir.training.models.lessons import Examples
from glucofir.training.models.network import Layer, Recipe, fit_network

SIDES = np.array([-1, 1], np.float32)
MISSED_SHARE = 0.05  # on each side of the band
# Some people's lows go far deeper than others'. So at these levels fewer may fall under the band,
# and each counts for more.
LOW_LEVELS_MMOL, LOW_MISSED_SHARES, LOW_WEIGHTS = (4.0, 6.0), (0.02, MISSED_SHARE), (6.0, 1.0)
# The risks are taught at these thresholds, by side, and each counts so much.
THRESHOLDS_MGDL = ((54, 62, 70, 80, 90, 100), (180, 200, 225, 250, 275, 300))
THRESHOLD_WEIGHTS = ((5, 3, 3, 1, 0.4, 0.3), (0.25,) * 6)
WINDOW_WEIGHTS = np.array([2, 5, 1, 0.3, 0.5, 0.2, 0.2, 0.1, 0.1, 0.5], np.float32)
# Someone who was seldom low must be warned too, so the fit may not lean on a person's history.
OF_HISTORY = np.isin(f.SIGNAL_NAMES, ("often_low", "spread"))
NEAR_MISS_MMOL = 0.1  # a reading this near a threshold counts as partly past it

# Each output is its start plus its scale times what the network gives.
HEADS: dict[str, tuple[float | Array, float | Array]] = {
    "change": (0, TYPICAL_CHANGES_MMOL),
    "band": (1.5, 0.5),
    "risk": (np.array([[0.5, 2], [0.5, 1]])[:, None], np.array([[0.5, 1], [1, 0.5]])[:, None]),
}
SHAPES = {name: WATCH_LAYERS[name][1:] for name in HEADS}
STARTS, SCALES = np.hstack(
    [[np.broadcast_to(each, SHAPES[name]).ravel() for each in HEADS[name]] for name in HEADS]
).astype(np.float32)
RECIPE = Recipe(
    units=(f.WATCH_UNITS,),
    direct=f.DIRECT_SIGNALS,
    outputs=len(SCALES),
    steps=5000,
    batch=512,
    rate=0.015,
    decay=0.02,
    jitter=np.where(OF_HISTORY, 0.5, 0.05 * SHAKEN)[: f.WATCH_SIGNALS],
)


def fit_watch(examples: Examples, chance: np.random.Generator) -> dict[str, Layer]:
    def slope(rows: Array, outputs: Array) -> Array:
        changes, band, risk = _heads(STARTS + SCALES * outputs)
        errors = examples.changes_mmol[rows] - changes
        slopes = (
            -HORIZON_WEIGHTS * np.nan_to_num(errors) / TYPICAL_CHANGES_MMOL**2,
            band_slope(band, examples.glucose_mmol[rows], errors),
            risk_slope(risk, examples.glucose_mmol[rows], examples.extremes_mmol[rows]),
        )
        return np.asarray(SCALES * np.hstack([each.reshape(len(rows), -1) for each in slopes]))

    inputs = np.ascontiguousarray(examples.inputs[:, : f.WATCH_SIGNALS])
    hidden, last = fit_network(inputs, examples.shares, RECIPE, slope, chance)
    weights, biases = _heads(SCALES * last.weights), _heads(STARTS + SCALES * last.biases)
    return {"watch": hidden, **dict(zip(HEADS, map(Layer, weights, biases), strict=True))}


def band_slope(band: Array, glucose: Array, errors: Array) -> Array:
    """Of the quantile loss, at every horizon. `band` is by row, side and (near, extra)."""
    shares = np.array([np.ones(f.HORIZONS), f.BAND_SHARES[: f.HORIZONS]], band.dtype)
    missed = SIDES[:, None] * errors[:, None] > band @ shares
    levels = np.column_stack([glucose, np.full(len(glucose), np.inf)])[..., None]
    wanted, weights = (
        np.interp(levels, LOW_LEVELS_MMOL, x) for x in (LOW_MISSED_SHARES, LOW_WEIGHTS)
    )
    by_horizon = weights * (wanted - missed) * np.isfinite(errors)[:, None]
    return np.asarray(by_horizon.astype(band.dtype) @ shares.T)


def risk_slope(risk: Array, glucose: Array, extremes: Array) -> Array:
    """Of the log loss. `risk` is by row, side, window and (reach, steepness)."""
    signs, steepness = SIDES[:, None], np.clip(risk[..., 1], *f.STEEPNESSES)
    thresholds, weights = (
        np.array(table, risk.dtype).T[:, None, :, None]
        for table in (THRESHOLDS_MGDL, THRESHOLD_WEIGHTS)
    )
    thresholds = signs * thresholds / MGDL_PER_MMOL
    beyond = (signs * glucose[:, None, None] + risk[..., 0]) - thresholds
    passed = logistic((signs * np.nan_to_num(extremes) - thresholds) / NEAR_MISS_MMOL)
    errors = weights * (logistic(steepness * beyond) - passed)
    slopes = np.stack([steepness * errors.sum(axis=0), (beyond * errors).sum(axis=0)], axis=-1)
    return np.asarray(slopes * (WINDOW_WEIGHTS * np.isfinite(extremes))[..., None])


def _heads(values: Array) -> list[Array]:
    """The last axis, cut into the shape of each head."""
    cuts = np.cumsum([math.prod(shape) for shape in SHAPES.values()])[:-1]
    parts = zip(np.split(values, cuts, axis=-1), SHAPES.values(), strict=True)
    return [part.reshape(*values.shape[:-1], *shape) for part, shape in parts]
