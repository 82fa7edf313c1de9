"""Where readings fell against the band: by the forecast's level, in lows, and as a reading ages."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from glucofir.identification.lows import LOW_MGDL, Marks
from glucofir.identification.profile import FIRST_DAYS
from glucofir.identification.result import Identification
from glucofir.identification.run import identify
from glucofir.pyref.interface import FRESH_MINUTES
from glucofir.records.record import Series
from glucofir.studies.evaluation.forecasts import horizons_of, misses_at, settled_rows
from glucofir.studies.evaluation.known_truth import Scores

LEVELS = {"low": (0, 100), "middle": (100, 180), "high": (180, np.inf)}  # forecast, in mg/dL
NIGHT_ENDS_MINUTE = 360
AGES = tuple(range(0, FRESH_MINUTES + 1, 5))  # minutes
# To age the readings, half an hour is left out of every so many minutes. No day is a multiple.
LOSS_EVERY_MINUTES, LOSS_DAYS = 195, 28

Held = dict[str, Marks]  # whether the band held each time, by the name of the score


def judge_bands(results: Sequence[Identification]) -> Scores:
    """How often the reading fell under and over the band. Rows pool."""
    scores: Scores = {}
    for minutes in horizons_of(results[0]):
        columns = [_by_row(result, minutes) for result in results]
        level, reading, minute, under, over = np.concatenate(columns, axis=1)
        groups = {name: (level >= least) & (level < most) for name, (least, most) in LEVELS.items()}
        groups["night_low"] = (reading < LOW_MGDL) & (minute < NIGHT_ENDS_MINUTE)
        groups["day_low"] = (reading < LOW_MGDL) & (minute >= NIGHT_ENDS_MINUTE)
        for name, inside in groups.items():
            if inside.any():
                scores[f"under_band_{name}_{minutes}"] = float(under[inside].mean())
                scores[f"over_band_{name}_{minutes}"] = float(over[inside].mean())
    return scores


def held_by_age(result: Identification) -> Held:
    """The record is run again with readings left out, and scored against all of them."""
    step = result.record.step_minutes
    whole = result.record.rows(0, LOSS_DAYS * 1440 // step)
    rows, actual = np.arange(len(whole)), whole.glucose_mgdl
    kept = np.where(rows * step % LOSS_EVERY_MINUTES < FRESH_MINUTES, np.nan, actual)
    aged = identify(replace(whole, glucose_mgdl=kept), result.config)
    ages = step * (rows - np.maximum.accumulate(np.where(np.isfinite(kept), rows, -len(rows))))
    held = {}
    for minutes in horizons_of(result):
        later = np.append(actual, np.full(minutes // step, np.nan))[minutes // step :]
        low, high = aged.forecast_low_mgdl[minutes], aged.forecast_high_mgdl[minutes]
        scored = np.isfinite(later + low) & (rows * step >= FIRST_DAYS * 1440)
        for age in AGES:
            held[f"band_aged_{age}_{minutes}"] = ((low <= later) & (later <= high))[
                scored & (ages == age)
            ]
    return held


def judge_ages(people: Sequence[Held]) -> Scores:
    pooled = {key: np.concatenate([each[key] for each in people]) for key in people[0]}
    return {key: float(held.mean()) for key, held in pooled.items() if len(held)}


def _by_row(result: Identification, minutes: int) -> Series:
    rows, record = settled_rows(result, minutes)[0], result.record
    columns = result.forecast_mgdl[minutes], record.glucose_mgdl, record.minute_of_day
    return np.vstack([*(column[rows] for column in columns), misses_at(result, minutes)])
