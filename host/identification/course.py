"""Running samples through an engine, and keeping what it said after each."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from glucofir.base.progress import progress
from glucofir.identification.engine import is_compiled, result_of, start_engine
from glucofir.identification.readouts import Summary
from glucofir.identification.result import Identification, summary_without_doses
from glucofir.pyref.api.engine import Engine
from glucofir.pyref.interface import FORECAST_MINUTES, Pause, Profile, Status
from glucofir.pyref.kernels import Array
from glucofir.records.record import MGDL_PER_MMOL, Record, Series

TAKEN = (Status.OK, Status.GAP, Status.FAULT)  # the statuses that use up a sample's number


@dataclass(frozen=True)
class Course:
    statuses: Array
    answers: dict[str, Array]  # by call, and then by sample; zeros where there was none
    history: list[tuple[int, Summary]]  # after each day's samples, and after the last

    @property
    def taken(self) -> Array:
        return np.isin(self.statuses, TAKEN)


def follow(
    engine: Engine,
    samples: Array,
    profiles: Mapping[int, Profile] | None = None,
    answered: bool = True,
) -> Course:
    """`profiles` are set on the way, each before the sample of its index.

    Unless `answered`, nothing is asked after each sample, which is twice as fast.
    """
    day, calls = 1440 // engine.plan.config.step_minutes, ["forecast", *engine.plan.api.further]
    statuses = np.zeros(len(samples), int)
    answers = {call: np.zeros(len(samples), engine.plan.api.standard[call]) for call in calls}
    history, profiles = [], profiles or {}
    edges = sorted({*range(0, len(samples), day), *profiles, len(samples)})
    for first, stop in progress(list(pairwise(edges)), "days"):
        rows = slice(first, stop)
        if first in profiles:
            engine.set_profile(profiles[first])
        statuses[rows], todays = engine.trace(samples[rows], calls if answered else [])
        for call, values in todays.items():
            answers[call][rows] = values
        # A saved state does not tell how things stood on a day that it has had.
        is_due = stop == len(samples) or (stop % day == 0 and statuses[stop - 1] != Status.REPEATED)
        if is_due and engine.plan.api.doses:
            history.append((stop - 1, Summary.of(result_of(engine.summary()))))
    return Course(statuses, answers, history)


def identification(
    engine: Engine, course: Course, record: Record, profile: Profile, assumptions: tuple[str, ...]
) -> Identification:
    """`course` has an entry for each row of `record`, and `engine` stands at its end."""
    config, outlooks = engine.plan.config, course.answers["forecast"]
    made = course.taken & (outlooks["glucose_mmol"][:, 0] > 0)

    def by_horizon(field: str) -> dict[int, Series]:
        if field not in (outlooks.dtype.names or ()):
            return {}
        mgdl = np.where(made, outlooks[field].T.astype(float) * MGDL_PER_MMOL, np.nan)
        return dict(zip(FORECAST_MINUTES, mgdl, strict=True))

    def by_row(field: str, factor: float = 1) -> Series | None:
        if field not in (outlooks.dtype.names or ()):
            return None
        return np.where(made, outlooks[field].astype(float) * factor, np.nan)

    learned = course.answers.get("learning")
    summary, responses, priors = summary_without_doses(), np.zeros((2, 0)), np.zeros((2, 0))
    if config.doses:
        summary, responses = Summary.of(result_of(engine.summary())), result_of(engine.responses())
        priors = result_of(start_engine(config, profile).responses())
    return Identification(
        config=config,
        record=record,
        profile=profile,
        summary=summary,
        insulin_response=responses[0].astype(float),
        carb_response=responses[1].astype(float),
        prior_insulin_response=priors[0].astype(float),
        prior_carb_response=priors[1].astype(float),
        forecast_mgdl=by_horizon("glucose_mmol"),
        forecast_low_mgdl=by_horizon("low_mmol"),
        forecast_high_mgdl=by_horizon("high_mmol"),
        untreated_mgdl=by_horizon("untreated_mmol"),
        untreated_low_mgdl=by_horizon("untreated_low_mmol"),
        low_risk=by_row("low_risk"),
        low_warning=by_row("low_warning"),
        insulin_to_come_mgdl=by_row("insulin_to_come_mmol", MGDL_PER_MMOL),
        carbs_to_come_mgdl=by_row("carbs_to_come_mmol", MGDL_PER_MMOL),
        learning=None if learned is None else np.where(course.taken, learned["learning"], np.nan),
        paused_rows={} if learned is None else _paused_rows(learned["pauses"][course.taken]),
        history=course.history,
        assumptions=assumptions,
        state=engine.save(),
        compiled=is_compiled(engine),
    )


def _paused_rows(pauses: Array) -> dict[str, int]:
    counts = {str(kind.name).lower(): np.count_nonzero(pauses & kind.value) for kind in Pause}
    return {code: int(count) for code, count in counts.items() if count}
