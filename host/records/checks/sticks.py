"""Finger sticks that an app has stored among the sensor's readings, with no mark."""

import numpy as np

from glucofir.records.record import Series
from glucofir.records.series import MINUTE, Mask, Points

_NEIGHBOURS = 4  # on each side
_JITTER = 10.0  # seconds
_COPY_MGDL = 2.0


def copies_of_sticks(readings: Points, sticks: Points) -> Mask:
    """Those with the second and the value of a known finger stick."""
    found = np.isin(np.floor(readings.time), np.floor(sticks.time))
    for at in np.flatnonzero(found):
        together = np.floor(sticks.time) == np.floor(readings.time[at])
        found[at] = np.any(np.abs(sticks.value[together] - readings.value[at]) <= 1)
    return found


def out_of_rhythm(readings: Points) -> Mask:
    """Those that break a sensor's steady beat, if it has one. Needs them in order."""
    time, gaps = readings.time, np.diff(readings.time)
    found = np.zeros(len(time), dtype=bool)
    period = np.round(np.median(gaps) / MINUTE) * MINUTE if len(gaps) > _NEIGHBOURS else 0.0
    if period < 3 * MINUTE:
        return found
    in_step = np.zeros(len(time))
    for count in range(1, _NEIGHBOURS + 1):
        apart = time[count:] - time[:-count]
        beats = np.round(apart / period)
        agree = (beats > 0) & (np.abs(apart - beats * period) <= _JITTER)
        in_step[count:] += agree
        in_step[:-count] += agree
    if np.mean(in_step >= 2) < 0.8:
        return found
    # Two sticks may be a period apart by chance, so one neighbour in step is not enough.
    found = (in_step < 2) & ~_fills_a_beat(time, period)
    for at in np.flatnonzero((gaps <= _JITTER) & (np.abs(np.diff(readings.value)) > _COPY_MGDL)):
        beside = [row for row in (at - 1, at + 2) if 0 <= row < len(time)]
        off_the_curve = np.abs(readings.value[at : at + 2] - readings.value[beside].mean())
        found[at + np.argmax(off_the_curve)] = True
    return found


def _fills_a_beat(time: Series, period: float) -> Mask:
    """A reading that only came late still stands about a period from both its neighbours."""
    regular = np.abs(np.diff(time) - period) <= period / 4
    return np.asarray(np.append(regular, False) & np.append(False, regular))
