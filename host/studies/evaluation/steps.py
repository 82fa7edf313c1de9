"""The forecast of builds with other steps, against the 5-minute build's on the same readings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from glucofir.identification.profile import FIRST_DAYS
from glucofir.identification.run import identify
from glucofir.pyref.config import Config
from glucofir.records.record import Record, Series
from glucofir.studies.evaluation.known_truth import Scores

USUAL_STEP, STEPS = 5, (1, 3, 10, 15, 20)
LONGEST_SENSOR_STEP = 15
AHEAD_MINUTES, DAYS = 60, 21
DENSE_SHARE = 0.7  # of the rows have a reading, so that a coarser step finds its own


def judge_steps(record: Record, config: Config) -> Scores:
    """Of one person with a 5-minute sensor: each step's RMSE over that of the 5-minute build.

    A step over 5 minutes has only the readings at its ends. It is set against the 5-minute build
    on those, and on all.
    """
    record = record.rows(0, DAYS * 1440 // USUAL_STEP)
    if not config.has("step_minutes") or np.isfinite(record.glucose_mgdl).mean() < DENSE_SHARE:
        return {}
    ends, ahead = USUAL_STEP * np.arange(1, len(record) + 1), AHEAD_MINUTES // USUAL_STEP
    later = np.append(record.glucose_mgdl, np.full(ahead, np.nan))[ahead:]
    later[ends <= FIRST_DAYS * 1440] = np.nan
    on_all = _forecasts(record, config, USUAL_STEP)
    scores: Scores = {}
    for step in (each for each in STEPS if config.doses or each <= LONGEST_SENSOR_STEP):
        thinned, on_same = record, on_all
        if step > USUAL_STEP:
            thinned = replace(
                record, glucose_mgdl=np.where(ends % step, np.nan, record.glucose_mgdl)
            )
            on_same = _forecasts(thinned, config, USUAL_STEP)
        errors = np.array([_forecasts(thinned, config, step), on_same, on_all]) - later
        if (rows := np.isfinite(errors.sum(axis=0) + thinned.glucose_mgdl)).any():
            own, *usual = np.sqrt(np.mean(errors[:, rows] ** 2, axis=1))
            scores |= _ratios(step, own, usual)
    return scores


def _ratios(step: int, own: float, usual: Sequence[float]) -> Scores:
    pairs = zip(("same", "all"), usual, strict=True)
    return {f"step_{step}_on_{name}": float(own / each) for name, each in pairs if each}


def _forecasts(record: Record, config: Config, step: int) -> Series:
    """By 5-minute row, from the step in which that row ends."""
    forecasts = identify(record, config.changed(step_minutes=step)).forecast_mgdl[AHEAD_MINUTES]
    return np.asarray(forecasts[(USUAL_STEP * np.arange(1, len(record) + 1) - 1) // step])
