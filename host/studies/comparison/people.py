"""Who is compared: people's records, or simulated patients."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from glucofir import simulation
from glucofir.base.errors import InputError
from glucofir.records import read_record
from glucofir.records.grid.regrid import regrid
from glucofir.records.reader import plain_records_in
from glucofir.rivals.method import STEP_MINUTES
from glucofir.rivals.signals import WARM_UP_DAYS, warm_up_rows
from glucofir.studies.comparison.scoring import Person


def read_people(paths: Sequence[Path], options: Mapping[str, Any]) -> list[Person]:
    """Each path is one person, except that a folder of plain records holds one in each."""
    people = []
    for path in (each for given in paths for each in plain_records_in(given) or [given]):
        record = regrid(read_record(path, **options), STEP_MINUTES)
        if not np.isfinite(record.glucose_mgdl[warm_up_rows(record) :]).any():
            raise InputError(f"{path}: no reading after the first {WARM_UP_DAYS} days, so no score")
        people.append(Person(record))
    return people


def simulate_people(
    population: str, patients: int, scenario: str, days: float, seed: int
) -> list[Person]:
    if not days >= WARM_UP_DAYS + 1:
        raise InputError(
            f"--days must be at least {WARM_UP_DAYS + 1}: the first three are not scored"
        )
    runs = simulation.simulate(
        simulation.population(population, patients, seed), scenario, seed, days
    )
    return [Person(run.record, run.truth) for run in runs]
