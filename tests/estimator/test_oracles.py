"""The learner of `pump` against its definition, in float64, with no filter or recursive inverse.

The C takes every constant from the reference, so `verify` cannot see a wrong one. These are
written out again here. Only the prior's tables come from the plan.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm, solve_triangular
from scipy.stats import poisson
from support import THOROUGH, random_samples

from glucofir import configure
from glucofir.pyref.estimator import Reference
from glucofir.pyref.interface import Flag, Profile
from glucofir.pyref.plan import Plan

PROFILE = Profile(daily_insulin_u=50, basal_u_per_hour=0.6, resting_glucose_mmol=7)
STEP, COUNT, LARGEST_DOSE = 5, 240, 4
CONFIG = configure("pump", dtype="float64", forgetting=1)
PLAN = Plan(CONFIG)


def eventful_samples():
    """With lows, highs, an outlier, a pinned sensor, odd meals and missing readings."""
    samples = random_samples(PLAN, COUNT, seed=3, missing=0.15)
    samples["glucose_mmol"] = 9 + 5.5 * np.sin(np.arange(COUNT) / 17)
    samples["glucose_mmol"][[120, 170, 200]] = 19, 22.2, 2.2
    samples["flags"][[0, 120, 170, 200]] = Flag.NEW_SENSOR, 0, 0, 0
    samples["insulin_u"], samples["carbs_g"] = 0.07, 0
    samples["insulin_u"][[5, 32, 60, 81, 105, 140, 162, 185, 215]] = 4, 7, 3, 2, 9, 5, 1.5, 6, 25
    samples["carbs_g"][[5, 30, 70, 105, 141, 185, 228]] = 45, 50, 30, 20, 70, 40, 170
    return samples


SAMPLES = eventful_samples()
INSULIN, CARBS = (SAMPLES["insulin_u"] - 0.6 * STEP / 60) / 5, SAMPLES["carbs_g"] / 50
GLUCOSE, READ = SAMPLES["glucose_mmol"], np.flatnonzero(SAMPLES["flags"] & Flag.NO_GLUCOSE == 0)
LATEST = GLUCOSE[READ[np.searchsorted(READ, np.arange(COUNT), side="right") - 1]]
BEFORE = np.append(7, LATEST[:-1])  # the last reading before each sample


def cascade(doses, stage_minutes):
    """Sample × stage: each past dose has spread over the stages as a Poisson distribution."""
    age = np.subtract.outer(np.arange(COUNT), np.arange(COUNT))
    x = STEP * np.maximum(age, 0) / stage_minutes
    return np.stack([(poisson.pmf(stage, x) * (age >= 0)) @ doses for stage in range(8)], axis=1)


def wave(minute):
    x = minute % 1440 / 720 - 1
    return 4 * x * (1 - np.abs(x))


def uncovered_insulin():
    """Before each sample: what neither logged carbs nor a high explain."""
    found, balance = [0.0], 0.0  # carbs that wait for their bolus are below zero
    for insulin, carbs, glucose in zip(INSULIN, CARBS, LATEST, strict=True):
        if carbs > 160 / 50:
            balance = max(balance, LARGEST_DOSE)
        else:
            balance *= np.exp(-STEP / (240 if balance > 0 else 45))
            balance += max(min(insulin, LARGEST_DOSE) - 0.2 - 0.1 * max(glucose - 7, 0), 0)
            balance -= 3 * min(carbs, LARGEST_DOSE)
        found.append(max(balance, 0))
    return np.array(found[:-1])


def surplus_carbs():
    """By sample: the carbs that a meal's boluses imply at the usual ratio, beyond those logged."""
    boluses = np.maximum(np.minimum(INSULIN, LARGEST_DOSE) - 0.06 * np.maximum(BEFORE - 7, 0), 0)
    doses = np.column_stack([boluses * (INSULIN > 0.1), np.minimum(CARBS, LARGEST_DOSE)])
    entries = np.flatnonzero(doses.any(axis=1))
    surplus, past = np.zeros(COUNT), np.zeros(2)
    for meal in np.split(entries, np.flatnonzero(STEP * np.diff(entries) > 50) + 1):
        bolus, carbs = doses[meal].cumsum(axis=0).T
        implied = bolus * (0.5 + past[1]) / (0.5 + past[0])
        surplus[meal] = np.diff(np.minimum(implied - carbs, 1.5 * carbs) * (bolus > 0), prepend=0)
        if bolus[-1] and carbs[-1]:
            past = 0.98 * past + [bolus[-1], carbs[-1]]
    return surplus


def residual_covariance(uncovered):
    """Of the residual at every two samples, from its differential equations."""
    rates = np.array([[-1 / 25, 0, 0], [1 / 25, -1 / 25, 0], [0, 1 / 25, -1 / 380]])
    reach = np.array([expm(rates * STEP * k)[2] for k in range(COUNT + 1)])
    covariance = 25 * reach[1:] @ reach[1:].T + 0.005 * np.eye(COUNT)
    rises = np.minimum(CARBS, LARGEST_DOSE) * CONFIG.prior.mean[1].max() * 50
    for k, rise in enumerate(rises):
        noise = STEP * np.diag([0.025, 0.12, 0.6]) + 64 * rise**2 * np.outer([1, -1, 0], [1, -1, 0])
        noise[0, 0] += 0.4 * rise**2 + 3 * np.clip(INSULIN[k], 0, LARGEST_DOSE) ** 2
        noise[0, 0] += 2.4 * STEP * np.clip(5.5 - BEFORE[k], 0, 1)
        covariance[k:, k:] += reach[: COUNT - k] @ noise @ reach[: COUNT - k].T
        unlogged = uncovered[k] * reach[1 : COUNT - k + 1, 0]
        covariance[k:, k:] += 1.2 * STEP * np.outer(unlogged, unlogged)
    return covariance


