"""The lows and highs in a record, and how a warning fared against them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from glucofir.identification.result import Identification
from glucofir.records.record import Record

LOW_MGDL = 70
NOTICE_MINUTES, EARLY_MINUTES = 30, 15
HELD_MINUTES = 15  # for which a reading stands, as that of the slowest sensors does
EVENT_MINUTES = 15  # the consensus asks for so long past a threshold, and so long between events
HIGHS_FROM_MGDL = 140

Marks = NDArray[np.bool_]


class Tally(NamedTuple):
    lows: int  # or highs
    caught: int
    alarms: int
    false_alarms: int
    days: float  # with readings
    caught_early: int


@dataclass(frozen=True, eq=False)
class Crossings:
    """A crossing starts with a reading past the threshold, after 30 minutes without one.

    One with no reading in the 30 minutes before it could not be foreseen, and is not counted.
    """

    starts: NDArray[np.intp]
    watched: Marks  # rows with a reading short of the threshold, and another within 30 minutes
    coming: Marks  # watched rows that a reading past it follows within 30 minutes
    past: Marks  # rows whose reading, or that of the last 15 minutes, is past it
    step_minutes: int
    days: float  # with readings

    @staticmethod
    def of(record: Record, threshold_mgdl: float = LOW_MGDL) -> "Crossings":
        glucose, step = record.glucose_mgdl, record.step_minutes
        read, window = np.isfinite(glucose), _rows(NOTICE_MINUTES, step)
        is_high = threshold_mgdl >= HIGHS_FROM_MGDL
        past = glucose > threshold_mgdl if is_high else glucose < threshold_mgdl
        watched = read & ~past & any_after(read, window)
        starts = past & ~any_before(past, window) & any_before(watched, window)
        last = np.maximum.accumulate(np.where(read, np.arange(len(read)), 0))
        held = read | any_before(read, _rows(HELD_MINUTES, step) - 1)
        days = float(held.sum() * step / 1440)
        coming = watched & any_after(past, window)
        return Crossings(np.flatnonzero(starts), watched, coming, held & past[last], step, days)

    def events(self) -> "Crossings":
        """The consensus counts only 15 minutes in a row, and joins what is closer than that."""
        rows = -(-EVENT_MINUTES // self.step_minutes)
        begins, ends = (
            np.flatnonzero(np.diff(self.past, prepend=False, append=False)).reshape(-1, 2).T
        )
        episodes = np.cumsum(begins - np.append(-rows, ends[:-1]) >= rows)
        lasting = ends - begins >= rows
        starts = begins[lasting][np.diff(episodes[lasting], prepend=0) > 0]
        window = _rows(NOTICE_MINUTES, self.step_minutes)
        return replace(self, starts=starts[any_before(self.watched, window)[starts]])

    def tally(self, warned: Marks) -> Tally:
        """A crossing is caught if a warning stood at a watched row in the 30 minutes before.

        It is caught early if that was 15 minutes or more before. Alarms are counted 30 minutes
        apart, and one is false if no reading past the threshold follows within 30 minutes.
        """
        standing, window = warned & self.watched, _rows(NOTICE_MINUTES, self.step_minutes)
        late = -(-EARLY_MINUTES // self.step_minutes) - 1
        caught = any_before(standing, window)[self.starts]
        early = any_before(standing, window - late)[np.maximum(self.starts - late, 0)]
        alarms: list[int] = []
        for row in np.flatnonzero(standing).tolist():
            if not alarms or row - alarms[-1] >= window:
                alarms.append(row)
        false_alarms = len(alarms) - int(self.coming[alarms].sum())
        counts = len(caught), int(caught.sum()), len(alarms), false_alarms
        return Tally(*counts, self.days, int(early.sum()))


def warned_lows(result: Identification) -> Tally | None:
    """None in a configuration that gives no warning."""
    if result.low_warning is None:
        return None
    return Crossings.of(result.record).tally(result.low_warning == 1)


def any_before(marks: Marks, rows: int) -> Marks:
    counts = np.cumsum(np.append(np.zeros(rows + 1, bool), marks[:-1]))
    return np.asarray(counts[rows:] > counts[: len(marks)])


def any_after(marks: Marks, rows: int) -> Marks:
    return any_before(marks[::-1], rows)[::-1]


def _rows(minutes: int, step_minutes: int) -> int:
    return max(minutes // step_minutes, 1)
