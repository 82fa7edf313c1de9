"""What a format's reader gives: the timed events of one file."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, tzinfo
from typing import NamedTuple

import numpy as np

from glucofir.records.clocks.clock import Clock
from glucofir.records.record import DayTotals, Series
from glucofir.records.series import Mask, Points, Spans, iso

DOSES = ("bolus", "carbs", "long_acting")
AMOUNTS = ("basal", *DOSES)


class Rows(NamedTuple):
    """A plain table, in which each row's reading and amounts must keep one time."""

    readings: Points  # of every row, NaN where it has none
    dosed: Mask  # with a bolus, carbs or an injection
    place: Callable[[int], str]
    at_times: Callable[[Series], "Events"]


@dataclass
class Events:
    """Glucose in mg/dL, insulin in U and carbs in g, each in the order of the file."""

    name: str
    glucose: Points = field(default_factory=Points)
    basal: Spans = field(default_factory=Spans)
    bolus: Spans = field(default_factory=Spans)
    carbs: Spans = field(default_factory=Spans)
    long_acting: Spans = field(default_factory=Spans)
    utc: bool = False  # otherwise the times are a wall clock's
    zone: tzinfo | None = None
    offsets: Points = field(default_factory=Points)  # of the wall clock from UTC, in seconds
    # A device's own changes of its clock, which its reader has already undone in the times.
    clock: Clock = field(default_factory=lambda: Clock.of_changes([]))
    daily_totals: dict[date, DayTotals] = field(default_factory=dict)  # NaN where not stated
    cut_before: float = -np.inf  # the export broke off, and says nothing of earlier doses
    basal_has_holes: bool = False  # the time between basal entries may be a suspension
    rows: Rows | None = None
    step: float = 0.0  # in seconds, if the rows keep to one
    format: str = ""

    def amounts(self, kind: str) -> Spans:
        spans: Spans = getattr(self, kind)
        return spans

    def times(self) -> Series:
        if self.rows and self.step:
            rows = self.rows.readings.time
            return rows[~np.isnan(rows)]
        return np.concatenate([self.glucose.time, *(self.amounts(kind).start for kind in AMOUNTS)])


def by_day(wall: Series, insulin_u: Series, basal_u: Series) -> dict[date, DayTotals]:
    """A day that was uploaded several times has its largest total."""
    rows = [row for row in np.argsort(basal_u) if basal_u[row] >= 0 and np.isfinite(wall[row])]
    return {
        date.fromisoformat(iso(wall[row])[:10]): DayTotals(
            float(insulin_u[row]), float(basal_u[row])
        )
        for row in rows
    }
