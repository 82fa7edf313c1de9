"""From patients and a scenario to records with a known truth."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from glucofir.base.errors import InputError
from glucofir.records.record import MGDL_PER_MMOL, Record
from glucofir.simulation.body import STEP_MINUTES, Array
from glucofir.simulation.chance import check_seed
from glucofir.simulation.dosing import Dosing
from glucofir.simulation.integrator import Integrator
from glucofir.simulation.life import Life, live
from glucofir.simulation.populations import Population
from glucofir.simulation.scenarios import SCENARIOS, Scenario, check_period
from glucofir.simulation.script import write_script
from glucofir.simulation.settings import fit_settings
from glucofir.simulation.truth import RESPONSE_STEPS, Truth, true_responses
from glucofir.simulation.untreated import Untreated, untreated_courses

START = np.datetime64("2025-01-06T00:00:00")
BATCH_STEPS = 600_000  # patients × steps that are held at once: about 200 MB
BATCH_PATIENTS = 150


@dataclass(frozen=True, eq=False)
class Simulated:
    """One patient's run. Each array has an entry for each row, and a level is that at its end."""

    record: Record
    truth: Truth | None
    daily_insulin_u: float  # the mean of the record
    basal_u_per_hour: float  # the programmed rate
    resting_glucose_mmol: float  # where that rate leads without food
    ratio_g_per_u: float  # this and the next are the person's settings, not the truth
    correction_mgdl_per_u: float
    true_glucose_mgdl: Array  # under the skin
    plasma_glucose_mgdl: Array
    plasma_insulin: Array  # pmol/L
    appearance: Array  # of glucose from meals, mg/kg/min
    eaten_g: Array  # logged or not
    untreated: Untreated | None = None


def simulate(
    population: Population,
    scenario: Scenario | str,
    seed: int = 0,
    days: float | None = None,
    step_minutes: int = 5,
    truth: bool = True,
    untreated: bool = False,
) -> list[Simulated]:
    """Run every patient through `scenario`, from a fasting midnight.

    `days` replaces the scenario's length. `step_minutes`, a multiple of 5, sets the record's grid
    and nothing else; the truth and the `untreated` courses keep their 5-minute grid.
    """
    return list(simulate_each(population, scenario, seed, days, step_minutes, truth, untreated))


def simulate_each(
    population: Population,
    scenario: Scenario | str,
    seed: int,
    days: float | None,
    step_minutes: int,
    truth: bool,
    untreated: bool = False,
) -> Iterator[Simulated]:
    """As `simulate`, with only one batch in memory. Bad arguments are refused at the call."""
    if isinstance(scenario, str):
        if scenario not in SCENARIOS:
            raise InputError(f"unknown scenario {scenario!r}; choose from {', '.join(SCENARIOS)}")
        scenario = SCENARIOS[scenario]
    chosen = scenario if days is None else replace(scenario, days=days)
    check_seed(seed)
    check_period("step_minutes", step_minutes)
    rows = round(chosen.days * 1440) // step_minutes
    if rows < 1:
        raise InputError(f"{chosen.days} days is shorter than one step of {step_minutes} minutes")
    steps = rows * step_minutes // STEP_MINUTES
    size = min(BATCH_PATIENTS, BATCH_STEPS // (steps + RESPONSE_STEPS))
    return (
        run
        for first in range(0, len(population), size)
        for run in _batch(
            population[first : first + size],
            chosen,
            seed,
            first,
            steps,
            step_minutes,
            truth,
            untreated,
        )
    )


def _batch(
    population: Population,
    scenario: Scenario,
    seed: int,
    first: int,
    steps: int,
    step_minutes: int,
    truth: bool,
    untreated: bool,
) -> Iterator[Simulated]:
    body = population.body()
    integrator = Integrator(body)
    settings = fit_settings(integrator, scenario, seed, first)
    # Life goes on after the record ends, so that its last days have a truth too.
    script = write_script(scenario, settings.daily_carbs_g, steps + RESPONSE_STEPS, seed, first)
    life = live(integrator, scenario, script, Dosing(scenario, settings, script))
    truths = true_responses(integrator, life, steps) if truth else None
    basal = settings.basal_u_per_min
    courses = untreated_courses(integrator, life, basal, steps) if untreated else None

    merged = step_minutes // STEP_MINUTES
    ends = life.states[merged : steps + 1 : merged].transpose(1, 2, 0)
    glucose, plasma_glucose = body.glucose_mgdl(ends), body.plasma_glucose_mgdl(ends)
    insulin, appearance = body.plasma_insulin(ends), body.appearance(ends)
    for index, name in enumerate(population.names):
        record = _record(life, index, name, steps, merged)
        yield Simulated(
            record=record,
            truth=truths[index] if truths else None,
            daily_insulin_u=float(record.basal_u.sum() + record.bolus_u.sum()) / record.days,
            basal_u_per_hour=60 * float(settings.basal_u_per_min[index]),
            resting_glucose_mmol=float(settings.resting_mgdl[index]) / MGDL_PER_MMOL,
            ratio_g_per_u=float(settings.ratio_g_per_u[index]),
            correction_mgdl_per_u=float(settings.correction_mgdl_per_u[index]),
            true_glucose_mgdl=glucose[index].copy(),
            plasma_glucose_mgdl=plasma_glucose[index].copy(),
            plasma_insulin=insulin[index].copy(),
            appearance=appearance[index].copy(),
            eaten_g=life.eaten_g[:steps, index].reshape(-1, merged).sum(axis=1),
            untreated=courses[index] if courses else None,
        )


def _record(life: Life, index: int, name: str, steps: int, merged: int) -> Record:
    def by_row(series: Array) -> Array:
        return series[:steps, index].reshape(-1, merged)

    rows, step_minutes = steps // merged, merged * STEP_MINUTES
    last_reading = np.full(rows, np.nan)
    for reading in by_row(life.reading_mgdl).T:
        last_reading = np.where(np.isnan(reading), last_reading, reading)
    insulin_factor = by_row(life.script.recorded_insulin_factor)
    carbs_factor = by_row(life.script.recorded_carbs_factor)
    return Record(
        time=START + np.arange(rows) * np.timedelta64(step_minutes, "m"),
        step_minutes=step_minutes,
        glucose_mgdl=last_reading,
        basal_u=(by_row(life.basal_u) * insulin_factor).sum(axis=1),
        bolus_u=(by_row(life.bolus_u) * insulin_factor).sum(axis=1),
        carbs_g=(by_row(life.script.logged_g) * carbs_factor).sum(axis=1),
        long_acting_u=np.full(rows, np.nan),
        name=name,
    )
