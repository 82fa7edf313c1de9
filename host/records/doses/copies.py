"""One dose that several sources report, such as a pump and the apps that copy from it."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from glucofir.records.options import Context
from glucofir.records.record import Series
from glucofir.records.series import MINUTE, Index, Mask, Points, iso

SAME_EVENT = 2.5 * MINUTE  # two devices stamp one event up to this far apart
NOUNS = {"bolus": "bolus", "carbs": "meal", "long_acting": "long-acting dose"}
_SAME_SIZE = 0.011
_SAME_MOMENT = 5.0  # seconds


def twinned(doses: Points, known: Points, reach: float = SAME_EVENT) -> Mask:
    """Those with a twin of the same size at about the same time. A twin serves once.

    Needs both in order.
    """
    first = np.searchsorted(known.time, doses.time - reach, "right")
    last = np.searchsorted(known.time, doses.time + reach, "left")
    found, free = np.zeros(len(doses), dtype=bool), np.ones(len(known), dtype=bool)
    for at in np.flatnonzero(last > first):
        near = slice(first[at], last[at])
        twins = free[near] & (np.abs(known.value[near] - doses.value[at]) < _SAME_SIZE)
        if twins.any():
            found[at], free[first[at] + np.argmax(twins)] = True, False
    return found


def without_copies(
    doses: Points,
    sources: Sequence[str],
    kind: str,
    context: Context,
    relayed: Mask | None = None,
) -> Series:
    """Each row's amount, or NaN if another source has that dose. A source's own repeats stay.

    The fullest source keeps its rows, but those that are `relayed` from elsewhere come last.
    """
    rows = np.flatnonzero((doses.value > 0) & ~np.isnan(doses.time))
    names = [sources[row] for row in rows.tolist()]
    counts = Counter(names)
    if len(counts) < 2:
        return doses.value
    last = set() if relayed is None else {sources[row] for row in rows[relayed[rows]]}
    amounts, known, source = doses.value.copy(), Points(), np.array(names)
    for name in sorted(counts, key=lambda name: (name in last, -counts[name], name)):
        own = rows[source == name]
        pairs = np.column_stack([np.floor(doses.time[own]), doses.value[own]])
        pairs, which = np.unique(pairs, axis=0, return_inverse=True)
        distinct = Points(pairs[:, 0], pairs[:, 1])
        copied = twinned(distinct, known)
        amounts[own[copied[which.ravel()]]] = np.nan
        context.drop(f"{NOUNS[kind]} that another source has too", copied[which].sum())
        known = Points.joined([known, distinct[~copied]]).in_order()
    return amounts


def without_programmed(boluses: Points, programmed: Series, context: Context) -> Series:
    """Each row's amount, or NaN if it is what a cancelled bolus had been `programmed` to give."""
    amounts = boluses.value.copy()
    for row in np.flatnonzero(programmed > boluses.value + _SAME_SIZE):
        same_size = np.abs(amounts - programmed[row]) < _SAME_SIZE
        together = np.abs(boluses.time - boluses.time[row]) <= _SAME_MOMENT
        copies = same_size & together
        context.drop("bolus as programmed, not as delivered", copies.sum())
        amounts[copies] = np.nan
    return amounts


def without_rivals(
    boluses: Points,
    sources: Sequence[str],
    name: str,
    context: Context,
    meals: Series | None = None,
) -> Series:
    """Each row's amount, or NaN if another source has less for the same second.

    No pump starts two boluses at once, and none delivers more than was programmed. But people
    type times in whole minutes, so two such are one bolus only if their `meals` are the same.
    """
    time, amounts = boluses.time, boluses.value.copy()
    rows = np.flatnonzero((amounts > 0) & ~np.isnan(time))
    rows = rows[np.lexsort((amounts[rows], np.floor(time[rows])))]
    for moment in _moments(rows, time):
        least = moment[np.argmin(boluses.value[moment])]
        for row in moment[boluses.value[moment] > boluses.value[least] + _SAME_SIZE]:
            if sources[row] == sources[least]:
                continue
            one_meal = meals is not None and meals[row] == meals[least] > 0
            one_second = time[row] // 1 == time[least] // 1 and time[row] % MINUTE >= 1
            if one_meal or one_second:
                amounts[row] = np.nan
                context.drop("bolus as programmed, not as delivered")
            if not one_meal:
                context.warn(
                    f"{name}: two sources give {boluses.value[least]:g} U and "
                    f"{boluses.value[row]:g} U for {iso(time[least])}, as after a cancelled bolus. "
                    + ("Only the smaller counts." if one_second else "Both count."),
                    topic="rival boluses",
                )
    return amounts


def _moments(rows: Index, time: Series) -> list[Index]:
    """The groups of two or more rows that follow one another within seconds."""
    close = np.diff(time[rows]) <= _SAME_MOMENT
    edges = np.flatnonzero(np.diff(close, prepend=False, append=False)).reshape(-1, 2)
    return [rows[first : last + 1] for first, last in edges]
