"""What a format's reader gives: the timed events of one file."""

from dataclasses import dataclass, field
from datetime import date, tzinfo

import numpy as np

from glucofir.base.errors import InputError
from glucofir.records import limits
from glucofir.records.clocks.clock import Clock
from glucofir.records.record import DayTotals, Series
from glucofir.records.series import DAY, Points, Spans, iso

DOSES = ("bolus", "carbs", "long_acting")
AMOUNTS = ("basal", *DOSES)
YEAR = 365.25 * DAY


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
    rows: Series | None = None  # the times of a table's rows, if they keep to a step
    step: float = 0.0  # that step, in seconds
    format: str = ""

    def amounts(self, kind: str) -> Spans:
        spans: Spans = getattr(self, kind)
        return spans

    def times(self) -> Series:
        rows = [] if self.rows is None else [self.rows]
        starts = [self.amounts(kind).start for kind in AMOUNTS]
        return np.concatenate([self.glucose.time, *starts, *rows])


def by_day(wall: Series, insulin_u: Series, basal_u: Series) -> dict[date, DayTotals]:
    """A day that was uploaded several times has its largest total."""
    rows = [row for row in np.argsort(basal_u) if basal_u[row] >= 0 and np.isfinite(wall[row])]
    return {
        date.fromisoformat(iso(wall[row])[:10]): DayTotals(
            float(insulin_u[row]), float(basal_u[row])
        )
        for row in rows
    }


def check_span(times: Series, name: str) -> None:
    """Refuse times that would make a giant grid, and point at the stray one."""
    times = np.sort(times[~np.isnan(times)])
    if len(times) < 2:
        return
    gaps = np.diff(times)
    widest = int(np.argmax(gaps))
    if gaps[widest] > limits.GAP_YEARS * YEAR:
        stray = times[widest] if widest < len(times) / 2 else times[widest + 1]
        raise InputError(
            f"{name}: the time span jumps from {iso(times[widest])} to {iso(times[widest + 1])}, "
            f"past the limit of {limits.GAP_YEARS} years for a gap. "
            f"Correct or remove what is dated {iso(stray)[:10]}"
        )
    if times[-1] - times[0] > limits.SPAN_YEARS * YEAR:
        raise InputError(
            f"{name}: the time span from {iso(times[0])} to {iso(times[-1])} "
            f"is past the limit of {limits.SPAN_YEARS} years"
        )
