"""A person's profile, from the first days of their record."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from glucofir.base.errors import InputError
from glucofir.identification.samples import POSSIBLE_LIMITS
from glucofir.pyref.config import Config
from glucofir.pyref.fixed.sensor.plan import NO_PROFILE
from glucofir.pyref.interface import RANGES, Profile, check_profile
from glucofir.pyref.prior import REFERENCE_DAILY_INSULIN_U
from glucofir.records.record import MGDL_PER_MMOL, Record, Series

FIRST_DAYS = 3
NIGHT_MINUTES = (180, 420)
USUAL_RESTING_MMOL = 8.0
REVISED_EVERY_MINUTES = 15


@dataclass(frozen=True)
class Start:
    """`profile` may draw on the first `rows`. `early` draws on none of their future."""

    profile: Profile
    early: Profile
    rows: int
    assumptions: tuple[str, ...]


def check_given(config: Config, given: dict[str, float]) -> None:
    if given and not config.doses:
        raise InputError(f"{next(iter(given))}: the preset sensor takes no profile")


def start_for(config: Config, record: Record, given: dict[str, float]) -> Start:
    """A build without doses ignores its profile, so nothing is assumed for it."""
    check_given(config, given)
    return choose_start(record, given) if config.doses else Start(NO_PROFILE, NO_PROFILE, 0, ())


def choose_start(record: Record, given: dict[str, float]) -> Start:
    """`given` holds those fields of the profile that the user knows."""
    early = replace(_first_row_profile(record), **given)
    check_profile(early)
    if len(given) == len(vars(early)):
        return Start(early, early, 0, ())
    span = FIRST_DAYS * 1440 // record.step_minutes
    first_dose, first_reading = _first_dose(record), _first(np.isfinite(record.glucose_mgdl))
    daily, basal, how = _insulin(record.rows(first_dose, first_dose + span))
    found = {
        "daily_insulin_u": daily,
        "basal_u_per_hour": basal,
        "resting_glucose_mmol": _resting(record.rows(first_reading, first_reading + span)),
    }
    profile = Profile(**({name: _in_range(name, value) for name, value in found.items()} | given))
    rows = min(max(first_dose, first_reading) + span, len(record))
    assumptions = (how,) if how and "daily_insulin_u" not in given else ()
    return Start(profile, early, rows, assumptions)


def revised_profiles(record: Record, start: Start, given: dict[str, float]) -> dict[int, Profile]:
    """By row: `start.early`, with the insulin that this row and earlier ones have shown.

    One more day is counted, at a guess between 50 U and twice the basal, to steady the first hours.
    """
    first, step = _first_dose(record), record.step_minutes
    days = record.rows(first, first + FIRST_DAYS * 1440 // step)
    basal, boluses, long_acting = (
        np.cumsum(np.where(_is_possible(amounts), amounts, 0))
        for amounts in (days.basal_u, days.bolus_u, days.long_acting_u)
    )
    daily_basal = basal / np.maximum(np.cumsum(_is_possible(days.basal_u)), 1) * 1440 / step
    elapsed_days = np.arange(1, len(days) + 1) * step / 1440
    background = daily_basal * elapsed_days + long_acting
    usual = REFERENCE_DAILY_INSULIN_U
    guess = np.where(daily_basal > 0, np.sqrt(2 * daily_basal * usual), usual)
    daily = (guess + boluses + np.where(background > 0, background, boluses)) / (1 + elapsed_days)
    found = {"daily_insulin_u": daily, "basal_u_per_hour": daily_basal / 24}
    return {
        first + row: replace(
            start.early, **({name: _in_range(name, x[row]) for name, x in found.items()} | given)
        )
        for row in range(0, len(days), max(REVISED_EVERY_MINUTES // step, 1))
    }


def _first_dose(record: Record) -> int:
    return _first((record.basal_u > 0) | (record.bolus_u > 0))


def _is_possible(amounts: Series) -> NDArray[np.bool_]:
    return (amounts >= 0) & (amounts <= POSSIBLE_LIMITS * RANGES["insulin_u"][1])


def _first(happened: NDArray[np.bool_]) -> int:
    """Past the end if never, so that what comes later cannot change an earlier forecast."""
    return int(np.append(happened, True).argmax())


def _first_row_profile(record: Record) -> Profile:
    readings = record.glucose_mgdl[np.isfinite(record.glucose_mgdl)] / MGDL_PER_MMOL
    basal = np.nan_to_num(record.basal_u[0]) * 60 / record.step_minutes
    return Profile(
        REFERENCE_DAILY_INSULIN_U,
        _in_range("basal_u_per_hour", basal),
        _in_range("resting_glucose_mmol", readings[0] if len(readings) else USUAL_RESTING_MMOL),
    )


def _insulin(days: Record) -> tuple[float, float, str]:
    """Daily insulin, the usual basal rate, and what had to be assumed."""
    if stated := days.stated_day:
        how = "daily insulin and basal are from the export's daily totals"
        return stated.insulin_u, stated.basal_u / 24, how
    basal, bolus, long_acting = (
        amounts[_is_possible(amounts)]
        for amounts in (days.basal_u, days.bolus_u, days.long_acting_u)
    )
    rate = float(basal.mean()) * 60 / days.step_minutes if len(basal) else 0.0
    background = 24 * rate + float(long_acting.sum()) / max(days.days, 1)
    boluses = float(bolus.sum()) / max(days.days, 1)
    if background:
        return background + boluses, rate, ""
    if boluses:
        return 2 * boluses, rate, "no basal or long-acting insulin: taken to equal the boluses"
    return REFERENCE_DAILY_INSULIN_U, rate, "no insulin recorded: daily insulin taken as 50 U"


def _resting(days: Record) -> float:
    known = np.isfinite(days.glucose_mgdl)
    minute = days.minute_of_day
    night = known & (minute >= NIGHT_MINUTES[0]) & (minute < NIGHT_MINUTES[1])
    readings = days.glucose_mgdl[night if night.any() else known]
    return float(np.median(readings)) / MGDL_PER_MMOL if len(readings) else USUAL_RESTING_MMOL


def _in_range(name: str, value: float) -> float:
    return round(float(np.clip(value, *RANGES[name])), 4)
