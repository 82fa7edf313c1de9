"""Whole records through the oracle. What is observed of them needs no population model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from glucofir.pyref.config import Config
from glucofir.pyref.floating.tuning import FloatingTuning
from glucofir.pyref.interface import RANGES, Profile
from glucofir.pyref.kernels import Array
from glucofir.pyref.model import HORIZONS, LOG_ODDS, SIGNALS, PopulationModel
from glucofir.training.engine import forecast
from glucofir.training.engine.intake import (
    STEP_MINUTES,
    Steps,
    dose_scales,
    side_by_side,
    stacked,
    steps_of,
)
from glucofir.training.engine.learner import Learner
from glucofir.training.engine.signals import Signals

TUNING = FloatingTuning()


class Observed(NamedTuple):
    """Of one person, by row."""

    steps: Steps
    signals: Array
    to_come_mmol: Array  # by input and horizon
    weights: Array  # of each stage after the last row, by input, in mmol/L per U or g
    recent_sensitivity: Array


class Outlooks(NamedTuple):
    """Of one person, by row and horizon. NaN without a fresh reading."""

    glucose_mmol: Array
    low_mmol: Array
    high_mmol: Array
    low_risk: Array
    log_odds: Array
    spread: Array


def observe(
    config: Config,
    profiles: Sequence[Profile],
    samples: Sequence[Array],
    tuning: FloatingTuning = TUNING,
) -> list[Observed]:
    """Each person's samples must all be valid, and their numbers must rise."""
    people = [steps_of(config, tuning, *each) for each in zip(profiles, samples, strict=True)]
    table = side_by_side(people)
    learner = Learner(config, tuning, np.array([each.resting_glucose_mmol for each in profiles]))
    follower, shape = Signals(tuning, len(people)), table.minute.shape
    signals, recent = np.empty((*shape, SIGNALS)), np.empty(shape)
    cascades, weights = np.empty((2, *shape, 2 * config.stages))
    interrupted = np.asarray(((table.skipped > 0) | table.calibration | table.new_sensor).any(1))
    for row, step in enumerate(map(Steps._make, zip(*table, strict=True))):
        if interrupted[row]:
            learner.interrupt(step)
        moved = learner.take(step)
        cascades[row], weights[row], recent[row] = (
            learner.cascade,
            learner.weights(),
            learner.recent,
        )
        follower.take(step, (weights[row] * moved).reshape(len(people), 2, -1).sum(axis=2))
        signals[row] = follower.values(step)

    observed = []
    for person, (profile, steps) in enumerate(zip(profiles, people, strict=True)):
        own = (slice(len(steps.minute)), person)
        last = weights[own][-1].reshape(2, -1) * dose_scales(config, tuning, profile)[:, None]
        to_come = learner.to_come(cascades[own], weights[own])
        observed.append(Observed(steps, signals[own].copy(), to_come, last, 1 + recent[own]))
    return observed


def outlooks(
    model: PopulationModel, people: Sequence[Observed], tuning: FloatingTuning = TUNING
) -> list[Outlooks]:
    inputs = [forecast.standardised(model, tuning, each.signals) for each in people]
    outputs = [forecast.network(model, each) for each in inputs]
    by_doses = [tuning.forecast.dose_share * each.to_come_mmol.sum(axis=1) for each in people]
    features = [forecast.features_of(tuning, *each) for each in zip(inputs, outputs, strict=True)]
    spreads = [forecast.spread_of(tuning.forecast, each) for each in outputs]
    population = [
        each.steps.glucose[:, None] + output[:, :HORIZONS] + doses
        for each, output, doses in zip(people, outputs, by_doses, strict=True)
    ]
    table = side_by_side([each.steps for each in people])
    columns = (stacked(each, len(table.minute)) for each in (features, population, spreads))
    corrections, widths = _correct(model, tuning, table, *columns)

    results = []
    for person, each in enumerate(people):
        own, spread = (slice(len(each.signals)), person), spreads[person]
        glucose = population[person] + corrections[own]
        reach = widths[own] * forecast.reaches(model.bands, tuning.forecast, glucose, spread)
        log_odds = outputs[person][:, LOG_ODDS] + log_odds_by_doses(tuning, each)
        likely = np.clip(glucose, *RANGES["glucose_mmol"])
        band = np.clip(
            [likely, likely - reach[:, 0], likely + reach[:, 1]], *RANGES["glucose_mmol"]
        )
        parts = (*band, forecast.risk_of(tuning.forecast, log_odds), log_odds, spread)
        for part in parts:
            part[~each.steps.fresh] = np.nan
        results.append(Outlooks(*parts))
    return results


def log_odds_by_doses(tuning: FloatingTuning, observed: Observed) -> Array:
    rise = tuning.forecast.dose_share * observed.to_come_mmol[..., 0].sum(axis=1)
    return np.asarray(-tuning.forecast.log_odds_per_mmol * rise)


def _correct(
    model: PopulationModel,
    tuning: FloatingTuning,
    table: Steps,
    features: Array,
    population: Array,
    spreads: Array,
) -> tuple[Array, Array]:
    """The personal correction and the band's widths, by row and person."""
    rows, people = table.minute.shape
    correction = forecast.Correction(model.bands, tuning.forecast, people)
    corrections, widths = np.empty_like(population), np.empty((rows, people, 2, HORIZONS))
    broken = (
        (table.skipped > tuning.gaps.short_minutes // STEP_MINUTES)
        | table.calibration
        | table.new_sensor
    )
    unfinished = np.zeros(people, bool)
    for row in range(rows):
        correction.filed[broken[row]] = False
        catching_up = table.skipped[row] > 0
        working = ~catching_up & ~unfinished  # the step after a filing runs the network
        filing = working & table.present[row] & ~correction.filed[:, -1]
        learning = working & ~filing & correction.filed[:, 0]
        correction.file(filing, features[row], population[row], table.glucose[row], spreads[row])
        if learning.any():
            correction.learn(learning)
        correction.top_up(filing)
        unfinished = filing | (unfinished & catching_up)
        if (row + 1) % tuning.forecast.window_steps == 0:
            correction.close_window()
        corrections[row], widths[row] = correction.of(features[row]), correction.widths
    return corrections, widths
