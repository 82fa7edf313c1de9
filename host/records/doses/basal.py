"""Basal insulin: rates that hold, end, and override one another."""

import numpy as np

from glucofir.records.record import Series
from glucofir.records.series import HOUR, MINUTE, Points, Spans

_BLIP = MINUTE  # pumps log rates that last no longer at midnight, and beside a suspension


def held(rates: Points, until: float) -> Spans:
    """Each rate (U/h) until the next, and the last one `until`.

    Of several at one time, one may only restate the rate before. Of the rest, the lowest holds.
    """
    rates = rates[np.lexsort((rates.value, rates.time))]
    times, first, count = np.unique(rates.time, return_index=True, return_counts=True)
    chosen = rates.value[first]
    for at in np.flatnonzero(count[1:] > 1) + 1:
        tied = rates.value[first[at] : first[at] + count[at]]
        chosen[at] = tied[np.argmax(tied != chosen[at - 1])]
    seconds = np.diff(times, append=max(until, times.max(initial=-np.inf)))
    return Spans.at_rate(times, chosen, seconds)[seconds > 0]


def in_turn(spans: Spans) -> Spans:
    """Each span ends when the next starts. Of several that start together, the longest holds."""
    spans = spans[np.lexsort((-spans.amount, spans.end, spans.start))]
    return _trimmed(spans, spans.start, np.minimum(spans.end, np.append(spans.start[1:], np.inf)))


def seamless(spans: Spans) -> Spans:
    """What was delivered, without the gaps and overlaps that rounding leaves between spans.

    Each ends when a later one starts. Of several that start together, the shortest comes first,
    and the others go on where it ends.
    """
    spans = spans[spans.seconds > 0]
    if np.array_equal(spans.start[1:], spans.end[:-1]):
        return spans
    spans = _without_blips(spans[np.lexsort((spans.amount, spans.end, spans.start))])
    following = np.append(spans.start, np.inf)[np.searchsorted(spans.start, spans.start, "right")]
    slack = np.minimum(MINUTE, spans.seconds / 4)
    end = np.where(np.abs(following - spans.end) <= slack, following, spans.end)
    spans, end = Spans(spans.start, end, spans.amount), np.minimum(end, following)
    together = np.diff(spans.start, prepend=-np.inf) == 0
    return _trimmed(spans, np.where(together, np.roll(end, 1), spans.start), end)


def _without_blips(spans: Spans) -> Spans:
    """A brief span within a long one adds nothing, unless a new one follows it. Needs order."""
    brief = spans.seconds <= _BLIP
    after = np.searchsorted(spans.start, spans.start, "right")
    long_until = np.maximum.accumulate(np.where(brief, -np.inf, spans.end))[after - 1]
    followed = np.append(spans.start, np.inf)[after] <= spans.end + spans.seconds / 4
    return spans[~(brief & (long_until > spans.end + _BLIP) & ~followed)]


def _trimmed(spans: Spans, start: Series, end: Series) -> Spans:
    """The part of each from `start` to `end`, if it has one."""
    left = end > start
    spans, start, end = spans[left], start[left], end[left]
    return Spans(start, end, spans.amount * ((end - start) / spans.seconds))


def outside(spans: Spans, others: Spans) -> Spans:
    """The parts of `spans` that `others`, in order and apart, leave free."""
    pieces = spans.cut(np.union1d(others.start, others.end))
    return pieces[others.holding(pieces.start) < 0]


def overridden(spans: Spans, by: Spans) -> Spans:
    return Spans.joined([outside(spans, by), by]).in_order()


def scaled(spans: Spans, periods: Spans) -> Spans:
    """`spans`, times the rate per hour of whichever of `periods` is in force."""
    pieces = spans.cut(np.union1d(periods.start, periods.end))
    factors = np.append(periods.amount / periods.seconds * HOUR, 1.0)
    return Spans(pieces.start, pieces.end, pieces.amount * factors[periods.holding(pieces.start)])
