"""A sensor that reads every minute, against every fifth of the same simulated readings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from glucofir.identification.lows import NOTICE_MINUTES, Crossings, Marks
from glucofir.identification.run import identify
from glucofir.pyref.config import Config
from glucofir.records.grid.regrid import regrid
from glucofir.records.record import Record
from glucofir.simulation import SCENARIOS, Simulated
from glucofir.simulation.body import STEP_MINUTES
from glucofir.simulation.chance import wander
from glucofir.simulation.sensor import SLOW_NOISE_MINUTES, displayed
from glucofir.studies.evaluation.known_truth import Scores
from glucofir.studies.evaluation.low_warnings import pooled_tally

PACES = (1, STEP_MINUTES)
LIFE, DAYS = "ordinary", 14


def judge_pace(runs: Sequence[Simulated], config: Config, seed: int) -> Scores:
    """Both are held to the lows of the 5-minute readings. A low that is missed has no notice."""
    if not (config.has("step_minutes") and config.has("model")):
        return {}
    chance = np.random.default_rng(seed)
    records = [_every_minute(run, chance) for run in runs]
    fifths = np.arange(1, len(records[0]) + 1) % STEP_MINUTES == 0
    lows = [
        Crossings.of(replace(each, glucose_mgdl=np.where(fifths, each.glucose_mgdl, np.nan)))
        for each in records
    ]
    lows = [replace(each, watched=_standing(each.watched, STEP_MINUTES)) for each in lows]
    lows = [replace(each, coming=_standing(each.coming, STEP_MINUTES)) for each in lows]
    scores: Scores = {"pace_lows": sum(len(each.starts) for each in lows)}
    for pace in PACES if scores["pace_lows"] else ():
        results = (identify(each, config.changed(step_minutes=pace)) for each in records)
        warned = [_by_minute(np.asarray(each.low_warning == 1), pace) for each in results]
        notices = [n for pair in zip(lows, warned, strict=True) for n in _notices(*pair)]
        tally = pooled_tally(lows, warned)
        scores[f"pace_{pace}_notice_minutes"] = float(np.mean(notices))
        scores[f"pace_{pace}_caught"] = tally.caught / tally.lows
        scores[f"pace_{pace}_false_alarms"] = tally.false_alarms / tally.days
    return scores


def _every_minute(run: Simulated, chance: np.random.Generator) -> Record:
    """The sensor's white noise is new in every minute, which is the harder case."""
    record, scenario = regrid(run.record, 1), SCENARIOS[LIFE]
    ends = np.arange(1, len(record) + 1)
    sensed = np.interp(ends, ends[STEP_MINUTES - 1 :: STEP_MINUTES], run.true_glucose_mgdl)
    sensed += scenario.white_noise_mgdl * chance.standard_normal(len(ends))
    sensed += scenario.slow_noise_mgdl * wander(
        chance, STEP_MINUTES * SLOW_NOISE_MINUTES, len(ends)
    )
    return replace(record, glucose_mgdl=displayed(scenario, sensed))


def _by_minute(marks: Marks, pace: int) -> Marks:
    """Each step's mark, in the minute at which the step ends."""
    return np.pad(marks[:, None], [(0, 0), (pace - 1, 0)]).ravel()


def _standing(marks: Marks, minutes: int) -> Marks:
    return np.convolve(marks, np.ones(minutes))[: len(marks)] > 0


def _notices(lows: Crossings, warned: Marks) -> list[int]:
    standing = warned & lows.watched
    before = (standing[max(start - NOTICE_MINUTES, 0) : start] for start in lows.starts)
    return [len(each) - int(each.argmax()) if each.any() else 0 for each in before]
