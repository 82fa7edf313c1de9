"""What a record teaches: the inputs that a device would have had, and what glucose did next."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from glucofir.base.errors import InputError
from glucofir.identification.hindsight import causal_basal, record_mark
from glucofir.identification.lows import Crossings
from glucofir.identification.profile import choose_start
from glucofir.identification.samples import to_samples
from glucofir.pyref import forecasting as f
from glucofir.pyref.config import Config, resolve
from glucofir.pyref.interface import FORECAST_MINUTES, Flag, Profile
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan
from glucofir.pyref.prior import Prior
from glucofir.records.grid.regrid import regrid
from glucofir.records.record import Record
from glucofir.training.engine.intake import STEP_MINUTES
from glucofir.training.engine.readings import Readings, has, readings_of
from glucofir.training.engine.run import observe
from glucofir.training.engine.signals import inputs_of
from glucofir.training.models.groups import in_groups
from glucofir.training.models.variants import Variant, variants_of

LEAST_READINGS = 48
LEAST_COVERAGE = 0.25  # of a window's rows have a reading, or its extremes are not known
MOST_EXAMPLES = 12_000  # of one person; a longer record gives a sample of its rows
ANYONE = Profile(40, 1, f.USUAL_MMOL)


class Examples(NamedTuple):
    """By row. What is not known is NaN."""

    inputs: Array
    glucose_mmol: Array
    to_come_mmol: Array  # of both inputs, by horizon
    changes_mmol: Array  # by horizon
    extremes_mmol: Array  # the lowest and the highest reading, by window
    shares: Array  # that each counts for

    def where(self, rows: Array) -> "Examples":
        return Examples(*(column[rows] for column in self))


@dataclass(frozen=True, eq=False)
class Lesson:
    mark: str
    lows: Crossings
    readings: Readings
    inputs: Array  # by row of the record
    examples: Examples  # of the record and its variants
    usable: int  # the record's readings that have another at one of the horizons


def teachable(record: Record) -> Record:
    """`record`, if it has enough readings for something to be learned from it."""
    on_grid = regrid(record, STEP_MINUTES)
    if (count := np.isfinite(on_grid.glucose_mgdl).sum()) < LEAST_READINGS:
        raise InputError(f"only {count} readings; training takes {LEAST_READINGS} or more")
    return on_grid


def lessons_of(records: Sequence[Record], prior: Prior) -> list[Lesson]:
    """One for each record. None depends on a model, or on another record."""
    plan = Plan(resolve("pump", prior=prior))
    on_grid = [causal_basal(regrid(record, STEP_MINUTES)) for record in records]
    dosed = [index for index, record in enumerate(on_grid) if np.any(record.bolus_u > 0)]
    profiles = {index: choose_start(on_grid[index], {}).profile for index in dosed}
    samples = [to_samples(each, plan, profiles.get(i, ANYONE)) for i, each in enumerate(on_grid)]
    runs = [(profiles[index], samples[index]) for index in dosed]
    changes = in_groups(partial(_to_come, plan.config), runs, [len(run[1]) for run in runs])
    to_come = dict(zip(dosed, changes, strict=True))
    return [
        _lesson(plan, record_mark(records[index]), record, samples[index], to_come.get(index))
        for index, record in enumerate(on_grid)
    ]


def _to_come(config: Config, runs: Sequence[tuple[Profile, Array]]) -> list[Array]:
    seen = observe(config, [run[0] for run in runs], [run[1] for run in runs])
    return [each.doses.to_come_mmol[..., : f.HORIZONS].sum(axis=1) for each in seen]


def _lesson(plan: Plan, mark: str, record: Record, samples: Array, to_come: Array | None) -> Lesson:
    chance, readings = np.random.default_rng(int(mark, 16)), readings_of(plan, samples)
    by_doses = np.full((len(samples), f.HORIZONS), np.nan) if to_come is None else to_come
    variants = [Variant(0, samples, 1.0), *variants_of(samples, chance)]
    parts = [_examples(plan, variant, samples, by_doses) for variant in variants]
    examples, usable = (
        Examples(*map(np.concatenate, zip(*parts, strict=True))),
        len(parts[0].inputs),
    )
    if len(examples.inputs) > MOST_EXAMPLES:
        examples = examples.where(chance.choice(len(examples.inputs), MOST_EXAMPLES, replace=False))
    # A long record counts for more, but not in proportion.
    shares = examples.shares * np.sqrt(usable) / max(examples.shares.sum(), 1)
    examples = examples._replace(shares=shares)
    inputs = inputs_of(readings).astype(np.float32)
    return Lesson(mark, Crossings.of(record), readings, inputs, examples, usable)


def _examples(plan: Plan, variant: Variant, original: Array, to_come: Array) -> Examples:
    """A slow sensor's examples look ahead to all of the original's readings."""
    rows = slice(variant.first_row, variant.first_row + len(variant.samples))
    readings = readings_of(plan, variant.samples)
    taken = ~has(original[rows], Flag.NO_GLUCOSE)
    glucose = np.where(taken, variant.samples["glucose_mmol"], np.nan)
    steps = np.array(f.RISK_WINDOWS) // STEP_MINUTES
    padded = np.append(glucose[1:], np.full(steps[-1], np.nan, glucose.dtype))
    ahead = np.lib.stride_tricks.sliding_window_view(padded, steps[-1])[readings.present]
    now = glucose[readings.present]
    changes = ahead[:, np.array(FORECAST_MINUTES) // STEP_MINUTES - 1] - now[:, None]
    extremes = np.stack(
        [by.accumulate(ahead, axis=1)[:, steps - 1] for by in (np.fmin, np.fmax)], 1
    )
    covered = np.isfinite(ahead).cumsum(axis=1)[:, steps - 1] >= LEAST_COVERAGE * steps
    columns = (
        inputs_of(readings)[readings.present],
        now,
        to_come[rows][readings.present],
        changes,
        np.where(covered[:, None], extremes, np.nan),
        np.full(len(now), variant.share),
    )
    examples = Examples(*(column.astype(np.float32) for column in columns))
    return examples.where(np.isfinite(changes).any(axis=1))
