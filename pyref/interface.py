"""What a caller hands in and gets back. The C header has the same names and numbers."""

import enum
from dataclasses import asdict, dataclass
from typing import NamedTuple

from glucofir.base.errors import InputError


class Status(enum.IntEnum):
    """These values never change."""

    OK = 0
    GAP = 1
    REPEATED = 2
    BAD_INPUT = 3
    BAD_ARGUMENT = 4
    BAD_STATE = 5
    FAULT = 6
    CORRUPT = 7
    INCOMPATIBLE = 8
    TOO_NEW = 9
    NO_READING = 10
    SELFTEST_FAILED = 11


class Flag(enum.IntFlag):
    """Bits of a sample's `flags`."""

    NO_GLUCOSE = 1
    NO_INSULIN = 2
    NO_CARBS = 4
    NEW_SENSOR = 8
    CALIBRATION = 16
    BELOW_RANGE = 32
    ABOVE_RANGE = 64
    PARTIAL_INSULIN = 128
    PARTIAL_CARBS = 256


class Doubt(enum.IntFlag):
    """Why the read-outs are not trusted. These values never change."""

    NOT_ASSESSED = 1
    TOO_FEW_DAYS = 2
    NO_BOLUSES = 4
    NO_MEALS = 8
    BOLUSES_FOLLOW_CARBS = 16
    DOSING_FOLLOWS_GLUCOSE = 32
    INPUTS_EXPLAIN_LITTLE = 64
    AT_BOUND = 128
    EARLY_PEAK = 256
    CLOCKS_DISAGREE = 512
    WRONG_SIGN = 1024
    CARBS_MISLOGGED = 2048


class Pause(enum.IntFlag):
    """Why learning is paused. These values never change."""

    STARTING = 1
    SKIPPED = 2
    NO_INSULIN = 4
    NO_CARBS = 8
    NO_READING = 16
    SENSOR_PINNED = 32
    OUT_OF_RANGE = 64
    SENSOR_STUCK = 128


@dataclass(frozen=True)
class Profile:
    """What differs between people, and so is no part of a build."""

    daily_insulin_u: float
    basal_u_per_hour: float
    resting_glucose_mmol: float


class Dose(NamedTuple):
    """Insulin beyond the usual basal, and carbs, that are planned for `minutes_ahead`."""

    minutes_ahead: int = 0
    insulin_u: float = 0.0
    carbs_g: float = 0.0


# Inclusive ranges. Anything outside them, NaN included, is BAD_INPUT.
RANGES = {
    "daily_insulin_u": (2.0, 500.0),
    "basal_u_per_hour": (0.0, 20.0),
    "resting_glucose_mmol": (3.0, 25.0),
    "glucose_mmol": (1.0, 40.0),
    "insulin_u": (0.0, 100.0),
    "carbs_g": (0.0, 500.0),
}

UNKNOWN_INSULIN = Flag.NO_INSULIN | Flag.PARTIAL_INSULIN
UNKNOWN_CARBS = Flag.NO_CARBS | Flag.PARTIAL_CARBS
OUT_OF_RANGE = Flag.BELOW_RANGE | Flag.ABOVE_RANGE

INSULIN, CARBS = 0, 1
MGDL_PER_MMOL = 18.016
FORECAST_MINUTES = (30, 60, 90, 120)
MAX_DOSES = 32
MINUTES_A_DAY = 1440
FRESH_MINUTES = 30  # how long a reading still stands for the present
Z90 = 1.645  # standard deviations to each side of a 90% interval
# Saved states also hold the responses at these minutes, for builds of another configuration.
MARK_MINUTES = (40, 100, 180, 280, 420, 720)
FIGURES = (
    "peak_drop_mmol_per_u",
    "peak_rise_mmol_per_g",
    "balance_g_per_u",
    "insulin_peak_minutes",
    "carb_peak_minutes",
    "insulin_duration_minutes",
    "carb_duration_minutes",
)


def in_range(name: str, value: float) -> bool:
    low, high = RANGES[name]
    return bool(low <= value <= high)


def check_profile(profile: Profile) -> None:
    for name, value in asdict(profile).items():
        if not in_range(name, value):
            low, high = RANGES[name]
            raise InputError(f"{name}: must be from {low:g} to {high:g}, not {value:g}")
