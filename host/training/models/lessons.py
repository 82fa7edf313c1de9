"""What a record teaches: the signals that a device would have had, and what glucose did next."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from glucofir.base.errors import InputError
from glucofir.identification.hindsight import causal_basal, record_mark
from glucofir.identification.lows import NOTICE_MINUTES, Lows
from glucofir.identification.profile import choose_start
from glucofir.identification.samples import to_samples
from glucofir.pyref.config import Config
from glucofir.pyref.interface import FORECAST_MINUTES
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan
from glucofir.records.grid.regrid import regrid
from glucofir.records.record import Record
from glucofir.training.engine.intake import STEP_MINUTES
from glucofir.training.engine.run import Observed, observe
from glucofir.training.models.groups import in_groups
from glucofir.training.models.variants import Run, variants_of

LEAST_READINGS = 48


class Examples(NamedTuple):
    """By row. What is not known is NaN."""

    signals: Array
    to_come_mmol: Array  # of both inputs, by horizon
    changes_mmol: Array  # by horizon
    lowest_mmol: Array  # of the readings in the next 30 minutes

    @property
    def usable(self) -> Array:
        return np.asarray(np.isfinite(self.changes_mmol).any(axis=1))

    def where(self, rows: Array) -> "Examples":
        return Examples(*(column[rows] for column in self))


@dataclass(frozen=True, eq=False)
class Lesson:
    mark: str
    lows: Lows
    observed: Observed
    examples: Examples
    variants: list[tuple[Examples, float]]  # each with the share that its rows count for

    @property
    def weight(self) -> float:
        """Of each row, so that a long record counts for more, but not in proportion."""
        return float(max(self.examples.usable.sum(), 1) ** -0.5)


def teachable(record: Record) -> Record:
    """`record`, if it has enough readings for something to be learned from it."""
    on_grid = regrid(record, STEP_MINUTES)
    if (count := np.isfinite(on_grid.glucose_mgdl).sum()) < LEAST_READINGS:
        raise InputError(f"only {count} readings; training takes {LEAST_READINGS} or more")
    return on_grid


def lessons_of(records: Sequence[Record], config: Config) -> list[Lesson]:
    """One for each record. None depends on the configuration's model, or on another record."""
    plan = Plan(config)
    on_grid = [causal_basal(regrid(record, STEP_MINUTES)) for record in records]
    marks = [record_mark(record) for record in records]
    runs: list[list[Run]] = []
    for record, mark in zip(on_grid, marks, strict=True):
        profile = choose_start(record, {}).profile
        run = Run(profile, to_samples(record, plan, profile), 1.0)
        runs.append([run, *variants_of(run, np.random.default_rng(int(mark, 16)))])
    every = [run for own in runs for run in own]
    seen = iter(in_groups(partial(_observe, config), every, [len(run.samples) for run in every]))
    lessons = []
    for record, mark, own in zip(on_grid, marks, runs, strict=True):
        whole, variants = next(seen), [(_examples(next(seen)), run.share) for run in own[1:]]
        lessons.append(Lesson(mark, Lows.of(record), whole, _examples(whole), variants))
    return lessons


def _observe(config: Config, runs: Sequence[Run]) -> list[Observed]:
    seen = observe(config, [run.profile for run in runs], [run.samples for run in runs])
    return [each._replace(signals=each.signals.astype(np.float32)) for each in seen]


def _examples(observed: Observed) -> Examples:
    readings = np.where(observed.steps.present, observed.steps.glucose, np.nan)

    def later(minutes: int) -> Array:
        rows = minutes // STEP_MINUTES
        return np.append(readings, np.full(rows, np.nan))[rows:]

    changes = np.column_stack([later(minutes) - readings for minutes in FORECAST_MINUTES])
    soon = [later(minutes + STEP_MINUTES) for minutes in range(0, NOTICE_MINUTES, STEP_MINUTES)]
    return Examples(
        observed.signals,
        observed.to_come_mmol.sum(axis=1).astype(np.float32),
        changes.astype(np.float32),
        np.fmin.reduce(soon).astype(np.float32),
    )
