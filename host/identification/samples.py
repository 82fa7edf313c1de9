"""From a record's rows to the estimator's samples, each from its own row and earlier ones."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from glucofir.pyref.config import Config
from glucofir.pyref.interface import RANGES, Flag, Profile
from glucofir.pyref.kernels import Array
from glucofir.pyref.keys import WHOLE_NUMBERS
from glucofir.pyref.plan import Plan
from glucofir.pyref.presets import OPTIONS
from glucofir.records.record import MGDL_PER_MMOL, Record, Series

SILENT_PUMP_MINUTES = 1440  # without any insulin entry for this long, insulin is unknown
WARM_UP_MINUTES = 115  # a gap this long is taken for a sensor change
POSSIBLE_LIMITS = 5  # an amount of more times a sample's limit is a slip, and no dose

Mask = NDArray[np.bool_]


def for_sensor(config: Config, record: Record) -> Config:
    """With the record's sensor range, but for a limit that the user has set."""
    found = zip(("sensor_min_mgdl", "sensor_max_mgdl"), record.sensor_range, strict=True)
    changes = {
        key: int(np.clip(round(limit), *WHOLE_NUMBERS[key]))
        for key, limit in found
        if key not in config.named and getattr(config, key) == OPTIONS[key] != limit
    }
    return config.changed(**changes) if changes else config


def first_number(record: Record) -> int:
    """Steps since 1970, so that a saved state knows where a later record starts."""
    minutes = int(record.time[0].astype("datetime64[m]").astype(np.int64))
    return minutes // record.step_minutes % 2**32


def to_samples(
    record: Record,
    plan: Plan,
    profile: Profile,
    first: int | None = None,
    revised: Mapping[int, Profile] | None = None,
) -> Array:
    """`record` must be on the plan's step. What is known of a dose counts, up to a sample's limit.

    Each of `revised` replaces the profile from its row on.
    """
    step, rates = record.step_minutes, np.full(len(record), profile.basal_u_per_hour, plan.real)
    for row, later in sorted((revised or {}).items()):
        rates[row:] = later.basal_u_per_hour
    usual = rates * plan.real(step / 60)
    samples = np.zeros(len(record), plan.sample_dtype)
    numbers = (first_number(record) if first is None else first) + np.arange(len(record))
    samples["number"], samples["minute_of_day"] = numbers % 2**32, record.minute_of_day

    def flag(rows: Mask, bit: Flag) -> None:
        samples["flags"][rows] |= bit.value

    glucose, (least, most) = record.glucose_mgdl / MGDL_PER_MMOL, RANGES["glucose_mmol"]
    valid = (glucose >= least) & (glucose <= most)
    samples["glucose_mmol"][valid] = glucose[valid]
    flag(~valid, Flag.NO_GLUCOSE)

    entered = ~(np.isnan(record.basal_u) & np.isnan(record.bolus_u))
    no_basal = record.unknown_basal | (_rows_since(entered) * step > SILENT_PUMP_MINUTES)
    no_basal |= _is_impossible(record.basal_u, "insulin_u")
    no_bolus = _is_impossible(record.bolus_u, "insulin_u")
    bolus = np.where(no_bolus, 0, _filled(record.bolus_u, 0))
    insulin = np.where(no_basal, usual, _filled(record.basal_u, usual)) + bolus
    unknown, most = no_bolus | (no_basal & (bolus == 0)), RANGES["insulin_u"][1]
    samples["insulin_u"] = np.where(unknown, 0, np.minimum(insulin, most))
    flag(unknown, Flag.NO_INSULIN)
    flag(~unknown & (no_basal | (insulin > most)), Flag.PARTIAL_INSULIN)

    unknown, most = _is_impossible(record.carbs_g, "carbs_g"), RANGES["carbs_g"][1]
    samples["carbs_g"] = np.where(unknown, 0, np.minimum(_filled(record.carbs_g, 0), most))
    flag(unknown, Flag.NO_CARBS)
    flag(~unknown & (record.carbs_g > most), Flag.PARTIAL_CARBS)

    gap_before = np.append(0, _rows_since(valid)[:-1])
    flag(valid & (gap_before * step >= WARM_UP_MINUTES), Flag.NEW_SENSOR)
    return samples


def mark_new_sensor(samples: Array, due: int, reading_age: int, step_minutes: int) -> None:
    """Flag a gap that began before the record, when the state knows its last reading's age."""
    readings = np.flatnonzero(samples["flags"] & Flag.NO_GLUCOSE.value == 0)
    for row in readings[readings >= due][:1]:
        if (reading_age + row - due) * step_minutes >= WARM_UP_MINUTES:
            samples["flags"][row] |= Flag.NEW_SENSOR.value


def _is_impossible(amounts: Series, name: str) -> Mask:
    return (amounts < 0) | (amounts > POSSIBLE_LIMITS * RANGES[name][1])


def _filled(values: Series, usual: Array | float) -> Series:
    return np.where(np.isnan(values), usual, values)


def _rows_since(happened: Mask) -> NDArray[np.int64]:
    rows = np.arange(len(happened))
    return np.asarray(rows - np.maximum.accumulate(np.where(happened, rows, -1)))
