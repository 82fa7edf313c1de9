"""A device's own clock, from what its export says of the changes to it."""

from collections.abc import Sequence

import numpy as np

from glucofir.base.errors import InputError
from glucofir.records.clocks.clock import Change, Clock
from glucofir.records.clocks.journeys import LARGEST_CHANGE
from glucofir.records.options import Context
from glucofir.records.parsing.columns import Columns
from glucofir.records.record import Series
from glucofir.records.series import HOUR, MINUTE, Index, Points, iso

_SMALLEST = 5 * MINUTE  # less is drift, put right


def logged_changes(table: Columns, old_role: str, new_role: str) -> dict[int, Change]:
    """By row, where a row gives the time before a change and the time after it."""
    logged = table.filled(old_role) & table.filled(new_role)
    if not logged.any():
        return {}
    try:
        old = table.times(old_role)[logged]
        new = table.where(logged).times(new_role)
    except InputError as error:
        table.context.warn(f"Changes of the device's clock are left as they are: {error}.")
        return {}
    size = np.round((new - old) / MINUTE) * MINUTE
    for at in np.flatnonzero(np.abs(size) > LARGEST_CHANGE)[:3]:
        table.context.warn(
            f"{table.name}: the device's date was changed from {iso(old[at])} to {iso(new[at])}, "
            "so rows on one side of that are misdated."
        )
    rows = np.flatnonzero(logged).tolist()
    kept = np.flatnonzero((np.abs(size) >= _SMALLEST) & (np.abs(size) <= LARGEST_CHANGE))
    return {rows[at]: Change(float(old[at]), float(size[at])) for at in kept}


def counted_clock(wall: Series, counter: Series, devices: Index) -> tuple[Clock, Series]:
    """The clock, and each reading's real time, from a counter of real seconds in each device."""
    started = wall - counter  # constant while the clock is left alone
    by_start = np.lexsort((started, devices))
    restarts = (np.diff(devices[by_start]) != 0) | (np.diff(started[by_start]) > LARGEST_CHANGE)
    sessions = np.split(by_start, np.flatnonzero(restarts) + 1)
    sessions = [rows[np.argsort(counter[rows], kind="stable")] for rows in sessions]
    sessions.sort(key=lambda rows: float(wall[rows[0]]))
    order = np.concatenate(sessions)
    jumps = np.concatenate([_jumps(started[rows], counter[rows]) for rows in sessions])
    real = np.empty(len(wall))
    real[order] = wall[order] - (np.cumsum(jumps) - jumps.sum())
    changes = []
    for at in np.flatnonzero(jumps):
        before, after = order[at - 1], order[at]
        halfway = wall[before] + (counter[after] - counter[before]) / 2
        changes.append(Change(float(halfway), float(jumps[at])))
    return Clock.of_changes(changes), real


def _jumps(started: Series, counter: Series) -> Series:
    """How far the clock was moved before each reading of one session."""
    jumps = np.round(np.diff(started, prepend=started[0]) / MINUTE) * MINUTE
    jumps[np.abs(jumps) < _SMALLEST] = 0.0
    # Across a long gap, only a change of zone is likelier than a counter that started again.
    odd = np.abs((jumps + 7.5 * MINUTE) % (15 * MINUTE) - 7.5 * MINUTE) > 2 * MINUTE
    jumps[odd & (np.diff(counter, prepend=counter[0]) > HOUR)] = 0.0
    # Two counters taken for one alternate from row to row.
    flickers = np.sum(np.diff(np.flatnonzero(jumps)) == 1) > 2
    return np.zeros(len(jumps)) if flickers else jumps


def real_readings(clock: Clock, readings: Points, name: str, context: Context) -> Points:
    """In real time, with NaN for the value of each that may as well belong to the other pass."""
    time, unsure = clock.placed(readings)
    if unsure.any():
        context.drop("reading in a repeated hour, of no sure pass", unsure.sum())
        context.warn(
            f"{name}: the clock showed the time from {iso(readings.time[unsure].min())} twice, and "
            f"the rows are sorted by it. {unsure.sum()} readings fit either pass, and are left out."
        )
    return Points(time, np.where(unsure, np.nan, readings.value))


def note_changes(changes: Sequence[Change], name: str, context: Context) -> None:
    if changes:
        wall, seconds = changes[0]
        more = f", and changed {len(changes) - 1} more times" if len(changes) > 1 else ""
        context.assume(
            f"{name}: the clock went {'back' if seconds < 0 else 'forward'} "
            f"{abs(seconds) / MINUTE:g} min at {iso(wall)}{more}. Rows are put in real time; "
            "a dose that could belong to either pass through a repeated time goes to the first."
        )
