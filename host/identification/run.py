"""From a record to an identification."""

from dataclasses import replace

import numpy as np

from glucofir.base.errors import InputError
from glucofir.identification.course import Course, follow, identification
from glucofir.identification.engine import checked_config, for_desk, start_engine
from glucofir.identification.hindsight import was_trained_on
from glucofir.identification.profile import Start, revised_profiles, start_for
from glucofir.identification.result import Identification
from glucofir.identification.resume import UNDATED, in_phase, join, last_time, resume
from glucofir.identification.samples import for_sensor, mark_new_sensor, to_samples
from glucofir.pyref.config import Config
from glucofir.pyref.interface import Flag, Profile, Status
from glucofir.pyref.kernels import Array
from glucofir.records.grid.regrid import regrid
from glucofir.records.record import Record

SEEN = "the forecast's model was trained on this record, which flatters its forecasts here"


def identify(
    record: Record,
    config: Config | None = None,
    *,
    daily_insulin_u: float | None = None,
    basal_u_per_hour: float | None = None,
    resting_glucose_mmol: float | None = None,
    state: bytes | None = None,
) -> Identification:
    """Run the estimator over `record`, as a device would. `config` defaults to `pump`.

    What is not given of the profile comes from the record's first three days. With `state`, a
    saved state of the same configuration, it goes on from there and skips rows it has had.
    """
    if not isinstance(record, Record):
        raise InputError("identify takes a record; make one with read_record or from_frame")
    config = checked_config(config)
    fields = {
        "daily_insulin_u": daily_insulin_u,
        "basal_u_per_hour": basal_u_per_hour,
        "resting_glucose_mmol": resting_glucose_mmol,
    }
    given = {name: _number(name, value) for name, value in fields.items() if value is not None}
    return _run(record, config, given, state, answered=True)


def learn(
    record: Record, config: Config, profile: Profile | None = None, state: bytes | None = None
) -> Identification:
    """As `identify`, for a study that needs nothing by row."""
    return _run(
        record, config, vars(profile) if profile and config.doses else {}, state, answered=False
    )


def _run(
    record: Record, config: Config, given: dict[str, float], state: bytes | None, answered: bool
) -> Identification:
    as_read, record = record, regrid(record, config.step_minutes)
    as_given, config = config, for_sensor(config, record)
    start = start_for(config, record, given)
    engine = start_engine(for_desk(config), start.profile)
    if state is None:
        due, samples = 0, to_samples(record, engine.plan, start.profile)
    else:
        profile = resume(engine, state, given)
        last = last_time(engine, record)
        start = Start(profile, profile, 0, (UNDATED,) if last is None else ())
        record = regrid(in_phase(as_read, last, config.step_minutes), config.step_minutes)
        due = join(engine, record, last)
        samples = to_samples(record, engine.plan, profile, engine.next_number - due)
        if last is not None:
            mark_new_sensor(samples, due, engine.standing.reading_age, config.step_minutes)

    course = follow(engine, samples, answered=answered)
    if left_out := record.rows(max(due, 0), len(record)).steps_left_out:
        engine.renumber(engine.next_number + left_out)  # so that the state dates its last row
    if answered and start.rows:
        for call, answers in _early_course(record, config, start, given).answers.items():
            course.answers[call][: start.rows] = answers
    flags = samples["flags"] & engine.plan.api.flags
    assumptions = (*start.assumptions, *_remarks(record, flags, course.statuses))
    if config is not as_given:
        limits = f"{config.sensor_min_mgdl} to {config.sensor_max_mgdl} mg/dL"
        assumptions += (f"the estimator was given this record's sensor range, {limits}",)
    assumptions += (SEEN,) if was_trained_on(config, record) else ()
    result = identification(engine, course, record, start.profile, assumptions)
    return replace(result, config=config)


def _early_course(record: Record, config: Config, start: Start, given: dict[str, float]) -> Course:
    """The profile knows the first rows' future, so they get their answers from a run without it."""
    engine, rows = start_engine(for_desk(config), start.early), record.rows(0, start.rows)
    revised = revised_profiles(rows, start, given)
    return follow(engine, to_samples(rows, engine.plan, start.early, revised=revised), revised)


def _number(name: str, value: float) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"{name}: must be a number, not {value!r}") from None


def _remarks(record: Record, flags: Array, statuses: Array) -> list[str]:
    def flagged(flag: Flag) -> Array:
        return np.asarray(flags & flag.value != 0)

    rows = {
        "with an impossible reading, left out": flagged(Flag.NO_GLUCOSE)
        & ~np.isnan(record.glucose_mgdl),
        "with insulin unknown or impossible, not learned from": flagged(Flag.NO_INSULIN),
        "with impossible carbs, not learned from": flagged(Flag.NO_CARBS),
        "with a dose that counts, but may not be all, not learned from": flagged(
            Flag.PARTIAL_INSULIN | Flag.PARTIAL_CARBS
        ),
        "that the saved state has had, skipped": statuses == Status.REPEATED,
        "at which the estimator broke down and started afresh": statuses == Status.FAULT,
    }
    return [f"rows {what}: {found.sum():,}" for what, found in rows.items() if found.any()]
