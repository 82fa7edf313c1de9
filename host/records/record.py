"""One person's data on a regular time grid."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from glucofir.pyref.interface import MGDL_PER_MMOL as MGDL_PER_MMOL
from glucofir.records.sensor_range import SensorRange

Series = NDArray[np.float64]


class DayTotals(NamedTuple):
    """A day's insulin, and the basal part of it."""

    insulin_u: float
    basal_u: float


@dataclass(frozen=True, eq=False)
class Record:
    """Rows `step_minutes` of real time apart. NaN means "not recorded", in any column.

    A row covers its `time` and the step after it. It holds the amounts given in that step and
    the last reading in it. `time` is the local wall clock, so it jumps at a clock change.
    It also jumps by whole days where a record with over a year of gaps has had them shortened.

    `daily_totals` has the days whose basal an export gives only as a sum. `sensor_range` has
    the sensor's limits. `basal_has_holes` is set where the source leaves out suspensions along with
    the schedule, so that a step without basal must not be taken for one at the usual rate.
    """

    time: NDArray[np.datetime64]
    step_minutes: int
    glucose_mgdl: Series
    basal_u: Series
    bolus_u: Series
    carbs_g: Series
    long_acting_u: Series
    name: str = ""
    daily_totals: Mapping[date, DayTotals] = field(default_factory=dict)
    sensor_range: SensorRange = field(default_factory=SensorRange)
    basal_has_holes: bool = False

    def __len__(self) -> int:
        return len(self.time)

    @property
    def days(self) -> float:
        return len(self) * self.step_minutes / 1440

    @property
    def minute_of_day(self) -> NDArray[np.int64]:
        return self.time.astype("datetime64[m]").astype(np.int64) % 1440

    @property
    def below_range(self) -> NDArray[np.bool_]:
        """The rows whose reading is at or below the sensor's floor."""
        return self.sensor_range.below(self.glucose_mgdl)

    @property
    def above_range(self) -> NDArray[np.bool_]:
        """The rows whose reading is at or above the sensor's ceiling."""
        return self.sensor_range.above(self.glucose_mgdl)

    @property
    def unknown_basal(self) -> NDArray[np.bool_]:
        """The rows in which the pump may as well have been suspended as running."""
        known = np.isfinite(self.basal_u)
        return ~known & np.logical_or.accumulate(known) & self.basal_has_holes

    @property
    def steps_left_out(self) -> int:
        """The whole days that `time` jumps over, in steps."""
        minutes = np.diff(self.time).astype("timedelta64[m]").astype(np.int64) - self.step_minutes
        return int(np.round(minutes / 1440).sum()) * 1440 // self.step_minutes

    @property
    def stated_day(self) -> DayTotals | None:
        """The typical day by the export's totals, if they cover more rows than `basal_u` does."""
        if not self.daily_totals:
            return None
        days = self.time.astype("datetime64[D]").tolist()
        stated = [self.daily_totals[day] for day in days if day in self.daily_totals]
        if not stated or len(stated) < np.isfinite(self.basal_u).sum():
            return None
        return DayTotals(*np.median(stated, axis=0).tolist())

    def rows(self, start: int, stop: int) -> "Record":
        """The record from row `start` up to row `stop`."""
        columns = ("time", "glucose_mgdl", "basal_u", "bolus_u", "carbs_g", "long_acting_u")
        return replace(self, **{name: getattr(self, name)[start:stop] for name in columns})
