"""A clock that was set back with no entry to say so, found from the order of a file's rows."""

from collections.abc import Iterator

import numpy as np

from glucofir.records.clocks.clock import Change
from glucofir.records.clocks.passes import ascending, sensor_period
from glucofir.records.series import DAY, HOUR, MINUTE, Points

LARGEST_CHANGE = 26 * HOUR  # between the world's first and last zone
_SMALLEST = 20 * MINUTE  # less is rows out of turn
_JITTER = 90.0
_LONGEST_GAP = 25 * MINUTE  # in the rows, at a change by whole hours
_LONGEST_STAY = 92 * DAY


def journeys(rows: Points, one_sensor: bool) -> list[Change]:
    """`rows` are in the file's order, with NaN where they have no reading.

    Unless the file is known to hold `one_sensor`, an overlap may also be a second one's start.
    """
    rows = rows if ascending(rows.time) else rows[np.arange(len(rows))[::-1]]
    starts = np.flatnonzero(np.diff(rows.time) <= -_SMALLEST) + 1
    if not 0 < len(starts) <= max(6, len(rows) / 100):
        return []
    period = sensor_period(rows.time[np.isfinite(rows.value)])
    edges, changes = [0, *starts.tolist(), len(rows)], {}
    for first, at, last in zip(edges, edges[1:], edges[2:], strict=False):
        before, after = rows[np.arange(first, at)], rows[np.arange(at, last)]
        size = _size(before.time[-1] - after.time[0], period)
        if size and _goes_on(before, after, period, one_sensor):
            changes[at] = Change(_moment(before.time[-1], after.time[0] + size), -size)
    for at, change in list(changes.items()):
        changes.update(_way_back(rows, at, -change.seconds, period))
    return [changes[at] for at in sorted(changes)]


def _size(back: float, period: float) -> float:
    """Zones differ by whole hours, or else by quarters. Zero if neither fits."""
    for unit, longest_gap in ((HOUR, _LONGEST_GAP), (HOUR / 4, period + _JITTER)):
        size = float((back // unit + 1) * unit)
        if size - back <= longest_gap and size <= LARGEST_CHANGE:
            return size
    return 0.0


def _moment(earliest: float, latest: float) -> float:
    """Clocks change on the hour, if that lies between the two rows."""
    hour = latest // HOUR * HOUR
    return float(hour if hour > earliest else latest)


def _goes_on(before: Points, after: Points, period: float, one_sensor: bool) -> bool:
    """Whether `after` continues the curve, and is no copy of what it overlaps, nor another's."""
    before, after = (Points.of(each.time, each.value).in_order() for each in (before, after))
    if len(before) < 3 or len(after) < 3:
        return False
    again = after[(after.time >= before.time[0]) & (after.time <= before.time[-1] + _JITTER)]
    nearest = np.searchsorted((before.time[1:] + before.time[:-1]) / 2, again.time)
    doubled = np.abs(before.time[nearest] - again.time) <= period / 2
    apart = np.abs(again.value - np.interp(again.time, before.time, before.value))[doubled]
    if doubled.sum() < 2 or np.mean(apart <= 1) > 0.9:
        return False
    if max(after.time[0] - before.time[0], after.time[-1] - before.time[-1]) < period:
        return False
    jump = abs(after.value[0] - before.value[-1])
    return _joined(before.value[-1], after.value[0]) and (one_sensor or bool(apart.mean() > jump))


def _joined(first: float, second: float) -> bool:
    return abs(second - first) <= 25 + 0.1 * first


def _way_back(rows: Points, at: int, size: float, period: float) -> Iterator[tuple[int, Change]]:
    """A journey east leaves a gap. If just one is as long, and the curve joins up, it is that."""
    fitting = np.flatnonzero(np.abs(np.diff(rows.time) - size - period) <= _JITTER) + 1
    found = [
        row
        for row in fitting.tolist()
        if abs(rows.time[row] - rows.time[at]) <= _LONGEST_STAY
        and _joined(rows.value[row - 1], rows.value[row])
    ]
    if len(found) == 1 and size > 2 * HOUR:  # a new sensor leaves a gap of up to two hours
        yield found[0], Change(_moment(rows.time[found[0] - 1], rows.time[found[0]] - size), size)
