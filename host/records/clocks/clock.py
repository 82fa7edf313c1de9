"""A wall clock: how it stands to real time, and when it was changed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

import numpy as np

from glucofir.records.clocks.passes import ascending, second_pass
from glucofir.records.record import Series
from glucofir.records.series import DAY, MINUTE, Mask, Points

_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_LATEST_BY_HAND = 14 * DAY  # a pump follows a clock change only when its wearer does


class Change(NamedTuple):
    wall: float  # as the clock showed just before
    seconds: float  # negative if it was set back


@dataclass(frozen=True)
class Clock:
    """How far the wall clock is ahead of real time, from each change on."""

    offsets: Points

    @staticmethod
    def observed(offsets: Points) -> "Clock":
        offsets = offsets.in_order()
        return Clock(offsets[np.diff(offsets.value, prepend=np.inf) != 0])

    @staticmethod
    def of_changes(changes: Sequence[Change]) -> "Clock":
        """Real time is taken to be the wall clock's after the last of them."""
        wall, seconds = np.array(changes, dtype=np.float64).reshape(-1, 2).T
        offset = np.append(0.0, np.cumsum(seconds)) - seconds.sum()
        return Clock(Points(np.append(-np.inf, np.maximum.accumulate(wall - offset[:-1])), offset))

    @staticmethod
    def of_zone(zone: tzinfo, start: float, end: float) -> "Clock":
        def offset(time: int) -> float:
            local = (_EPOCH + timedelta(seconds=time)).astimezone(zone)
            return (local.utcoffset() or timedelta()).total_seconds()

        day = int(DAY)
        days = range(int(start) - 2 * day, int(end) + 3 * day, day)
        changes = [(days[0], offset(days[0]))]
        for after in days:
            if offset(after) != changes[-1][1]:
                before = after - day
                while after - before > 1:
                    middle = (before + after) // 2
                    same = offset(middle) == changes[-1][1]
                    before, after = (middle, after) if same else (before, middle)
                changes.append((after, offset(after)))
        return Clock(Points.of(*zip(*changes, strict=True)))

    @property
    def changes(self) -> list[Change]:
        time, offset = self.offsets.time, self.offsets.value
        return list(map(Change, (time[1:] + offset[:-1]).tolist(), np.diff(offset).tolist()))

    def without(self, changes: Collection[int]) -> "Clock":
        """As if these changes, counted from 0, had been made before all time."""
        offset = self.offsets.value.copy()
        for at in changes:
            offset[: at + 1] += self.offsets.value[at + 1] - self.offsets.value[at]
        return Clock.observed(Points(self.offsets.time, offset))

    def wall(self, real: Series) -> Series:
        return real + self.offsets.latest(real)

    def first_pass(self, wall: Series) -> Series:
        """The real time at which the clock first showed each."""
        change, offset = self.offsets.time, self.offsets.value
        shown = change + np.maximum(np.append(offset[0], offset[:-1]), offset)
        return wall - Points(shown, offset).in_order().latest(wall)

    def real(self, wall: Series) -> Series:
        """Where the clock showed a time twice, the order of `wall` tells which is meant."""
        return self.placed(Points(wall, np.full(len(wall), np.nan)))[0]

    def placed(self, rows: Points, dosed: Mask | None = None) -> tuple[Series, Mask]:
        """The real times of rows with readings, and which rows might belong to the other pass.

        If their order was sorted away, the smoothness of the readings has to tell.
        """
        change, offset = self.offsets.time, self.offsets.value
        before = np.append(offset[0], offset[:-1])
        real, unsure = self.first_pass(rows.time), np.zeros(len(rows), dtype=bool)
        if not np.any(offset < before):
            return real, unsure
        forward = np.arange(len(rows))[:: 1 if ascending(rows.time) else -1]
        ordered, dosed = rows[forward], unsure.copy() if dosed is None else dosed[forward]
        for at in np.flatnonzero(offset < before):
            start, end = change[at] + offset[at], change[at] + before[at]
            twice = (ordered.time >= start) & (ordered.time < end)
            passes = second_pass(ordered, twice, end - start, dosed)
            again, unsure[forward[twice]] = forward[twice][passes.again], passes.unsure
            real[again] = rows.time[again] - offset[at]
        return real, unsure


def twins(changes: Sequence[Change], others: Sequence[Change]) -> set[int]:
    """Which of `changes` another clock made too, if some days apart. Each twin serves once."""
    found: set[int] = set()
    wall, seconds = np.array(changes, dtype=np.float64).reshape(-1, 2).T
    for other in others if changes else ():
        apart = np.where(
            abs(seconds - other.seconds) <= 10 * MINUTE, abs(wall - other.wall), np.inf
        )
        if apart.min() <= _LATEST_BY_HAND:
            found.add(nearest := int(apart.argmin()))
            wall[nearest] = np.inf
    return found


def all_changes(clocks: Sequence[Sequence[Change]]) -> list[Change]:
    """Those of several devices on one person. The first to have a change gives its time."""
    known: list[Change] = []
    for changes in clocks:
        repeated = twins(changes, known)
        if new := [change for at, change in enumerate(changes) if at not in repeated]:
            known = sorted(known + new) if known else new
    return known
