"""Two different readings for one time, in one file."""

import numpy as np

from glucofir.base.errors import InputError
from glucofir.records.clocks.clock import Clock
from glucofir.records.clocks.common import HOW_TO_SETTLE
from glucofir.records.clocks.journeys import LARGEST_CHANGE
from glucofir.records.clocks.passes import sensor_period
from glucofir.records.events import Events
from glucofir.records.options import Context
from glucofir.records.record import Series
from glucofir.records.series import HOUR, Index, Mask, Points, iso

ROUNDING_MGDL = 2.0  # 0.1 mmol/L
_ONE_TIME = 15.0  # seconds; a sensor's stamps vary by less
_LEAST_STRETCH = 4  # pairs
_LEAST_TURNS = 12


def far_apart(mgdl: Series, expected: Series) -> Mask:
    """Further than two devices on one sensor."""
    return np.abs(mgdl - expected) > 10 + 0.1 * expected


def one_series(readings: Points, events: Events, clock: Clock, context: Context) -> Points:
    """`readings`, in order, without the stretches that a clock set back has doubled."""
    time, value = readings.time, readings.value
    paired, difference = np.diff(time) <= _ONE_TIME, np.abs(np.diff(value))
    paired |= _alternating(readings)
    clash = paired & (difference > ROUNDING_MGDL)
    if not clash.any():
        return readings
    far, kept = clash & far_apart(value[1:], value[:-1]), np.ones(len(time), dtype=bool)
    for pairs in [] if events.utc else _stretches(time, paired & (difference > 0)):
        start, end = (iso(wall) for wall in clock.wall(time[pairs[[0, -1]]]))
        cause = (
            f"from {start} to {end}, as after a clock was set back on a journey west, or with "
            "two sensors"
        )
        if events.rows and clash[pairs].any():
            row = int(np.argmax(events.rows.readings.time == time[pairs[0]]))
            raise InputError(
                f"{events.rows.place(row)}: each time has two readings {cause}, and the order of "
                f"the rows does not settle it. {HOW_TO_SETTLE}"
            )
        if far[pairs].sum() >= _LEAST_STRETCH:
            kept[pairs[0] : pairs[-1] + 2] = False
            context.warn(
                f"{events.name}: glucose zigzags between two series {cause}. Those readings are "
                "left out, and doses in that time may be hours out of turn."
            )
    context.drop("reading in a stretch with two series", (~kept).sum())
    clash, far = clash & kept[1:], far & kept[1:]
    if clash.any():
        first = iso(clock.wall(time[1:][clash])[0])
        found = (
            f"{events.name}: two different readings share a time "
            f"({clash.sum()} in all, first at {first})"
        )
        if (far & (np.diff(time) == 0)).sum() > max(12, len(readings) / 10):
            raise InputError(f"{found}. A record must hold one person and one sensor at a time")
        context.drop("second reading for one time", clash.sum())
        context.assume(f"{found}; the grid keeps one of them.")
    return readings[kept]


def _alternating(readings: Points) -> Mask:
    """The gaps in which two series, whose stamps differ, take turns for a long time."""
    gaps, rises = np.diff(readings.time), np.diff(readings.value)
    found = np.zeros(len(gaps), dtype=bool)
    turns = (rises[1:] * rises[:-1] < 0) & (np.minimum(abs(rises[1:]), abs(rises[:-1])) > 10)
    if turns.sum() >= _LEAST_TURNS:
        crowded = gaps[1:] + gaps[:-1] <= 1.2 * sensor_period(readings.time)
        edges = np.flatnonzero(np.diff(crowded, prepend=False, append=False)).reshape(-1, 2)
        for first, last in edges[np.diff(edges).ravel() >= _LEAST_TURNS]:
            found[first + 1 : last] = turns[first:last].sum() >= max(
                _LEAST_TURNS, (last - first) / 4
            )
    return found


def _stretches(time: Series, paired: Mask) -> list[Index]:
    """Runs of pairs that are no longer than a change of zone, and are not the whole file."""
    pairs = np.flatnonzero(paired)
    runs = np.split(pairs, np.flatnonzero(np.diff(time[pairs]) > 2 * HOUR) + 1)
    return [
        run
        for run in runs
        if len(run) >= _LEAST_STRETCH
        and np.ptp(time[run]) <= LARGEST_CHANGE
        and len(run) > np.ptp(run) / 8
        and np.ptp(run) < len(time) - 4
    ]
