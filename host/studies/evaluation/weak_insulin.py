"""Two signs, on real records, of insulin looking weaker than it is. Neither needs a truth.

Each adds one regressor to the learner's own, with the same whitening and weights, and solves the
whole record at once. So they judge the method, in float64, and not a build's arithmetic.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from glucofir.identification.result import Identification
from glucofir.identification.samples import to_samples
from glucofir.pyref.common.basis import Shapes
from glucofir.pyref.config import Config
from glucofir.pyref.interface import CARBS, INSULIN
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan
from glucofir.studies.evaluation.known_truth import Scores
from glucofir.training.engine.intake import (
    STEP_MINUTES,
    STEPS_A_DAY,
    Steps,
    side_by_side,
    stacked,
    steps_of,
)
from glucofir.training.engine.learner import Learner
from glucofir.training.engine.readings import last_row
from glucofir.training.engine.run import TUNING

PLANTED_A_DAY = 4
PLANTED_DOSE = 0.3  # scaled: 3% of a day's insulin
LONE_STEPS = 60 // STEP_MINUTES  # without carbs, on each side of a lone bolus
LEAST_LONE = 10  # boluses
FLAT_PRIOR = 1e-6


class Trial(NamedTuple):
    steps: Steps
    resting_mmol: float
    regressor: Array


def judge_weakness(results: Sequence[Identification]) -> Scores:
    """Of people who share a prior. Nothing for a build that the float64 learner cannot follow."""
    config = results[0].config
    if config.method == "paper" or not config.doses or config.step_minutes != STEP_MINUTES:
        return {}
    plan, shapes = Plan(config), Shapes(config, TUNING)
    response = shapes.terms_by_lag(INSULIN) @ shapes.make_basis().mean
    trials, counted = [], []
    for seed, each in enumerate(results):
        steps = steps_of(plan, TUNING, each.profile, to_samples(each.record, plan, each.profile))
        lone, resting = lone_boluses(steps), each.profile.resting_glucose_mmol
        planted, of_lone = (
            np.convolve(doses, response)[: len(lone)]
            for doses in (planted_doses(len(lone), seed), lone)
        )
        trials += [
            Trial(steps, resting, planted),
            Trial(with_effect(plan, steps, planted), resting, planted),
            Trial(steps, resting, of_lone),
        ]
        counted.append(np.count_nonzero(lone) >= LEAST_LONE)
    sizes, gains = (each.reshape(-1, 3).T for each in fit(config, trials))
    # What the record alone seems to say of the planted doses is chance, and is taken off.
    scores = {"planted": float(np.mean(gains[1] - gains[0])), "lone_people": sum(counted)}
    if any(counted):
        meal, more = sizes[2, counted], gains[2, counted]
        scores |= {
            "meal_bolus": float(np.median(meal)),
            "lone_bolus": float(np.median(meal + more)),
            "lone_stronger": float(np.mean(more > 0)),
        }
    return scores


def planted_doses(rows: int, seed: int) -> Array:
    """At random times, in place of as much basal insulin. The learner is not told of them."""
    doses = PLANTED_DOSE * (np.random.default_rng(seed).random(rows) < PLANTED_A_DAY / STEPS_A_DAY)
    return np.asarray(doses - doses.mean())


def lone_boluses(steps: Steps) -> Array:
    insulin, carbs = steps.doses[:, INSULIN], steps.doses[:, CARBS]
    meals_nearby = np.convolve(carbs > 0, np.ones(2 * LONE_STEPS + 1), "same")
    return np.where((insulin > TUNING.smallest_bolus) & (meals_nearby == 0), insulin, 0)


def with_effect(plan: Plan, steps: Steps, effect: Array) -> Steps:
    """As the sensor would have shown it. A reading that was out of range stays so."""
    floor, ceiling = plan.pinned_mmol
    moved = np.clip(steps.glucose + effect[last_row(steps.present)], *plan.sensor_mmol)
    in_range = (floor < steps.glucose) & (steps.glucose < ceiling)
    return steps._replace(glucose=np.where(in_range, moved, steps.glucose))


def fit(config: Config, trials: Sequence[Trial]) -> tuple[Array, Array]:
    """By trial: the drop over the prior's, and the gain on its further regressor."""
    table = side_by_side([each.steps for each in trials])
    further = stacked([each.regressor for each in trials], len(table.minute))
    learner = Learner(config, TUNING, np.array([each.resting_mmol for each in trials]))
    residuals, count = np.zeros((len(trials), 3, 1)), config.unknowns + 1
    products = np.zeros((len(trials), count, count + 1))
    for step, values in zip(map(Steps._make, zip(*table, strict=True)), further, strict=True):
        learner.interrupt(step)
        phi, y, weight = learner.take(step)
        row = np.column_stack([phi, learner.whitener.filter(residuals, values[:, None]), y])
        products += (weight[:, None] * row[:, :count])[..., None] * row[:, None]
    prior = np.diag([*np.ones(config.unknowns), FLAT_PRIOR])
    solved = np.linalg.solve(products[..., :count] + prior, products[..., count:])[..., 0]
    return 1 + solved[:, : config.weights] @ learner.size_slopes[INSULIN], solved[:, -1]
