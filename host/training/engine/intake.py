"""What a sample says: its doses, the age of the last reading, and whether to learn from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from glucofir.pyref.config import Config
from glucofir.pyref.floating.tuning import FloatingTuning
from glucofir.pyref.interface import UNKNOWN_CARBS, UNKNOWN_INSULIN, Flag, Profile
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan
from glucofir.training.engine.readings import has, last_row, readings_of

STEP_MINUTES, STEPS_A_DAY = 5, 288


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
    calibration: Array
    new_sensor: Array
    paused: Array
    settling: Array


def dose_scales(config: Config, tuning: FloatingTuning, profile: Profile) -> Array:
    return np.asarray(np.divide(config.prior.scales(profile.daily_insulin_u), tuning.input_units))


def steps_of(plan: Plan, tuning: FloatingTuning, profile: Profile, samples: Array) -> Steps:
    readings = readings_of(plan, samples, profile.resting_glucose_mmol)
    rows, skipped = np.arange(len(samples)), readings.skipped
    beyond = samples["insulin_u"].astype(float) - profile.basal_u_per_hour * STEP_MINUTES / 60
    beyond = np.where(has(samples, Flag.PARTIAL_INSULIN), np.maximum(beyond, 0), beyond)
    insulin = np.where(has(samples, Flag.NO_INSULIN), 0, beyond)
    carbs = np.where(has(samples, Flag.NO_CARBS), 0, samples["carbs_g"])
    doses = np.column_stack([insulin, carbs]) * dose_scales(plan.config, tuning, profile)
    unknown_insulin = (skipped > 0) | has(samples, UNKNOWN_INSULIN)
    lost = _lost_boluses(tuning, rows + np.cumsum(skipped), doses, unknown_insulin)

    sensor = last_row(has(samples, Flag.NEW_SENSOR))
    settling_steps = tuning.whitener.settling_minutes // STEP_MINUTES
    return Steps(
        minute=readings.minute,
        skipped=skipped,
        doses=doses,
        mistyped=carbs > tuning.cover.mistyped_g,
        glucose=readings.glucose,
        present=readings.present,
        fresh=readings.fresh,
        calibration=has(samples, Flag.CALIBRATION),
        new_sensor=has(samples, Flag.NEW_SENSOR),
        paused=_paused(tuning, skipped + has(samples, UNKNOWN_INSULIN | UNKNOWN_CARBS), lost),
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


def _lost_boluses(
    tuning: FloatingTuning, time: Array, doses: Array, unknown_insulin: Array
) -> Array:
    """The rows, a while after unknown insulin, at which a recent meal still lacks its bolus."""
    gaps, last, lost = tuning.gaps, last_row(unknown_insulin), np.zeros(len(time), bool)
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
