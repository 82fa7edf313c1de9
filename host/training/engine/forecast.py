"""The likely course with its band, the untreated course, and the risk of passing a threshold."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from glucofir.pyref import forecasting as f
from glucofir.pyref.interface import CARBS, FORECAST_MINUTES, INSULIN, RANGES
from glucofir.pyref.kernels import Array
from glucofir.pyref.model import PopulationModel
from glucofir.training.engine import networks
from glucofir.training.engine.correction import SIDES, corrections, features_of
from glucofir.training.engine.readings import Readings


class Doses(NamedTuple):
    """Of one person, by row."""

    to_come_mmol: Array  # by input and each of `DOSE_MINUTES`
    stronger: Array  # how much stronger than estimated insulin may be
    missing: Array


@dataclass(frozen=True, eq=False)
class Outlooks:
    """Of one person, by row and horizon. They mean nothing where no reading is fresh."""

    readings: Readings
    watch: networks.Watch
    by_doses: Array  # by each of `DOSE_MINUTES`
    glucose_mmol: Array
    low_mmol: Array
    high_mmol: Array
    untreated_mmol: Array
    untreated_low_mmol: Array

    def risk(self, side: int, threshold_mmol: float, minutes: int) -> Array:
        sign, watch = SIDES[side], self.watch
        push = risk_push(sign * self.by_doses)
        beyond = sign * (self.readings.glucose[:, None] - threshold_mmol)
        odds = watch.steepness[:, side] * (beyond + watch.reach[:, side] + push)
        edges = (self.high_mmol, self.glucose_mmol, self.low_mmol)[::sign]
        at_horizons = odds[:, 1 : 1 + f.HORIZONS]
        for edge, floor in zip(edges, f.EDGE_LOG_ODDS, strict=True):
            short = np.minimum(sign * (edge - threshold_mmol), 0)
            np.maximum(at_horizons, floor + f.EDGE_STEEPNESS * short, out=at_horizons)
        odds = np.maximum.accumulate(np.clip(odds, -f.LARGEST_LOG_ODDS, f.LARGEST_LOG_ODDS), axis=1)
        since_reading = minutes + self.readings.age_minutes
        shares = [np.interp(since_reading, f.RISK_WINDOWS, k) for k in np.eye(len(f.RISK_WINDOWS))]
        return logistic(np.vecdot(odds, np.transpose(shares)))


def logistic(x: Array) -> Array:
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * x))


def risk_push(towards: Array) -> Array:
    """By window, from the doses' change towards the threshold at each of `DOSE_MINUTES`."""
    towards = np.hstack([towards[:, :1], towards])
    beyond = np.maximum(towards - f.RISK_MARGINS, 0)
    return np.asarray(f.RISK_DOSE_SHARE * towards + (1 - f.RISK_DOSE_SHARE) * beyond)


def outlooks(
    model: PopulationModel, readings: Readings, inputs: Array, doses: Doses | None = None
) -> Outlooks:
    """Without `doses` they are a sensor's, which learns no correction."""
    inputs, rows = readings.held(inputs), len(inputs)
    watch, glucose = networks.watch(model, inputs), readings.glucose[:, None]
    age = (readings.fresh * readings.age_minutes)[:, None] / FORECAST_MINUTES[0]
    if doses is None:
        doses = Doses(np.zeros((rows, 2, len(f.DOSE_MINUTES))), np.ones(rows), np.zeros(rows, bool))
        changes, widths = watch.changes, np.ones((rows, 2, 2))
    else:
        changes = networks.course(model, inputs)
        expected = glucose + changes + f.DOSE_SHARE * doses.to_come_mmol[..., : f.HORIZONS].sum(1)
        own, widths = corrections(readings, features_of(inputs, changes), expected, watch)
        changes = changes + readings.held(own)

    def aged(values: Array) -> Array:
        """Horizons count from now. Without a fifth value, the last is held."""
        values = np.concatenate([values, values[..., -1:]], axis=-1)[..., : f.HORIZONS + 1]
        return np.asarray(values[..., :-1] + age * np.diff(values))

    def in_range(values: Array) -> Array:
        return np.asarray(np.clip(values, *RANGES["glucose_mmol"]))

    by_input = doses.to_come_mmol + age[..., None] * doses.to_come_mmol[..., :1]
    insulin, carbs = by_input[:, INSULIN, : f.HORIZONS], by_input[:, CARBS, : f.HORIZONS]
    missing = doses.missing[:, None]
    likely = in_range(glucose + aged(changes) + f.DOSE_SHARE * (insulin + carbs))
    near, extra = (widths[..., 0] * watch.near).T[..., None], (widths[..., 1] * watch.extra).T
    reaches = near + aged(np.array(f.BAND_SHARES)) * extra[..., None]
    below, above = reaches * np.where(missing, f.MISSING_WIDENING, 1)

    untreated = glucose + aged(trend_terms(inputs) @ np.transpose(f.UNTREATED_TREND))
    untreated += insulin + carbs
    doubt = np.where(missing, f.MISSING_MARGIN, 1) * f.UNTREATED_MARGINS
    doubt += f.UNTREATED_REACH_SHARE * below + f.CARB_DOUBT * np.maximum(carbs, 0)
    doubt += f.INSULIN_DOUBT * (doses.stronger[:, None] - 1) * np.maximum(-insulin, 0)
    curves = likely, likely - below, likely + above, untreated, untreated - doubt
    return Outlooks(readings, watch, by_input.sum(axis=1), *map(in_range, curves))


def trend_terms(inputs: Array) -> Array:
    terms = inputs[:, f.TREND_SIGNALS]
    return np.column_stack([terms, np.maximum(terms[:, -1], 0)])
