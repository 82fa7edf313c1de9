"""Going on from a saved state, and finding where a record joins it."""

from dataclasses import replace
from typing import Any

import numpy as np

from glucofir.base.errors import InputError
from glucofir.identification.samples import first_number
from glucofir.pyref.api.engine import Engine
from glucofir.pyref.interface import Profile, Status, check_profile
from glucofir.records.limits import STRAY_ROWS
from glucofir.records.record import Record, Series

REFUSALS = {
    Status.CORRUPT: "not a saved state, or torn or altered",
    Status.INCOMPATIBLE: "saved by another configuration; give its manifest.json with --config",
    Status.TOO_NEW: "saved in a later format; upgrade glucofir",
}
UNDATED = "the saved state has no date: the record is taken to follow it"
CLOCK_REACH = np.timedelta64(3650, "D")  # sample numbers further from the record's are no clock
LONELY = np.timedelta64(2, "D")  # a few last rows that come so long after the rest may be misdated


class StateError(InputError):
    """A saved state cannot be used."""


def resume(engine: Engine, saved: bytes, given: dict[str, float]) -> Profile:
    """Restore `engine`, and return its profile with the `given` fields changed."""
    if not isinstance(saved, bytes | bytearray):
        raise StateError(f"state: must be the bytes of a saved state, not a {type(saved).__name__}")
    if (status := engine.restore(saved)) != Status.OK:
        raise StateError(REFUSALS[status])
    profile = replace(engine.standing.profile, **given)
    try:
        check_profile(profile)
    except InputError as error:
        raise StateError(f"the saved profile is damaged: {error}") from None
    if given:
        engine.set_profile(profile)
    return profile


def last_time(engine: Engine, near: Record) -> np.datetime64 | None:
    """The wall clock at the state's last sample, or None if its numbers are no clock.

    Numbers count real time, so a clock change parts them from the wall clock. They give the day,
    and the state's minute of the day gives the rest.
    """
    standing = engine.standing
    by_number = (engine.next_number - 1) % 2**32 * engine.plan.config.step_minutes
    shift = (standing.minute_of_day - by_number + 720) % 1440 - 720
    time = np.datetime64(int(by_number + shift), "m")
    is_clock = near.time[0] - CLOCK_REACH <= time <= near.time[-1] + CLOCK_REACH
    return time if standing.started and is_clock else None


def without_stray_end(record: Record, last: np.datetime64 | None) -> tuple[Record, list[str]]:
    """What a state that ends at `last` can safely take, and warnings.

    A state skips all that is dated before its last row, so one wrong date would cost later records.
    """
    amounts = np.nan_to_num([record.bolus_u, record.carbs_g, record.long_acting_u]).any(axis=0)
    rows = np.flatnonzero(amounts | np.isfinite(record.glucose_mgdl))[-STRAY_ROWS - 1 :]
    times = record.time[rows].astype("datetime64[m]")
    if last is not None and record.time[-1] + LONELY < last:
        cause = f"the saved state reaches to {last}, past this record's end, and takes none of it"
        return record, [f"{cause}. If that date is wrong, go back to a copy that ends in .before-"]
    if last is not None and 0 < len(rows) <= STRAY_ROWS and times[0] > last + LONELY:
        raise InputError(
            f"{record.name}: its only entries, from {times[0]}, come long after the saved state's "
            f"last, of {last}. Correct their date, or give them with the rows that follow"
        )
    for jump in np.flatnonzero(np.diff(times) > LONELY)[:1]:
        cause = (
            f"what is dated {times[jump + 1]} or later comes long after the rest, and is left out"
        )
        warning = f"{cause}: if it is misdated, the saved state would skip all until then"
        return record.rows(0, rows[jump] + 1), [warning]
    return record, []


def in_phase(record: Record, last: np.datetime64 | None, step_minutes: int) -> Record:
    """With empty rows in front, so that a coarser step falls where the saved state's did."""
    if last is None:
        return record
    count = _minutes(record.time[0] - last) % step_minutes // record.step_minutes
    earlier = record.time[0] - np.arange(count, 0, -1) * np.timedelta64(record.step_minutes, "m")

    def padded(values: Series) -> Series:
        return np.append(np.full(count, np.nan), values)

    names = ("glucose_mgdl", "basal_u", "bolus_u", "carbs_g", "long_acting_u")
    columns: dict[str, Any] = {name: padded(getattr(record, name)) for name in names}
    return replace(record, time=np.append(earlier, record.time), **columns)


def join(engine: Engine, record: Record, last: np.datetime64 | None) -> int:
    """The row that the state is due to take next; negative if the record starts after it.

    A state without a date takes the record's, so that it can tell later which rows it has had.
    """
    if last is None:
        engine.renumber(first_number(record))
        return 0
    step = record.step_minutes
    apart = (record.time.astype("datetime64[m]") - last).astype(np.int64)
    same = np.flatnonzero((apart >= 0) & (apart < step))
    if not len(same) and apart[0] > 0:
        return 1 - int(apart[0]) // step
    if apart.max() < 0:
        return len(record) - int(apart[-1]) // step
    if not len(same):  # the clock jumps over it
        return int((apart > 0).argmax())
    # The hour that autumn repeats matches twice.
    by_number = engine.next_number - 1 - first_number(record)
    return int(same[np.abs(same - by_number).argmin()]) + 1


def _minutes(span: np.timedelta64) -> int:
    return int(span // np.timedelta64(1, "m"))
