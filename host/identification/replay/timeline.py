"""From samples back to a record, so that a log gets a trace and a report."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from glucofir.base.errors import InputError
from glucofir.pyref.config import Config
from glucofir.pyref.interface import Flag
from glucofir.pyref.kernels import Array
from glucofir.records.record import MGDL_PER_MMOL, Record, Series
from glucofir.records.sensor_range import SensorRange

YEAR_MINUTES = 525_960
CLOCK_YEARS = (30, 230)  # since 1970; a first number outside them is a plain count
LONGEST_GAP_DAYS = 3  # a longer one loses whole days, and the record's time jumps
MOST_ROWS = 1 << 22
UNDATED = "the log's numbers are no clock: its days are counted from 1970-01-01"
SPLIT = "a sample has one amount of insulin: it is shown as basal up to the profile's rate"

Whole = NDArray[np.int64]


class Timeline(NamedTuple):
    record: Record
    rows: Whole  # of each sample
    assumptions: tuple[str, ...]


def timeline(samples: Array, config: Config, basal_u_per_hour: float, name: str) -> Timeline:
    """The samples' numbers must rise, as those do that an estimator took."""
    step_minutes, limits = config.step_minutes, (config.sensor_min_mgdl, config.sensor_max_mgdl)
    day, numbers = 1440 // step_minutes, samples["number"].astype(np.int64)
    gaps = np.diff(numbers, prepend=numbers[0]) % 2**32
    rows = np.cumsum(gaps - np.maximum(gaps // day - LONGEST_GAP_DAYS, 0) * day)
    if rows[-1] >= MOST_ROWS:
        raise InputError(f"{name}: its samples and gaps pass the limit of {MOST_ROWS:,} steps")
    elapsed = np.cumsum(gaps) * step_minutes
    if elapsed[-1] > CLOCK_YEARS[1] * YEAR_MINUTES:  # no calendar holds that
        elapsed = rows * step_minutes
    dated = CLOCK_YEARS[0] <= numbers[0] * step_minutes / YEAR_MINUTES <= CLOCK_YEARS[1]
    origin = numbers[0] * step_minutes if dated else int(samples["minute_of_day"][0])
    minutes = _on_local_clock(origin + elapsed, samples["minute_of_day"])

    every_row = np.arange(rows[-1] + 1)
    latest = np.searchsorted(rows, every_row, side="right") - 1
    time = (minutes[latest] + (every_row - rows[latest]) * step_minutes).astype("datetime64[m]")

    def by_row(field: str, unknown: Flag) -> Series:
        values = np.full(len(every_row), np.nan)
        values[rows] = np.where(samples["flags"] & unknown.value, np.nan, samples[field])
        return values

    glucose = by_row("glucose_mmol", Flag.NO_GLUCOSE) * MGDL_PER_MMOL
    for flag, limit in zip((Flag.BELOW_RANGE, Flag.ABOVE_RANGE), limits, strict=True):
        glucose[rows[samples["flags"] & (flag | Flag.NO_GLUCOSE).value == flag.value]] = limit
    insulin = by_row("insulin_u", Flag.NO_INSULIN)
    basal = np.minimum(insulin, basal_u_per_hour * step_minutes / 60)
    record = Record(
        time=time.astype("datetime64[s]"),
        step_minutes=step_minutes,
        glucose_mgdl=glucose,
        basal_u=basal,
        bolus_u=insulin - basal,
        carbs_g=by_row("carbs_g", Flag.NO_CARBS),
        long_acting_u=np.full(len(every_row), np.nan),
        name=name,
        sensor_range=SensorRange(*limits),
    )
    return Timeline(record, rows, (SPLIT,) if dated else (SPLIT, UNDATED))


def _on_local_clock(minutes: Whole, minute_of_day: Whole) -> Whole:
    """The nearest times that have these minutes of the day."""
    return np.asarray(minutes + (minute_of_day - minutes + 720) % 1440 - 720)
