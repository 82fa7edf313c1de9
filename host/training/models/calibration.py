"""What is set after the network is fitted: its band, the scale of its risk, and its warning."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from glucofir.pyref.kernels import Array
from glucofir.pyref.model import ARRAYS, LOG_ODDS, PopulationModel
from glucofir.training.engine import forecast
from glucofir.training.engine.run import TUNING, Outlooks, log_odds_by_doses, outlooks
from glucofir.training.models.groups import in_groups
from glucofir.training.models.lessons import Lesson
from glucofir.training.models.network import logistic

BAND_QUANTILE, BAND_ROUNDS, BAND_ROWS = 0.95, 6, 80_000
NEIGHBOUR_SHARE = 1e-3  # every row has this say at every knot, so that none is left without
ODDS_ROUNDS = 12
ODDS_RIDGE = 20.0  # keeps the risk as it is in a cohort with hardly a low
FALSE_ALARMS_A_DAY = 0.95
BISECTIONS = 12


def calibrated(model: PopulationModel, lessons: Sequence[Lesson]) -> PopulationModel:
    people = [lesson.observed for lesson in lessons]
    forecasts = in_groups(partial(outlooks, model), people, [len(each.signals) for each in people])
    by_doses = [log_odds_by_doses(TUNING, each) for each in people]
    own = [each.log_odds - doses for each, doses in zip(forecasts, by_doses, strict=True)]
    slope, shift = fit_odds(lessons, own, by_doses)
    weights, biases = model.last_weights.copy(), model.last_biases.copy()
    weights[:, LOG_ODDS] *= slope
    biases[LOG_ODDS] = slope * biases[LOG_ODDS] + shift
    risks = [logistic(slope * x + shift + doses) for x, doses in zip(own, by_doses, strict=True)]
    return replace(
        model,
        last_weights=weights,
        last_biases=biases,
        bands=_fit_bands(model.bands, lessons, forecasts),
        warning_risk=_warning_risk(lessons, risks),
    )


def fit_odds(lessons: Sequence[Lesson], own: Sequence[Array], by_doses: Sequence[Array]) -> Array:
    """The network learns from near misses too, so a logistic regression takes them out again."""
    watched = np.concatenate([lesson.lows.watched for lesson in lessons])
    followed = np.concatenate([lesson.lows.coming for lesson in lessons])[watched]
    rows = np.isfinite(np.concatenate(own)[watched])  # all but readings outside the API's range
    odds, offset = (np.concatenate(each)[watched][rows] for each in (own, by_doses))
    design, start = np.column_stack([odds, np.ones_like(odds)]), np.array([1.0, 0.0])
    line = start
    for _ in range(ODDS_ROUNDS):
        risk = logistic(design @ line + offset)
        downhill = design.T @ (followed[rows] - risk) + ODDS_RIDGE * (start - line)
        curvature = (design.T * (risk * (1 - risk))) @ design + ODDS_RIDGE * np.eye(2)
        line = line + np.clip(np.linalg.solve(curvature, downhill), -0.25, 0.25)
    return line


def _fit_bands(start: Array, lessons: Sequence[Lesson], forecasts: Sequence[Outlooks]) -> Array:
    bands, (_, least, most) = start.copy(), ARRAYS["bands"]
    expected = np.concatenate([each.glucose_mmol for each in forecasts])
    spreads = np.concatenate([each.spread for each in forecasts])
    actual = np.concatenate(
        [each.observed.steps.glucose[:, None] + each.examples.changes_mmol for each in lessons]
    )
    people = np.repeat(np.arange(len(lessons)), [len(each.spread) for each in forecasts])
    weights = np.array([each.weight for each in lessons])[people]
    for horizon, errors in enumerate(((actual - expected) / spreads[:, None]).T):
        rows = np.flatnonzero(np.isfinite(errors))
        if len(rows := rows[:: len(rows) // BAND_ROWS + 1]):
            shares = forecast.knot_shares(TUNING.forecast, expected[rows, horizon])
            for sign, knots in zip(forecast.SIDES[:, 0], bands[:, horizon], strict=True):
                fitted = _fit_side(knots, shares, sign * errors[rows], people[rows], weights[rows])
                knots[:] = np.clip(fitted, least, most)
    return bands


def _fit_side(knots: Array, shares: Array, errors: Array, people: Array, weights: Array) -> Array:
    """Each knot is scaled until one in twenty of the forecasts near it is missed.

    A device will scale the whole side for its person, so their own scale is taken out first.
    """
    says = (shares + NEIGHBOUR_SHARE) * weights[:, None]
    starts = np.flatnonzero(np.diff(people)) + 1
    for _ in range(BAND_ROUNDS):
        ratios = errors / (shares @ knots)
        own = [np.full(len(x), np.quantile(x, BAND_QUANTILE)) for x in np.split(ratios, starts)]
        widths = np.clip(np.concatenate(own), *TUNING.forecast.widths)
        widths /= np.average(widths, weights=weights)
        knots = knots * np.clip(_upper_quantiles(ratios / widths, says), 0.5, 2)
    return knots


def _upper_quantiles(values: Array, weights: Array) -> Array:
    """One for each column of weights."""
    order = values.argsort()
    below = weights[order].cumsum(axis=0)
    return np.asarray(values[order[(below >= BAND_QUANTILE * below[-1]).argmax(axis=0)]])


def _warning_risk(lessons: Sequence[Lesson], risks: Sequence[Array]) -> float:
    """By bisection, the least risk at which false alarms are rare enough."""
    _, low, high = ARRAYS["warning_risk"]
    days = sum(lesson.lows.days for lesson in lessons)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        false_alarms = sum(
            lesson.lows.tally(risk >= middle).false_alarms
            for lesson, risk in zip(lessons, risks, strict=True)
        )
        low, high = (middle, high) if false_alarms > FALSE_ALARMS_A_DAY * days else (low, middle)
    return high
