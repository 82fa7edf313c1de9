"""What one sample says of glucose and of time."""

from typing import NamedTuple

from glucofir.pyref.api.layout import STALE
from glucofir.pyref.api.structs import Record
from glucofir.pyref.fixed.base import IntegerPlan, ReadingState
from glucofir.pyref.interface import MINUTES_A_DAY, OUT_OF_RANGE, Flag


class Reading(NamedTuple):
    skipped: int  # steps that had no sample
    span: int  # steps since the reading before
    change: int  # of glucose since then
    present: bool  # this sample has one, from a sensor that is not stuck
    fresh: bool  # the last one still stands for the present
    linked: bool  # no calibration or new sensor lies between the two
    long_gap: bool  # so many were skipped that the recent past no longer holds
    calibration: bool
    new_sensor: bool


def flagged(sample: Record, flags: int) -> bool:
    return bool(int(sample["flags"]) & flags)


def is_between(x: int, low: int, high: int) -> bool:
    return bool(low <= x <= high)


def reading_in(plan: IntegerPlan, sample: Record) -> int:
    """In umol/L. One that is flagged is never read."""
    if flagged(sample, Flag.NO_GLUCOSE | Flag.BELOW_RANGE):
        return plan.readings.floor_umol
    above = flagged(sample, Flag.ABOVE_RANGE)
    return plan.readings.ceiling_umol if above else int(sample["glucose_umol"])


def reading_is_valid(plan: IntegerPlan, sample: Record) -> bool:
    flags = int(sample["flags"])
    return bool(
        not flags & ~plan.api.flags
        and flags & (OUT_OF_RANGE | Flag.NO_GLUCOSE) != OUT_OF_RANGE
        and sample["minute_of_day"] < MINUTES_A_DAY
        and is_between(reading_in(plan, sample), *plan.api.ranges["glucose_umol"])
    )


def in_mmol(plan: IntegerPlan, umol: int) -> int:
    return (int(umol) * plan.readings.mmol_per_umol + 512) >> 10


def is_pinned(plan: IntegerPlan, glucose: int) -> bool:
    """At an end of the sensor's range."""
    return not plan.readings.pinned_low < glucose < plan.readings.pinned_high


def steps_flat(state: ReadingState) -> int:
    return state.flat % STALE


def is_stuck(plan: IntegerPlan, state: ReadingState) -> bool:
    return steps_flat(state) > plan.stuck_steps


def note_reading(plan: IntegerPlan, state: ReadingState, sample: Record, skipped: int) -> Reading:
    """The readings of a stuck sensor count as none."""
    skipped, before = min(skipped, STALE - 1), state.glucose
    given, new_sensor = not flagged(sample, Flag.NO_GLUCOSE), flagged(sample, Flag.NEW_SENSOR)
    jumped = bool(state.jumped) or flagged(sample, Flag.CALIBRATION | Flag.NEW_SENSOR)
    span = min(state.reading_age + skipped + 1, STALE)
    state.minute_of_day, state.reading_age = sample["minute_of_day"], span
    state.flat = 0 if new_sensor else steps_flat(state)
    if given:
        state.glucose = in_mmol(plan, reading_in(plan, sample))
        repeated = state.glucose == before and not new_sensor and not is_pinned(plan, before)
        longer = min(state.flat + min(span, plan.fresh_steps + 1), plan.stuck_steps + 1)
        state.flat = longer if repeated else 0
        state.reading_age = STALE if is_stuck(plan, state) else 0
    present = state.reading_age == 0
    state.jumped = jumped and not present
    return Reading(
        skipped,
        span,
        state.glucose - before,
        present,
        fresh=state.reading_age <= plan.fresh_steps,
        linked=not jumped,
        long_gap=skipped > plan.readings.short_gap_steps,
        calibration=flagged(sample, Flag.CALIBRATION),
        new_sensor=new_sensor,
    )
