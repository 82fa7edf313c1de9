"""The lowest and highest glucose that a sensor reports, as its readings show them."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Readings = NDArray[np.float64]

_ROUNDING_MGDL = 0.5
_OVERSHOOT_MGDL = 2.0  # some sensors write 401 for "High", which is 22.3 mmol/L
_RAISED_FLOORS_MGDL = (49.5, 56.0)  # from Medtronic's 50 to Lingo's 55
_CEILINGS_MGDL = (400.0, 450.0, 500.0)
_LEAST_PILE = 5


class SensorRange(NamedTuple):
    """A reading at either limit stands for any glucose beyond it."""

    floor_mgdl: float = 40.0
    ceiling_mgdl: float = 400.0

    def below(self, mgdl: Readings) -> NDArray[np.bool_]:
        return mgdl <= self.floor_mgdl + _ROUNDING_MGDL

    def above(self, mgdl: Readings) -> NDArray[np.bool_]:
        return mgdl >= self.ceiling_mgdl - _ROUNDING_MGDL


def find_range(
    mgdl: Readings, floors: Collection[float] = (), ceilings: Collection[float] = ()
) -> SensorRange:
    """`floors` and `ceilings` are those that cells such as "<55" have stated.

    Glucose thins out towards its extremes, so readings that pile up there have met a limit.
    """
    usual = SensorRange()
    levels, counts = np.unique(np.round(mgdl[np.isfinite(mgdl)]), return_counts=True)
    raised = levels[(levels >= _RAISED_FLOORS_MGDL[0]) & (levels <= _RAISED_FLOORS_MGDL[1])]
    floor = _limit(-levels[::-1], counts[::-1], -raised, [-each for each in floors], 0.0)
    ceiling = _limit(levels, counts, _CEILINGS_MGDL, ceilings, _OVERSHOOT_MGDL)
    if ceiling is None:
        passed = np.any(levels > usual.ceiling_mgdl + _OVERSHOOT_MGDL)
        ceiling = _CEILINGS_MGDL[-1] if passed else usual.ceiling_mgdl
    return SensorRange(usual.floor_mgdl if floor is None else -floor, ceiling)


def _limit(
    levels: Readings,
    counts: NDArray[np.intp],
    possible: Collection[float],
    stated: Collection[float],
    overshoot: float,
) -> float | None:
    """The upper limit of ascending `levels`. A few strays may lie beyond it."""
    named = {float(round(each)) for each in stated}
    for limit in sorted(named | set(map(float, possible))):
        beyond = counts[levels > limit + overshoot].sum()
        pile = counts[levels >= limit].sum() - beyond
        before = counts[levels < limit][-3:]
        piled = pile >= _LEAST_PILE and len(before) == 3 and pile >= 1.5 * before.mean()
        if (piled or limit in named) and beyond <= pile / 10:
            return limit
    return None
