"""Timed values and amounts, put in the cells of a regular grid."""

from dataclasses import dataclass

import numpy as np

from glucofir.base.errors import InputError
from glucofir.pyref.placing import slack, step_of
from glucofir.records import limits
from glucofir.records.record import Series
from glucofir.records.series import DAY, MINUTE, Index, Mask, Points, Spans, distinct

_GAP_KEPT_DAYS = 3  # longer than any dose acts
_EMPTY_DAYS = 366  # a record with fewer to spare keeps them all


def in_their_steps(readings: Points, step: int) -> Points:
    """Each at the start of the step that `step_of` gives it. Needs them in order."""
    times = np.floor(readings.time).astype(np.int64)
    steps = times // step
    # A reading leaves the step of its stamp only where the stamps falter, or after one that did.
    falters = (np.diff(steps) != 1) & (np.abs(np.diff(times) - step) <= slack(step))
    stamps, placed, at = times.tolist(), steps.tolist(), 0
    for first in (np.flatnonzero(falters) + 1).tolist():
        at = max(at, first)
        while at < len(stamps):
            placed[at] = step_of(stamps[at], stamps[at - 1], placed[at - 1], step)
            at += 1
            if placed[at - 1] == stamps[at - 1] // step:
                break
    return Points(np.array(placed, dtype=np.float64) * step, readings.value)


@dataclass(frozen=True)
class Grid:
    """Cell i runs from edges[i] up to edges[i + 1]. One that is longer than the rest is a gap."""

    edges: Series

    @staticmethod
    def covering(origin: float, end: float, step: float, name: str) -> "Grid":
        return Grid._of_runs(origin, [(0, int(np.ceil((end - origin) / step)))], step, name)

    @staticmethod
    def around(times: Series, origin: float, end: float, step: float, name: str) -> "Grid":
        """The same, unless it would be nearly empty for years: then long gaps lose whole days."""
        rows, day = int(np.ceil((end - origin) / step)), int(np.lcm(int(DAY), int(step)) // step)
        filled = distinct(np.append((times - origin) // step, [0, rows - 1])).astype(np.int64)
        spare = np.maximum(np.diff(filled) - int(_GAP_KEPT_DAYS * DAY / step), 0) // day * day
        if spare.sum() * step < _EMPTY_DAYS * DAY:
            return Grid.covering(origin, end, step, name)
        stops = filled[:-1][spare > 0] + int(_GAP_KEPT_DAYS * DAY / step) // 2
        starts = np.append(0, stops + spare[spare > 0] + 1)
        return Grid._of_runs(origin, list(zip(starts, [*stops, rows], strict=True)), step, name)

    @staticmethod
    def _of_runs(origin: float, runs: list[tuple[int, int]], step: float, name: str) -> "Grid":
        """`runs` are the first and last of each run of edges, in steps from `origin`."""
        rows = sum(last + 1 - first for first, last in runs) - 1
        if rows > limits.GRID_ROWS:
            raise InputError(
                f"{name}: {rows:,} steps of {step / MINUTE:g} min "
                f"are past the limit of {limits.GRID_ROWS:,}"
            )
        steps = [np.arange(first, last + 1, dtype=np.float64) for first, last in runs]
        return Grid(origin + step * np.concatenate(steps))

    def __len__(self) -> int:
        return len(self.edges) - 1

    def _cells(self, time: Series) -> Index:
        return np.searchsorted(self.edges, time, "right") - 1

    def _sum(self, time: Series, amount: Series) -> Series:
        return np.bincount(self._cells(time), amount, len(self)).astype(np.float64)

    def last(self, readings: Points) -> Series:
        """The last reading in each cell. Needs them in order."""
        cells = self._cells(readings.time)
        closing = np.diff(cells, append=len(self)) != 0
        values = np.full(len(self), np.nan)
        values[cells[closing]] = readings.value[closing]
        return values

    def doses(self, doses: Spans, logged: Spans) -> Series:
        """The sum in each cell. An empty cell is zero where a log was kept, and NaN elsewhere."""
        pieces = doses[doses.amount > 0].cut(self.edges)
        sums = self._sum(pieces.start, pieces.amount)
        return np.where((sums > 0) | self._touched(logged), sums, np.nan)

    def basal(self, spans: Spans) -> Series:
        """The sum in each cell that is recorded throughout: a part would pass for a low rate."""
        pieces = spans.cut(self.edges)
        widths = np.diff(self.edges)
        whole = (self._sum(pieces.start, pieces.seconds) > widths - 1) & (widths < widths[0] + 1)
        return np.where(whole, self._sum(pieces.start, pieces.amount), np.nan)

    def _touched(self, spans: Spans) -> Mask:
        size = len(self) + 1
        first = np.clip(self._cells(spans.start), 0, len(self))
        after = np.clip(np.searchsorted(self.edges, spans.end, "left"), first, len(self))
        open_spans = np.bincount(first, minlength=size) - np.bincount(after, minlength=size)
        return np.cumsum(open_spans)[:-1] > 0
