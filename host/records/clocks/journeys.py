"""A clock that was set back with no entry to say so, found from the order of a file's rows."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from glucofir.records.clocks.clock import Change
from glucofir.records.clocks.passes import ascending, sensor_period
from glucofir.records.series import DAY, HOUR, MINUTE, Index, Mask, Points

LARGEST_CHANGE = 26 * HOUR  # between the world's first and last zone
_SMALLEST = 20 * MINUTE  # less is rows out of turn
_JITTER = 90.0
_LONGEST_GAP = 25 * MINUTE  # in the rows, at a change by whole hours
_LONGEST_STAY = 92 * DAY


def journeys(rows: Points, dosed: Mask | None = None) -> list[Change]:
    """`rows` are in the file's order, with NaN where they have no reading.

    A plain table says which rows are `dosed`. In an export, an overlap may also be the start of
    a second sensor, so more is asked of it.
    """
    oldest_first = np.arange(len(rows))[:: 1 if ascending(rows.time) else -1]
    starts = np.flatnonzero(np.diff(rows.time[oldest_first]) <= -_SMALLEST) + 1
    if not 0 < len(starts) <= max(6, len(rows) / 100):
        return []
    period = sensor_period(rows.time[np.isfinite(rows.value)])
    runs, changes = np.split(oldest_first, starts), {}
    for at, (before, after) in zip(starts.tolist(), pairwise(runs), strict=True):
        last, first = rows.time[before[-1]], rows.time[after[0]]
        size = _size(last - first, period)
        if size and _goes_on(rows, before, after, period, dosed):
            changes[at] = Change(_moment(last, first + size), -size)
    rows = rows[oldest_first]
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


def _goes_on(rows: Points, before: Index, after: Index, period: float, dosed: Mask | None) -> bool:
    """Whether the rows `after` continue those `before`, and are no copy, nor another person's."""
    time, value = rows.time, rows.value
    before, after = (run[np.argsort(time[run], kind="stable")] for run in (before, after))
    early, late = (Points.of(time[run], value[run]) for run in (before, after))
    if len(early) < 3 or len(late) < 3:
        return False
    if max(time[after[0]] - time[before[0]], time[after[-1]] - time[before[-1]]) < period:
        return False
    twins = before[np.searchsorted((time[before][1:] + time[before][:-1]) / 2, time[after])]
    doubled = np.abs(time[twins] - time[after]) <= period / 2
    first, second = twins[doubled], after[doubled]
    apart = np.abs(value[second] - np.interp(time[second], early.time, early.value))
    differ = (apart > 1) | (np.isnan(value[first]) != np.isnan(value[second]))
    if len(second) < 2:
        return False
    if differ.mean() < 0.1 and (dosed is None or np.array_equal(dosed[first], dosed[second])):
        return False
    joined = _joined(early.value[-1], late.value[0])
    if dosed is None:
        return joined and bool(apart.mean() > abs(late.value[0] - early.value[-1]))
    unseen = time[before[-1]] - early.time[-1] + late.time[0] - time[after[0]]
    return joined or bool(unseen > _LONGEST_GAP)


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
