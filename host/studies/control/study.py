"""Patients learn their responses in ordinary life, and then live a new week under each controller.

Every controller meets the same meals, the same faults of the sensor and the same disturbances.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from glucofir import identify
from glucofir.base.errors import InputError
from glucofir.base.progress import progress
from glucofir.pyref.config import Config
from glucofir.records.record import MGDL_PER_MMOL
from glucofir.rivals.method import on_five_minutes
from glucofir.simulation import SCENARIOS, Population, Simulated, population, simulate
from glucofir.simulation.body import STEP_MINUTES, STEPS_PER_DAY, Array
from glucofir.simulation.chance import check_fresh_seed
from glucofir.simulation.dosing import Dosing
from glucofir.simulation.integrator import Integrator
from glucofir.simulation.life import Life, live
from glucofir.simulation.script import write_script
from glucofir.simulation.settings import fit_settings
from glucofir.studies.control.controllers import (
    CONTROLLERS,
    MOST_BASAL,
    RESPONSE_STEPS,
    TARGET_MGDL,
    Responses,
)
from glucofir.studies.control.minimum_variance import (
    Limits,
    MinimumVariance,
    as_published,
    fit_each,
)
from glucofir.studies.control.outcomes import Outcome
from glucofir.studies.papers import Figure, herget

BODIES = {"uva-padova": "varied", "hovorka": "hovorka"}  # and the population of each
LIFE = SCENARIOS["ordinary"]
LEARNING_DAYS, SCORED_DAYS = 14, 7
LIMITS = {
    "minimum-variance": Limits(),
    "minimum-variance, limited": Limits(TARGET_MGDL, MOST_BASAL),
}


@dataclass(frozen=True, eq=False)
class Arm:
    """One way of dosing on one body, and the arm that it is paired with."""

    body: str
    controller: str
    responses: str | None
    outcome: Outcome
    baseline: Outcome | None = None
    refused: int = 0  # patients whose own fit had a wrong sign


@dataclass(frozen=True, eq=False)
class Study:
    by_responses: list[Arm]  # paired with the population's responses
    others: list[Arm]  # paired with the patients' own settings
    published: list[Figure]  # minimum variance, on the fitted model itself


class Week:
    """The scored days of a group of patients."""

    def __init__(self, patients: Population, seed: int) -> None:
        self.body = patients.body()
        self._integrator = Integrator(self.body)
        self.settings = fit_settings(self._integrator, LIFE, seed, 0)  # those that they learned on
        steps = SCORED_DAYS * STEPS_PER_DAY
        self.script = write_script(LIFE, self.settings.daily_carbs_g, steps, seed + 1, 0)

    def under(self, controller: type[Dosing], *tuning: object) -> Life:
        dosing = controller(LIFE, self.settings, self.script, *tuning)
        return live(self._integrator, LIFE, self.script, dosing)


def run_study(config: Config, patients: int, seed: int) -> Study:
    check_fresh_seed(seed)
    if not config.doses:
        raise InputError("sensor learns no responses to dose by; name another preset")
    study = Study([], [], as_published(seed))
    for name, kind in progress(BODIES.items(), "bodies"):
        group = population(kind, patients, seed)
        runs, week = simulate(group, LIFE, seed, LEARNING_DAYS), Week(group, seed)
        study.by_responses.extend(_by_responses(name, week, responses_of(runs, config)))
        study.others.extend(_others(name, week, runs))
    return study


def responses_of(runs: Sequence[Simulated], config: Config) -> dict[str, Responses]:
    found = [identify(run.record, config) for run in runs]
    truths = [run.truth for run in runs if run.truth is not None]
    step = config.step_minutes
    return {
        "population": _stacked(
            [(each.prior_insulin_response, each.prior_carb_response) for each in found], step
        ),
        "learned": _stacked([(each.insulin_response, each.carb_response) for each in found], step),
        "true": _stacked([(t.insulin_response, t.carb_response) for t in truths], STEP_MINUTES),
    }


def _stacked(pairs: Sequence[tuple[Array, Array]], step_minutes: int) -> Responses:
    """A response that is read out for less than RESPONSE_STEPS is zero after its end."""
    curves = np.zeros((2, len(pairs), RESPONSE_STEPS))
    for patient, pair in enumerate(pairs):
        for which, response in enumerate(pair):
            fine = on_five_minutes(response, step_minutes)[:RESPONSE_STEPS]
            curves[which, patient, : len(fine)] = MGDL_PER_MMOL * fine
    return Responses(*curves)


def _by_responses(body: str, week: Week, sources: dict[str, Responses]) -> Iterator[Arm]:
    start = sources["population"]
    if not start.right_signs.all():
        raise InputError("the configuration reads out too little of the responses to dose by")
    for name, controller in CONTROLLERS.items():
        baseline = None
        for source, responses in sources.items():
            outcome = Outcome.of(week.body, week.under(controller, responses.or_else(start)))
            yield Arm(body, name, source, outcome, baseline, int(np.sum(~responses.right_signs)))
            baseline = baseline or outcome


def _others(body: str, week: Week, runs: Sequence[Simulated]) -> Iterator[Arm]:
    """Minimum variance is fitted to the learning days, and scored where its fit is not refused."""
    usual = week.under(Dosing)
    yield Arm(body, "own settings", None, Outcome.of(week.body, usual))
    models = fit_each(
        [herget.samples(r.record.glucose_mgdl, r.appearance, r.plasma_insulin) for r in runs]
    )
    if not models:
        return
    accepted, gains = list(models), np.zeros(len(runs))
    gains[accepted] = [model.gain for model in models.values()]
    resting = week.body.plasma_insulin(week.body.rest)[:, 0] / herget.PMOL_PER_MU
    usual_level = resting * week.settings.basal_u_per_min / week.body.basal_u_per_min[:, 0]
    baseline = Outcome.of(week.body, usual, accepted)
    for name, limits in LIMITS.items():
        outcome = Outcome.of(
            week.body, week.under(MinimumVariance, gains / usual_level, limits), accepted
        )
        yield Arm(body, name, None, outcome, baseline, len(runs) - len(models))
