"""What one sample says of glucose and of time."""

from typing import NamedTuple

from glucofir.pyref.api.layout import STALE
from glucofir.pyref.api.structs import Record
from glucofir.pyref.fixed.checks import flagged
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.interface import Flag


class Reading(NamedTuple):
    skipped: int  # steps that had no sample
    span: int  # steps since the reading before
    change: int  # of glucose since then
    present: bool  # this sample has one
    fresh: bool  # the last one still stands for the present
    linked: bool  # no calibration or new sensor lies between the two
    long_gap: bool  # so many were skipped that the recent past no longer holds
    calibration: bool
    new_sensor: bool


def in_mmol(plan: FixedPlan, umol: int) -> int:
    return (int(umol) * plan.intake.mmol_per_umol + 512) >> 10


def note_reading(plan: FixedPlan, state: FixedState, sample: Record, skipped: int) -> Reading:
    skipped = min(skipped, STALE - 1)
    before, present = state.glucose, not flagged(sample, Flag.NO_GLUCOSE)
    jumped = bool(state.jumped) or flagged(sample, Flag.CALIBRATION | Flag.NEW_SENSOR)
    span = min(state.reading_age + skipped + 1, STALE)
    state.minute_of_day = sample["minute_of_day"]
    state.jumped, state.reading_age = jumped and not present, 0 if present else span
    if present:
        state.glucose = in_mmol(plan, sample["glucose_umol"])
    return Reading(
        skipped,
        span,
        state.glucose - before,
        present,
        fresh=present or span <= plan.fresh_steps,
        linked=not jumped,
        long_gap=skipped > plan.intake.short_gap_steps,
        calibration=flagged(sample, Flag.CALIBRATION),
        new_sensor=flagged(sample, Flag.NEW_SENSOR),
    )
