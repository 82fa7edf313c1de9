"""Signs, on real records, of insulin looking weaker than it is. None needs a truth.

A known response is planted in the readings, and should come back whole. Boluses with and without
a meal should be equally strong.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from glucofir.identification.result import Identification
from glucofir.identification.run import learn
from glucofir.identification.samples import to_samples
from glucofir.pyref.common.basis import Shapes
from glucofir.pyref.config import Config
from glucofir.pyref.interface import CARBS, INSULIN, MGDL_PER_MMOL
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

ADDED_SHARE = 0.3  # of the prior's response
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
    """Of people whose builds differ at most in the forecast's model."""
    if not results or results[0].config.method == "paper":
        return {}
    scores = {"planted_on_own": float(np.median([regained(each) for each in results]))}
    return scores | (_probe(results) if results[0].config.step_minutes == STEP_MINUTES else {})


def regained(result: Identification) -> float:
    """The share of an added response to the record's own insulin that the build finds."""
    record, prior = result.record, result.prior_insulin_response
    usual_u = result.profile.basal_u_per_hour * record.step_minutes / 60
    doses = np.nan_to_num(record.bolus_u) + np.nan_to_num(record.basal_u - usual_u)
    effect = np.convolve(doses - doses.mean(), ADDED_SHARE * prior)[: len(record)]
    moved = np.clip(record.glucose_mgdl + MGDL_PER_MMOL * effect, *record.sensor_range)
    readings = np.where(record.below_range | record.above_range, record.glucose_mgdl, moved)
    before, after = (
        learn(each, result.config, result.profile).insulin_response[prior.argmin()]
        for each in (record, replace(record, glucose_mgdl=readings))
    )
    return float((after - before) / (ADDED_SHARE * prior.min()))


def _probe(results: Sequence[Identification]) -> Scores:
    """With one regressor more than a build has, so this judges the method in float64."""
    config = results[0].config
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
            Trial(with_effect(plan, steps, -planted), resting, planted),
            Trial(with_effect(plan, steps, planted), resting, planted),
            Trial(steps, resting, of_lone),
        ]
        counted.append(bool(np.count_nonzero(lone) >= LEAST_LONE))
    sizes, gains = (each.reshape(-1, 3).T for each in fit(config, trials))
    # Planted both ways, since the record itself resembles the planted effect a little, by chance.
    scores = {"planted": float(np.mean(gains[1] - gains[0]) / 2), "lone_people": sum(counted)}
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
    """By trial: the drop over the prior's, and the gain on the further regressor.

    The whole record is solved at once, with the learner's own whitening and weights.
    """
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