def trust_in_readings(uncovered):
    """What each reading counts for, by its circumstances alone."""
    minutes = STEP * np.arange(COUNT)
    share = 1.8 * (minutes >= 240 - STEP) * np.where(minutes < 720, 0.25, 1)
    share /= 1 + 0.08 * np.maximum(BEFORE - 9, 0) ** 2
    share /= 1 + 1.5 * np.maximum(5.75 - BEFORE, 0) ** 2
    return share * (GLUCOSE > 2.25) * (GLUCOSE < 22.15) / (1 + (uncovered / 0.2) ** 4)


def generalised_least_squares():
    """θ. Cholesky's factor of the residual's covariance whitens the rows."""
    uncovered, minute = uncovered_insulin(), SAMPLES["minute_of_day"].astype(int)
    factor = np.linalg.cholesky(residual_covariance(uncovered)[np.ix_(READ, READ)])
    whitening = solve_triangular(factor, np.eye(len(READ)), lower=True)
    logged = np.hstack([cascade(INSULIN, 105), cascade(CARBS, 68)])[READ]
    surplus = np.hstack([np.zeros((COUNT, 8)), cascade(surplus_carbs(), 68)])[READ]
    waves = [0.7 * wave(h * minute + shift) for h in (1, 2) for shift in (0, 360)]
    clock, trust = (
        np.column_stack([np.full(COUNT, 4.0), *waves])[READ],
        trust_in_readings(uncovered),
    )

    hessian, pull, rows = np.eye(16), np.zeros(16), np.zeros((len(READ), 17))
    noise, slow_noise, scores = 0.5, 0.5, []
    eaten, eaten_precision, spent, youth = 0.0, 4.0, np.zeros(2), 1.0
    for seen, k in enumerate(READ):
        terms, theta = logged[seen] + eaten * surplus[seen], np.linalg.solve(hessian, pull)
        rows[seen] = *terms @ PLAN.basis[:, :11], *clock[seen], GLUCOSE[k] - 7 - terms @ PLAN.mean
        phi, target = np.split(whitening[seen] @ rows, [16])
        error, rate, limit = target[0] - phi @ theta, 1 / (101 + seen), 9 * noise

        noise += rate * (min(error**2, limit) - noise)
        scores.append(error / factor[seen, seen])
        fading = np.exp(-STEP * (k - READ[: seen + 1]) / 100)
        slow = (fading @ scores) ** 2 / (fading**2 @ np.diag(factor)[: seen + 1] ** -2)
        slow_noise += rate * (min(slow, 9 * slow_noise) - slow_noise)
        weight = trust[k] * min(1, limit / error**2) / max(slow_noise, 0.15) ** 2

        effect = whitening[seen] @ surplus @ PLAN.mean
        eaten_precision += weight * effect**2
        eaten = np.clip(eaten + weight * effect * error / eaten_precision, -0.5, 1.5)

        # The budget lets θ go part of the way, as a smaller weight would.
        direction, sizes = np.linalg.solve(hessian, phi), PLAN.size_slopes[:11, :2].T
        leverage = weight * phi @ direction
        moves = sizes @ direction[:11] * weight * error / (1 + leverage)
        moves /= 0.08 * np.maximum(1 + sizes @ theta[:11], 0.3) + youth
        spent *= np.exp(-STEP * (k - READ[max(seen - 1, 0)]) / 250)
        room = 1 / (1 + np.sum((spent + moves) ** 2) ** 4)
        spent += room * moves
        youth *= 1 - (weight > 0) * STEP / 4320
        weight *= room / (1 + (1 - room) * leverage)

        hessian += weight * np.outer(phi, phi)
        pull += weight * target * phi
    return np.linalg.solve(hessian, pull)


@pytest.fixture(scope="module")
def error_with():
    theta = generalised_least_squares()
    assert np.abs(theta).max() > 0.1

    def error(tuning):
        reference = Reference(Plan(CONFIG, tuning), PROFILE)
        for sample in SAMPLES:
            reference.step(sample)
        return np.abs(reference.state.theta - theta).max()

    return error


def test_the_learner_is_generalised_least_squares(error_with):
    assert error_with(PLAN.tuning) < 1e-11


@pytest.mark.slow
@pytest.mark.parametrize(
    ("part", "unreached"),  # floors and limits that this record does not come to
    [
        ("whitener", {"least_noise", "least_slow_noise"}),
        ("readings", set()),
        ("cover", set()),
        ("portions", {"shares"}),
        ("budget", {"least_size", "fully_spent"}),
    ],
)
def test_the_oracle_sees_a_wrong_constant(error_with, part, unreached):
    usual = getattr(PLAN.tuning, part)
    for name in sorted(vars(usual).keys() - unreached)[:: 1 if THOROUGH else 4]:
        wrong = replace(usual, **{name: np.multiply(getattr(usual, name), 1.1).tolist()})
        assert error_with(replace(PLAN.tuning, **{part: wrong})) > 1e-10, name
