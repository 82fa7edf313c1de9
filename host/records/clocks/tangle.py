"""Two passes through a stretch of the clock, sorted into one series, and parted by smoothness."""

from collections.abc import Iterator

import numpy as np

from glucofir.records.record import Series
from glucofir.records.series import Mask, Points

_SAME_MGDL = 2.0  # to swap such readings does no harm
# A split is in the running unless it is rougher than the best by this many times what a reading
# adds to that, plus the noise of rounding.
_RIVAL_READINGS = 24.0
_NOISE = 1.0
_IMPROVEMENTS = 5
_LONGEST_SWAP = 6  # readings, inside the stretch


class Tangle:
    """A split is a mask over the readings marked `twice`, set for those of the second pass."""

    def __init__(self, readings: Points, twice: Mask, shift: float, period: float) -> None:
        """`readings` are in order of the clock, which went back by `shift`."""
        first, last = np.flatnonzero(twice)[[0, -1]]
        near = np.arange(max(first - 2, 0), min(last + 3, len(readings)))
        self._readings, self._twice, self._after = readings[near], twice[near], near > last
        self._shift, self._period = shift, period
        self._best = _untangled(readings, twice, period)
        for _ in range(_IMPROVEMENTS):
            better = min(self._alternatives(), key=self._roughness)
            if self._roughness(better) >= self._roughness(self._best):
                break
            self._best = better
        least = self._roughness(self._best)
        self._bound = least + _RIVAL_READINGS * (least / len(near) + _NOISE)

    def bears_out(self, by_order: Mask) -> bool:
        """Whether rows with one time are still in their first order, and not sorted by value."""
        value = self._readings.value[self._twice]
        second = np.flatnonzero(by_order[1:]) + 1
        pairs = np.array([value[second - 1], value[second]])
        rises = np.diff(pairs[:, (pairs[0] < 100) == (pairs[1] < 100)], axis=0)  # also as text
        rough = self._roughness(by_order)
        smooth = rough <= min(self._bound, self._roughness(~by_order))
        return smooth and bool(np.any(rises > 0) and np.any(rises < 0))

    def parted(self, dosed: Mask) -> tuple[Mask, Mask]:
        """The smoothest split, and the readings that one nearly as smooth has in the other pass."""
        unsure, best = np.zeros(len(dosed), dtype=bool), self._curve(self._best)
        for split in self._alternatives():
            if self._roughness(split) <= self._bound:
                curve, swapped = self._curve(split), split != self._best
                apart = np.abs(np.interp(best.time, curve.time, curve.value) - best.value)
                if apart.max() > _SAME_MGDL or dosed[swapped].any():
                    unsure |= swapped
        return self._best, unsure

    def _alternatives(self) -> Iterator[Mask]:
        """The best split with its start, its end or a short stretch swapped."""
        count = len(self._best)
        for first in range(count):
            ends = range(first + 1, min(first + _LONGEST_SWAP, count) + 1 if first else count)
            for end in sorted({*ends, count}):
                split = self._best.copy()
                split[first:end] ^= True
                yield split

    def _curve(self, split: Mask) -> Points:
        later = self._after.copy()
        later[self._twice] = split
        return Points(self._readings.time + self._shift * later, self._readings.value).in_order()

    def _roughness(self, split: Mask) -> float:
        curve = self._curve(split)
        gaps = np.diff(curve.time) / self._period
        slopes = np.diff(curve.value) / np.maximum(gaps, 1)
        bends = np.diff(slopes)
        return float(0.3 * slopes @ slopes + bends @ bends + 1e6 * np.sum(gaps < 0.5))


def _untangled(readings: Points, twice: Mask, period: float) -> Mask:
    """The smoothest split into a curve that joins what came before, and one that joins the rest."""
    time, value = readings.time[twice], readings.value[twice]
    first, last = np.flatnonzero(twice)[[0, -1]]
    count = len(time)

    def joining(neighbour: int) -> Series:
        there = 0 <= neighbour < len(readings)
        if there and np.abs(time - readings.time[neighbour]).min() < 4 * period:
            return np.square(value - float(readings.value[neighbour]))
        return np.zeros(count)

    opening, closing = (joining(first - 1), np.zeros(count)), joining(last + 1)
    # cost[p, j]: the newest reading is in pass p, as are all from j on. Reading j - 1 is not.
    cost = np.full((2, count), np.inf)
    cost[:, 0] = opening[0][0], 0.0
    run_before = np.zeros((2, count), dtype=np.intp)
    for new in range(1, count):
        gaps = (time[new] - time[:new]) / period
        links = np.square(value[new] - value[:new]) / np.maximum(gaps, 1) + 1e6 * (gaps < 0.5)
        for side in (0, 1):
            switching = cost[1 - side, :new] + np.append(opening[side][new], links[:-1])
            run_before[side, new], cost[side, new] = switching.argmin(), switching.min()
        cost[:, :new] += links[-1]
    cost += [np.append(0.0, closing[:-1]), np.full(count, closing[-1])]

    side, start = divmod(int(cost.argmin()), count)
    again, end = np.zeros(count, dtype=bool), count
    while end:
        again[start:end] = side
        side, start, end = 1 - side, int(run_before[side, start]), start
    return again
