"""What one person's samples say of glucose, by row and at any step."""

from typing import NamedTuple

import numpy as np

from glucofir.pyref.interface import OUT_OF_RANGE, Flag
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan

NEVER = 1 << 16


class Readings(NamedTuple):
    step_minutes: int
    minute: Array
    skipped: Array
    glucose: Array  # the last reading
    present: Array  # it is this sample's
    fresh: Array
    span: Array  # steps from the reading before to this sample
    jumped: Array  # a calibration or a new sensor

    @property
    def age_minutes(self) -> Array:
        return np.where(self.present, 0, self.span) * self.step_minutes

    @property
    def linked(self) -> Array:
        """No jump lies between the reading before and this sample."""
        return np.asarray(last_row(self.jumped) <= np.append(-1, last_row(self.present)[:-1]))

    def held(self, values: Array) -> Array:
        """As they were at the last reading."""
        return np.asarray(values[last_row(self.present)])


def last_row(happened: Array) -> Array:
    """The last row up to each at which it happened, or -1."""
    return np.maximum.accumulate(np.where(happened, np.arange(len(happened)), -1))


def has(samples: Array, flags: int) -> Array:
    return np.asarray(samples["flags"] & int(flags) != 0)


def readings_of(plan: Plan, samples: Array, first_mmol: float = 0.0) -> Readings:
    """The samples must all be valid, and their numbers must rise."""
    numbers: Array = samples["number"].astype(np.int64)
    skipped = np.append(0, np.mod(np.diff(numbers) - 1, 2**32))
    time = np.arange(len(samples)) + np.cumsum(skipped)
    limit = np.take(plan.sensor_mmol, has(samples, Flag.ABOVE_RANGE))
    values = np.where(has(samples, OUT_OF_RANGE), limit, samples["glucose_mmol"].astype(float))
    given = ~has(samples, Flag.NO_GLUCOSE)
    present = given & ~_stuck(plan, values, given, time, has(samples, Flag.NEW_SENSOR))
    last = last_row(given)
    before = np.append(-1, last[:-1])
    span = np.where((before < 0) | ~present[before], NEVER, time - time[before])
    return Readings(
        step_minutes=plan.config.step_minutes,
        minute=samples["minute_of_day"].astype(int),
        skipped=skipped,
        glucose=np.where(last < 0, first_mmol, values[last]),
        present=present,
        fresh=present | (~given & (span <= plan.fresh_steps)),
        span=span,
        jumped=has(samples, Flag.NEW_SENSOR | Flag.CALIBRATION),
    )


def _stuck(plan: Plan, values: Array, given: Array, time: Array, new_sensor: Array) -> Array:
    """The readings that have had the very same value for too long."""
    rows, (floor, ceiling) = np.flatnonzero(given), plan.pinned_mmol
    same = (np.diff(values[rows], prepend=0) == 0) & ~new_sensor[rows]
    flat = same & (floor < values[rows]) & (values[rows] < ceiling)
    steps = np.cumsum(np.minimum(np.diff(time[rows], prepend=0), plan.fresh_steps + 1))
    stuck = np.zeros(len(values), bool)
    stuck[rows] = steps - steps[last_row(~flat)] > plan.stuck_steps
    return stuck
