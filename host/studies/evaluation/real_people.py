"""Records of real people, whose true responses nobody knows."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from glucofir.identification.engine import restored
from glucofir.identification.profile import FIRST_DAYS
from glucofir.identification.result import Identification
from glucofir.identification.run import identify
from glucofir.pyref.config import Config
from glucofir.records.record import Record, Series
from glucofir.studies.evaluation.bands import Held, held_by_age, judge_ages, judge_bands
from glucofir.studies.evaluation.doses import Moves, dose_moves, judge_doses
from glucofir.studies.evaluation.forecasts import judge_forecasts
from glucofir.studies.evaluation.fortnights import Pair, fortnights_of, judge_fortnights
from glucofir.studies.evaluation.known_truth import Scores, drop_of
from glucofir.studies.evaluation.low_warnings import (
    Risks,
    alarm_risks,
    judge_lows,
    judge_other_alarms,
)
from glucofir.studies.evaluation.steps import judge_steps

PARTS = ("readouts", "forecasts", "lows", "doses", "fortnights", "weakness", "steps")
OF_DOSES = ("readouts", "doses", "fortnights", "weakness")  # these need a well-logged record
FORECAST_PARTS = ("forecasts", "lows", "doses", "steps")  # no other depends on a trained model
COUNTED_DOUBTS = ("at_bound", "early_peak", "carbs_mislogged")
SIGN_MINUTES = 240
LEAST_A_DAY = 2  # of meals, and of boluses
RULE_MMOL = 100  # the clinical rule for a correction factor: this ÷ daily insulin


class Person(NamedTuple):
    result: Identification
    scores: Scores
    moves: dict[str, Moves]
    fortnights: Pair | None
    risks: Risks
    held: Held


def is_well_logged(record: Record) -> bool:
    counts = [np.count_nonzero(doses > 0) for doses in (record.carbs_g, record.bolus_u)]
    return bool(min(counts) >= LEAST_A_DAY * record.days and record.days > FIRST_DAYS)


def judge_person(record: Record, config: Config, parts: Collection[str] = PARTS) -> Person:
    result, well_logged = identify(record, config), config.doses and is_well_logged(record)
    parts = [part for part in parts if well_logged or part not in OF_DOSES]
    scores = _judge_readouts(result) if "readouts" in parts else {}
    scores |= judge_forecasts(result) if "forecasts" in parts else {}
    scores |= judge_steps(record, config) if "steps" in parts else {}
    return Person(
        result,
        scores,
        moves=dose_moves(result) if "doses" in parts else {},
        fortnights=fortnights_of(result) if "fortnights" in parts else None,
        risks=alarm_risks(result) if "lows" in parts else {},
        held=held_by_age(result) if "forecasts" in parts else {},
    )


def pooled(people: Sequence[Person], parts: Collection[str] = PARTS) -> Scores:
    """A person's own scores are averaged, so that a long record counts no more than a short one."""
    columns: dict[str, list[float]] = {}
    for person in people:
        for key, value in person.scores.items():
            columns.setdefault(key, []).append(value)
    results = [person.result for person in people]
    logged = sum(is_well_logged(result.record) for result in results)
    scores = {"people": len(people), "well_logged": logged} | {
        key: float((np.median if key == "of_rule" else np.mean)(values))
        for key, values in columns.items()
    }
    risks = [person.risks for person in people]
    pairs = [person.fortnights for person in people if person.fortnights]
    return {
        **scores,
        **(judge_bands(results) if "forecasts" in parts else {}),
        **judge_ages([person.held for person in people]),
        **(judge_lows(results) | judge_other_alarms(results, risks) if "lows" in parts else {}),
        **judge_doses([person.moves for person in people]),
        **(judge_fortnights(pairs) if "fortnights" in parts and results[0].config.doses else {}),
    }


def _judge_readouts(result: Identification) -> Scores:
    step = result.config.step_minutes
    # What the data say, before the bounds have a chance to put a sign right.
    unbounded = restored(result.config, result.state).unbounded_responses()
    return {
        "signs": float(_signs_are_right(result.insulin_response, result.carb_response, step)),
        "signs_unbounded": float(_signs_are_right(*unbounded, step)) if unbounded else np.nan,
        **{doubt: float(doubt in result.summary.doubts) for doubt in COUNTED_DOUBTS},
        "trusted": float(result.summary.trusted),
        "of_rule": drop_of(result) * result.profile.daily_insulin_u / RULE_MMOL,
    }


def _signs_are_right(insulin: Series, carbs: Series, step_minutes: int) -> bool:
    lags = SIGN_MINUTES // step_minutes
    return bool(insulin[:lags].mean() < 0 < carbs[:lags].mean())
