"""Replaying samples, each exactly as the device handed it over."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from glucofir.base.errors import InputError
from glucofir.codegen.build import Build
from glucofir.identification.course import TAKEN, Course, follow, identification
from glucofir.identification.engine import ANY_PROFILE, engine_for
from glucofir.identification.profile import check_given, choose_start
from glucofir.identification.replay.sample_log import SampleLog
from glucofir.identification.replay.timeline import timeline
from glucofir.identification.result import Identification
from glucofir.identification.resume import resume
from glucofir.pyref.api.engine import Engine
from glucofir.pyref.interface import Profile, Status
from glucofir.pyref.kernels import Array

GUESSED = (
    "the profile is in part a guess from the log, so this is not the device's state. Give the "
    "three flags of its profile, or the state that it started from"
)


class Refusal(NamedTuple):
    line: int
    status: str


class Replayed(NamedTuple):
    result: Identification
    blob: bytes  # what the device would save now
    refusals: list[Refusal]
    warnings: tuple[str, ...] = ()


def replay_samples(
    log: SampleLog, name: str, build: Build, given: dict[str, float], state: bytes | None
) -> Replayed:
    """`given` holds those fields of the profile that the user knows."""
    check_given(build.plan.config, given)
    guessed = build.plan.config.doses and state is None and len(given) < len(vars(ANY_PROFILE))
    if guessed:
        given = vars(_guess_profile(log.samples, name, build, given))
    engine = started(build, given, state)
    with np.errstate(over="ignore"):  # too large a value is refused by a status
        course = follow(engine, log.samples)
    refusals = _refusals(log.lines, course.statuses)
    result = identified(engine, course, log.samples, name)
    return Replayed(result, result.state, refusals, (GUESSED,) * guessed)


def started(build: Build, given: dict[str, float], state: bytes | None) -> Engine:
    engine = engine_for(build, replace(ANY_PROFILE, **given))
    if state is not None:
        resume(engine, state, given)
    return engine


def identified(engine: Engine, course: Course, samples: Array, name: str) -> Identification:
    """With the course laid on a record's rows, of which skipped numbers are empty ones."""
    taken = _some_taken(course.statuses, name)
    profile, config = engine.standing.profile, engine.plan.config
    record, rows, assumptions = timeline(samples[taken], config, profile.basal_u_per_hour, name)

    def by_row(values: Array, empty: int = 0) -> Array:
        laid = np.full(len(record), empty, values.dtype)
        laid[rows] = values[taken]
        return laid

    taken_so_far = np.cumsum(taken)
    history = {int(rows[taken_so_far[k] - 1]): day for k, day in course.history if taken_so_far[k]}
    answers = {call: by_row(values) for call, values in course.answers.items()}
    laid = Course(by_row(course.statuses, Status.REPEATED), answers, list(history.items()))
    return identification(engine, laid, record, profile, assumptions)


def _some_taken(statuses: Array, name: str) -> Array:
    if not (taken := np.isin(statuses, TAKEN)).any():
        had = Status.REPEATED in statuses
        cause = "the saved state has had them" if had else "check their units and flags"
        raise InputError(f"{name}: every sample is refused, as {Status(statuses[0]).name}; {cause}")
    return taken


def _guess_profile(samples: Array, name: str, build: Build, given: dict[str, float]) -> Profile:
    """Most samples hold no bolus, so their median insulin is the basal."""
    with np.errstate(over="ignore"):
        statuses, _ = engine_for(build, ANY_PROFILE).trace(samples, [])
    taken, config = samples[_some_taken(statuses, name)], build.plan.config
    step = config.step_minutes
    insulin = timeline(taken, config, 0, name).record.bolus_u
    rate = float(np.nanmedian(insulin)) * 60 / step if np.isfinite(insulin).any() else 0.0
    return choose_start(timeline(taken, config, rate, name).record, given).profile


def _refusals(lines: Sequence[int], statuses: Array) -> list[Refusal]:
    failed = np.flatnonzero(~np.isin(statuses, (Status.OK, Status.GAP))).tolist()
    return [Refusal(lines[index], Status(statuses[index]).name) for index in failed]
