"""Directions in θ that the protections look along, in float64."""

import numpy as np

from glucofir.pyref import algebra
from glucofir.pyref.algebra import Matrix
from glucofir.pyref.common.basis import Basis, Shapes
from glucofir.pyref.floating.learn.tuning import BoundTuning
from glucofir.pyref.interface import CARBS, INSULIN, MARK_MINUTES


def size_slopes(shapes: Shapes, prior: Basis, tuning: BoundTuning) -> Matrix:
    """1 + row·θ is a response over the prior's: insulin and carbs at the peak, then early on."""
    peaks, early = [], []
    for which, sign in ((INSULIN, -1), (CARBS, 1)):
        terms = sign * shapes.terms_by_lag(which)
        curve = algebra.product(terms, prior.mean[:, None])[:, 0]
        slopes = algebra.product(terms, prior.columns) / np.maximum(curve, 1e-6)[:, None]
        peak, lag = curve.argmax(), tuning.early_minutes[which] // shapes.config.step_minutes
        peaks.append(slopes[peak])
        early.append(slopes[lag if curve[lag] > tuning.least_early * curve[peak] else peak])
    return np.array(peaks + early)


def insulin_direction(shapes: Shapes, prior: Basis) -> Matrix:
    """The change in θ that adds the prior's insulin response once more, and leaves carbs alone."""
    marks = algebra.product(shapes.mark_terms(), prior.mean[:, None])
    marks[len(MARK_MINUTES) :] = 0
    return algebra.product(shapes.projection(prior.columns), marks)[:, 0]
