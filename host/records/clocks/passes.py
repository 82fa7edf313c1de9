"""Which pass through a repeated stretch of the wall clock each row belongs to."""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from glucofir.records.clocks.tangle import Tangle
from glucofir.records.record import Series
from glucofir.records.series import HOUR, MINUTE, Mask, Points, distinct

_MOST_TANGLED = 3000  # readings; a day of two one-minute series


def ascending(times: Series) -> bool:
    return bool(np.nansum(np.sign(np.diff(times))) >= 0)


class Passes(NamedTuple):
    """Of some rows: those after the change, and those that could as well be in the other pass."""

    again: Mask
    unsure: Mask


def second_pass(rows: Points, twice: Mask, shift: float, dosed: Mask) -> Passes:
    """Of the rows marked `twice`, which the clock ran through again after going back by `shift`.

    Rows are in the file's order, with NaN where they have no reading.
    """
    time, read = rows.time[twice], np.isfinite(rows.value[twice])
    steps, sure = np.diff(time, prepend=-np.inf), np.zeros(len(time), dtype=bool)
    if np.sum(steps < 0) == 1:
        return Passes(np.logical_or.accumulate(steps < 0), sure)
    if np.sum(np.diff(time[read]) < 0) == 1:  # the readings are in one block, the doses in another
        again = np.zeros(len(time), dtype=bool)
        again[read], again[~read] = _by_order(time[read]), _by_order(time[~read])
        return Passes(again, sure)
    period = sensor_period(rows.time[np.isfinite(rows.value)]) if read.any() else 0.0
    readings = len(set(zip(time[read], rows.value[twice][read], strict=True)))
    if period and 2 < readings <= _MOST_TANGLED and readings - 1 > 1.3 * np.ptp(time) / period:
        return _interleaved(rows, twice, shift, dosed, period)
    return Passes(_by_order(time), sure)


def _by_order(time: Series) -> Mask:
    """One step back in time parts the passes. Of rows with one time, the second is the later."""
    steps = np.diff(time, prepend=-np.inf)
    for back in (steps < 0, steps <= 0):
        if back.sum() == 1:
            return np.logical_or.accumulate(back)
    return np.asarray((steps == 0) & np.all(steps >= 0))


def sensor_period(times: Series) -> float:
    """In seconds. The short gaps between two passes are not it."""
    gaps = np.diff(distinct(times))
    return float(np.percentile(gaps, 70)) if len(gaps) else 0.0


def _interleaved(rows: Points, twice: Mask, shift: float, dosed: Mask, period: float) -> Passes:
    """The file was sorted by the wall clock, so only the readings can tell the passes apart."""
    was_sorted = bool(np.all(np.diff(rows.time[twice]) >= 0))
    order = (
        np.argsort(rows.time, kind="stable") if was_sorted else np.lexsort((rows.value, rows.time))
    )
    back = np.argsort(order[twice[order]])
    rows, twice, dosed = rows[order], twice[order], dosed[order][twice[order]]
    time, read = rows.time[twice], np.isfinite(rows.value)
    tangle, read = Tangle(rows[read], twice[read], shift, period), read[twice]
    again, unsure = np.diff(time, prepend=-np.inf) == 0, np.zeros(len(time), dtype=bool)
    if not (was_sorted and tangle.bears_out(again[read])):
        again[read], unsure[read] = tangle.parted(dosed[read])
        for row in np.flatnonzero(~read):
            partners = np.flatnonzero(read & (time == time[row]))
            if len(partners) == 1:
                again[row] = not again[partners[0]]
            unsure[row] = dosed[row] and len(partners) != 1
    return Passes(again[back], unsure[back])


def repeated_hours(rows: Points) -> list[float]:
    """The ends of hours that a file runs through twice, on a night when clocks go back."""
    times = rows.time if ascending(rows.time) else rows.time[::-1]
    steps = np.diff(times)
    found = set()
    for at in np.flatnonzero((steps >= -HOUR) & (steps <= -40 * MINUTE)):
        hour = float(times[at + 1] // HOUR * HOUR)
        goes_on = at + 2 < len(times) and times[at + 1] < times[at + 2] < hour + HOUR
        if goes_on and times[at] < hour + HOUR:
            found.add(hour)
    return sorted(hour + HOUR for hour in found | _crowded_hours(rows) if _in_season(hour))


def _crowded_hours(rows: Points) -> set[float]:
    """Those with twice the readings of the hours beside them, and not the same readings twice."""
    hours, counts = np.unique(rows.time // HOUR * HOUR, return_counts=True)
    beside = np.maximum(np.append(0, counts[:-1]), np.append(counts[1:], 0))
    found = set()
    for at in np.flatnonzero((beside >= 3) & (counts >= 1.7 * beside) & (counts <= 2.4 * beside)):
        if _in_season(hours[at]):
            hour = rows[rows.time // HOUR * HOUR == hours[at]].in_order()
            pairs = np.diff(hour.time) <= 2 * MINUTE
            if np.sum(pairs & (np.diff(hour.value) != 0)) >= max(counts[at] / 4, 2):
                found.add(float(hours[at]))
    return found


def _in_season(hour: float) -> bool:
    date = datetime(1970, 1, 1) + timedelta(seconds=float(hour))
    return date.month in (3, 4, 10, 11) and date.weekday() == 6 and 1 <= date.hour <= 3
