"""Carbs that were typed into a bolus calculator, abandoned, and typed again."""

import numpy as np

from glucofir.records.options import Context
from glucofir.records.record import Series
from glucofir.records.series import HOUR, MINUTE, Index, Mask, Points, Spans, iso

RETYPED_WITHIN = 2 * MINUTE
_BOLUS_WITHIN = 5 * MINUTE


def followed_by_insulin(time: Series, grams: Series, boluses: Series) -> Mask:
    """For exports that do not link the two: a bolus belongs to the entry nearest its time."""
    dosed = np.zeros(len(time), dtype=bool)
    rows = _oldest_first(time, grams, dosed)
    if len(rows):
        nearest = rows[np.searchsorted((time[rows][1:] + time[rows][:-1]) / 2, boluses, "right")]
        dosed[nearest[np.abs(time[nearest] - boluses) <= _BOLUS_WITHIN]] = True
    return dosed


def confirmed_carbs(time: Series, grams: Series, dosed: Mask, context: Context) -> Spans:
    """Without each entry that had no insulin and gave way to another within two minutes."""
    rows = _oldest_first(time, grams, dosed)
    entries, with_insulin = Points(time[rows], grams[rows]), dosed[rows]
    close = np.diff(entries.time, append=np.inf) <= RETYPED_WITHIN
    last_dosed = np.maximum.accumulate(np.where(with_insulin, entries.time, -np.inf))
    replaced = ~with_insulin & (close | (entries.time - last_dosed <= RETYPED_WITHIN))
    replaced &= ~_in_a_trickle(entries, replaced)
    # The same entry twice is only a repeat, which merging counts.
    replaced[:-1] &= (np.diff(entries.time) != 0) | (np.diff(entries.value) != 0)
    if replaced.any():
        context.drop("carbs typed again", replaced.sum())
        context.assume(
            "A calculator's carb entry with no insulin, within 2 minutes of another, is taken to "
            f"have been replaced by it. That leaves out {entries.value[replaced].sum():g} g, "
            f"first at {iso(entries.time[replaced][0])}."
        )
    kept = grams.copy()
    kept[rows[replaced]] = np.nan
    return Spans.of(time, kept)


def _oldest_first(time: Series, grams: Series, dosed: Mask) -> Index:
    """The rows with carbs. Of those with one stamp, the largest is taken to have come last."""
    rows = np.flatnonzero((grams > 0) & ~np.isnan(time))
    return rows[np.lexsort((dosed[rows], grams[rows], time[rows]))]


def _in_a_trickle(entries: Points, asked: Mask) -> Mask:
    """CamAPS logs a slow meal as small equal parts, half an hour apart and without insulin."""
    found = np.zeros(len(entries), dtype=bool)
    for at in np.flatnonzero(asked):
        first, last = np.searchsorted(entries.time, entries.time[at] + np.array([-HOUR, HOUR]))
        near = entries[np.arange(first, last)]
        in_step = np.abs(np.abs(near.time - entries.time[at]) - HOUR / 2) <= MINUTE
        found[at] = np.any(in_step & (near.value == entries.value[at]))
    return found
