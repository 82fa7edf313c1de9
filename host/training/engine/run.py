"""Whole records through the engine. What is observed of them needs no population model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from glucofir.pyref.config import Config
from glucofir.pyref.floating.tuning import FloatingTuning
from glucofir.pyref.interface import UNKNOWN_CARBS, UNKNOWN_INSULIN, Profile
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan
from glucofir.training.engine.doses import settled, to_come
from glucofir.training.engine.forecast import Doses
from glucofir.training.engine.intake import STEP_MINUTES, Steps, dose_scales, side_by_side, steps_of
from glucofir.training.engine.learner import Learner
from glucofir.training.engine.readings import has, last_row

TUNING = FloatingTuning()


class Observed(NamedTuple):
    """Of one person, by row."""

    steps: Steps
    doses: Doses
    weights: Array  # of each stage after the last row, by input, in mmol/L per U or g
    recent_sensitivity: Array


def observe(
    config: Config,
    profiles: Sequence[Profile],
    samples: Sequence[Array],
    tuning: FloatingTuning = TUNING,
) -> list[Observed]:
    """Each person's samples must all be valid, and their numbers must rise."""
    plan = Plan(config)
    people = [steps_of(plan, tuning, *each) for each in zip(profiles, samples, strict=True)]
    table = side_by_side(people)
    learner = Learner(config, tuning, np.array([each.resting_glucose_mmol for each in profiles]))
    shape, first_weights = table.minute.shape, learner.weights()[0]
    first_stronger = learner.stronger_insulin()[0]
    recent, stronger = np.empty((2, *shape))
    cascades, weights = np.empty((2, *shape, 2 * config.stages))
    interrupted = np.asarray(((table.skipped > 0) | table.calibration | table.new_sensor).any(1))
    for row, step in enumerate(map(Steps._make, zip(*table, strict=True))):
        if interrupted[row]:
            learner.interrupt(step)
        learner.take(step)
        cascades[row], weights[row] = learner.cascade, learner.weights()
        recent[row], stronger[row] = learner.recent, learner.stronger_insulin()

    observed = []
    for person, (profile, steps) in enumerate(zip(profiles, people, strict=True)):
        own, by_input = (slice(len(steps.minute)), person), (-1, 2, config.stages)
        used = settled(weights[own], first_weights, STEP_MINUTES).reshape(by_input)
        unknown = (steps.skipped > 0) | has(samples[person], UNKNOWN_INSULIN | UNKNOWN_CARBS)
        doses = Doses(
            to_come(tuning.stage_minutes, cascades[own].reshape(by_input), used),
            settled(stronger[own], first_stronger, STEP_MINUTES),
            np.arange(len(unknown)) - last_row(unknown) < plan.pause_steps,
        )
        last = weights[own][-1].reshape(2, -1) * dose_scales(config, tuning, profile)[:, None]
        observed.append(Observed(steps, doses, last, 1 + recent[own]))
    return observed
