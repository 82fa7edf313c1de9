"""Keeping hindsight out of a score: a basal that tells of later glucose, and people seen before."""

import hashlib
from dataclasses import replace

import numpy as np

from glucofir.pyref.config import Config
from glucofir.records.record import Record

HOUR_MINUTES = 60
LEAST_HOURLY_CHANGES = 0.5  # of a record's hours
LEAST_ON_THE_HOUR = 0.8  # of the changes
MOST_REPEATED = 0.5  # of the rates, a day later
MARKED_READINGS = 200


def causal_basal(record: Record) -> Record:
    """With a basal of hourly means delayed to the end of each hour. Any other is left alone.

    A loop's mean rate over an hour tells of the glucose later in that hour, and a flexible model
    finds that leak.
    """
    if not is_hourly_mean(record):
        return record
    return delay_basal(record, HOUR_MINUTES - record.step_minutes)


def delay_basal(record: Record, minutes: int) -> Record:
    rows = -(-minutes // record.step_minutes)
    delayed = np.append(np.full(min(rows, len(record)), np.nan), record.basal_u)
    return replace(record, basal_u=delayed[: len(record)])


def is_hourly_mean(record: Record) -> bool:
    """The rate changes in most hours, holds between them, and is no daily schedule."""
    basal, step = record.basal_u, record.step_minutes
    hour, day = HOUR_MINUTES // step, 1440 // step
    changes = np.flatnonzero(np.abs(np.diff(basal)) > 0)
    known_hours = np.isfinite(basal).sum() * step / HOUR_MINUTES
    if hour < 4 or len(changes) < max(LEAST_HOURLY_CHANGES * known_hours, 2):
        return False
    held = np.diff(changes)
    on_the_hour = (held >= hour - 1) & ((held + 1) % hour <= 2)  # give or take a row
    daily_change = basal[day:] - basal[:-day]
    repeated = np.sum(daily_change == 0) / max(np.isfinite(daily_change).sum(), 1)
    return bool(on_the_hour.mean() >= LEAST_ON_THE_HOUR and repeated < MOST_REPEATED)


def record_mark(record: Record) -> str:
    """A short digest of the first readings, by which a model can tell whom it was trained on."""
    readings = record.glucose_mgdl[np.isfinite(record.glucose_mgdl)][:MARKED_READINGS]
    return hashlib.sha256(readings.round().astype("<i4").tobytes()).hexdigest()[:8]


def was_trained_on(config: Config, record: Record) -> bool:
    return config.has("model") and record_mark(record) in config.model.people
