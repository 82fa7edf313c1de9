"""What a sample says: its doses, the age of the last reading, and whether to learn from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from glucofir.pyref.config import Config
from glucofir.pyref.floating.tuning import FloatingTuning
from glucofir.pyref.interface import Flag, Profile
from glucofir.pyref.kernels import Array

STEP_MINUTES, STEPS_A_DAY = 5, 288
NEVER = 1 << 16


def kept(minutes: float | Sequence[float]) -> Array:
    """The share that one step leaves of something that fades over `minutes`."""
    return np.asarray(np.exp(-STEP_MINUTES / np.asarray(minutes)))


def wave(minute: Array) -> Array:
    """Nearly a sine of one day's period."""
    x = minute % 1440 / 720 - 1
    return np.asarray(4 * x * (1 - abs(x)))


def waves(minute: Array, harmonics: int) -> Array:
    multiples = np.repeat(np.arange(1, harmonics + 1), 2)
    return wave(minute[..., None] * multiples + np.tile([0, 360], harmonics))


class Steps(NamedTuple):
    """One person's samples by row, or one row of many people's."""

    minute: Array
    skipped: Array
    doses: Array  # scaled insulin beyond the usual basal, and scaled carbs
    mistyped: Array  # the carbs are too many to believe
    glucose: Array  # the last reading
    present: Array  # it is this sample's
    fresh: Array
    span: Array  # steps from the reading before to this sample
    change: Array  # since the reading before
    linked: Array  # no calibration or new sensor lies between the two
    calibration: Array
    new_sensor: Array
    paused: Array
    settling: Array


def dose_scales(config: Config, tuning: FloatingTuning, profile: Profile) -> Array:
    return np.asarray(np.divide(config.prior.scales(profile.daily_insulin_u), tuning.input_units))


def steps_of(config: Config, tuning: FloatingTuning, profile: Profile, samples: Array) -> Steps:
    def has(flags: int) -> Array:
        return np.asarray(samples["flags"] & int(flags) != 0)

    rows, numbers = np.arange(len(samples)), samples["number"].astype(np.int64)
    skipped = np.append(0, (np.diff(numbers) - 1) % 2**32)
    time = rows + np.cumsum(skipped)
    usual = profile.basal_u_per_hour * STEP_MINUTES / 60
    insulin = np.where(has(Flag.NO_INSULIN), 0, samples["insulin_u"].astype(float) - usual)
    carbs = np.where(has(Flag.NO_CARBS), 0, samples["carbs_g"])
    doses = np.column_stack([insulin, carbs]) * dose_scales(config, tuning, profile)
    lost = _lost_boluses(tuning, time, doses, (skipped > 0) | has(Flag.NO_INSULIN))

    present = ~has(Flag.NO_GLUCOSE)
    last = _last(present)
    before = np.append(-1, last[:-1])
    glucose = np.where(last < 0, profile.resting_glucose_mmol, samples["glucose_mmol"][last])
    span = np.where(before < 0, NEVER, time - time[before])
    sensor = _last(has(Flag.NEW_SENSOR))
    settling_steps = tuning.whitener.settling_minutes // STEP_MINUTES
    return Steps(
        minute=samples["minute_of_day"].astype(int),
        skipped=skipped,
        doses=doses,
        mistyped=carbs > tuning.cover.mistyped_g,
        glucose=glucose.astype(float),
        present=present,
        fresh=present | (span <= tuning.fresh_minutes // STEP_MINUTES),
        span=span,
        change=np.diff(glucose.astype(float), prepend=profile.resting_glucose_mmol),
        linked=_last(has(Flag.NEW_SENSOR | Flag.CALIBRATION)) <= before,
        calibration=has(Flag.CALIBRATION),
        new_sensor=has(Flag.NEW_SENSOR),
        paused=_paused(tuning, skipped + has(Flag.NO_INSULIN | Flag.NO_CARBS), lost),
        settling=(sensor >= 0) & (rows - sensor < settling_steps),
    )


def side_by_side(people: Sequence[Steps]) -> Steps:
    """By row, then person. A shorter record goes on as zeros, which have no reading."""
    length = max(len(each.minute) for each in people)
    return Steps(*(stacked(columns, length) for columns in zip(*people, strict=True)))


def stacked(columns: Sequence[Array], length: int) -> Array:
    table = np.zeros((length, len(columns), *columns[0].shape[1:]), columns[0].dtype)
    for person, column in enumerate(columns):
        table[: len(column), person] = column
    return table


def _last(happened: Array) -> Array:
    """The last row up to each at which it happened, or -1."""
    return np.maximum.accumulate(np.where(happened, np.arange(len(happened)), -1))


def _lost_boluses(
    tuning: FloatingTuning, time: Array, doses: Array, unknown_insulin: Array
) -> Array:
    """The rows, a while after unknown insulin, at which a recent meal still lacks its bolus."""
    gaps, last, lost = tuning.gaps, _last(unknown_insulin), np.zeros(len(time), bool)
    for row in np.flatnonzero(
        (last >= 0) & (np.arange(len(time)) - last == gaps.watch_minutes // STEP_MINUTES)
    ):
        past = slice(max(row - STEPS_A_DAY, 0), row)
        left = kept(tuning.stage_minutes) ** (time[row - 1] - time[past, None])
        insulin, carbs = (left * doses[past]).sum(axis=0)
        lost[row] = carbs > gaps.least_meal + gaps.carbs_per_insulin * max(insulin, 0)
    return lost


def _paused(tuning: FloatingTuning, unknown_steps: Array, lost_boluses: Array) -> Array:
    """It starts paused, since the doses before the first sample are unknown."""
    pause = longest = tuning.pause_minutes // STEP_MINUTES
    paused = []
    for unknown, lost in zip(unknown_steps.tolist(), lost_boluses.tolist(), strict=True):
        longer = min(pause + tuning.gaps.pause_per_step * unknown, longest)
        pause = longest if lost else longer if unknown else max(pause - 1, 0)
        paused.append(pause > 0)
    return np.array(paused)
