"""Timed values and amounts. Times are seconds from 1970."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from glucofir.records.record import Series

MINUTE, HOUR, DAY = 60.0, 3600.0, 86400.0

Mask = NDArray[np.bool_]
Index = NDArray[np.intp]


def nothing() -> Series:
    return np.empty(0)


def _complete(*columns: ArrayLike) -> list[Series]:
    arrays = np.broadcast_arrays(*(np.asarray(column, dtype=np.float64) for column in columns))
    known = ~np.logical_or.reduce([np.isnan(array) for array in arrays])
    return [array[known] for array in arrays]


def distinct(times: Series) -> Series:
    """In order, without NaN. Several times faster than np.unique, as times come nearly sorted."""
    ordered = np.sort(times, kind="stable")
    return ordered[np.diff(ordered, prepend=-np.inf) > 0]


def iso(seconds: float) -> str:
    return str(np.datetime64(int(np.floor(seconds)), "s"))


@dataclass(frozen=True)
class Points:
    """Values at instants."""

    time: Series = field(default_factory=nothing)
    value: Series = field(default_factory=nothing)

    @staticmethod
    def of(time: ArrayLike, value: ArrayLike) -> "Points":
        """Those that have both a time and a value."""
        return Points(*_complete(time, value))

    @staticmethod
    def joined(parts: Iterable["Points"]) -> "Points":
        columns = [(part.time, part.value) for part in (Points(), *parts)]
        return Points(*map(np.concatenate, zip(*columns, strict=True)))

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, which: Mask | Index) -> "Points":
        return Points(self.time[which], self.value[which])

    def in_order(self) -> "Points":
        return self[np.argsort(self.time, kind="stable")]

    def latest(self, time: Series) -> Series:
        """The value in force at each time, and the first one before that. Needs order."""
        return self.value[np.maximum(np.searchsorted(self.time, time, "right") - 1, 0)]


@dataclass(frozen=True)
class Spans:
    """Amounts, each given evenly from `start` to `end`, or at once where these are equal."""

    start: Series = field(default_factory=nothing)
    end: Series = field(default_factory=nothing)
    amount: Series = field(default_factory=nothing)

    @staticmethod
    def of(start: Series, amount: ArrayLike, seconds: ArrayLike = 0.0) -> "Spans":
        """Those that have a time, an amount and a duration."""
        return Spans(*_complete(start, start + np.asarray(seconds, dtype=np.float64), amount))

    @staticmethod
    def at_rate(start: Series, per_hour: Series, seconds: Series) -> "Spans":
        return Spans.of(start, per_hour * seconds / HOUR, seconds)

    @staticmethod
    def joined(parts: Iterable["Spans"]) -> "Spans":
        columns = [(part.start, part.end, part.amount) for part in (Spans(), *parts)]
        return Spans(*map(np.concatenate, zip(*columns, strict=True)))

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, which: Mask | Index) -> "Spans":
        return Spans(self.start[which], self.end[which], self.amount[which])

    @property
    def seconds(self) -> Series:
        return self.end - self.start

    @property
    def points(self) -> Points:
        return Points(self.start, self.amount)

    def in_order(self) -> "Spans":
        return self[np.argsort(self.start, kind="stable")]

    def holding(self, time: Series) -> Index:
        """The span that holds each time, or -1. Needs spans in order and apart."""
        if not len(self):
            return np.full(len(time), -1, dtype=np.intp)
        found = np.searchsorted(self.start, time, "right") - 1
        return np.where(time < self.end[found], found, -1)

    def cut(self, edges: Series) -> "Spans":
        """The same amounts, in pieces that cross none of the sorted `edges`."""
        if not len(edges):
            return self
        first = np.searchsorted(edges, self.start, "right")
        pieces = np.maximum(np.searchsorted(edges, self.end, "left") - first, 0) + 1
        owner = np.repeat(np.arange(len(self)), pieces)
        nth = np.arange(len(owner)) - (np.cumsum(pieces) - pieces)[owner]
        edge = first[owner] + nth
        whole = self[owner]
        start = np.where(nth == 0, whole.start, edges[edge - 1])
        end = np.where(nth == pieces[owner] - 1, whole.end, edges.take(edge, mode="clip"))
        share = np.divide(
            end - start, whole.seconds, out=np.ones(len(owner)), where=whole.seconds > 0
        )
        return Spans(start, end, whole.amount * share)
