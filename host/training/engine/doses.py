"""The change that past doses have yet to make, by responses that no recent bolus has moved."""

import numpy as np

from glucofir.pyref import forecasting as f
from glucofir.pyref.interface import CARBS, INSULIN
from glucofir.pyref.kernels import Array


def settled(values: Array, start: Array | float, step_minutes: int) -> Array:
    """By row, as they were at the end of the period before the last."""
    period = f.settling_steps(step_minutes)
    ends = np.concatenate([[start, start], values[period - 1 :: period]])
    return np.asarray(ends[(np.arange(len(values)) + 1) // period])


def to_come(stage_minutes: tuple[float, float], cascades: Array, weights: Array) -> Array:
    """By row, input and each of `DOSE_MINUTES`. Both arrays are by row, input and stage."""
    stages, changes = weights.shape[-1], np.empty((len(weights), 2, len(f.DOSE_MINUTES)))
    for which, sign in ((INSULIN, -1), (CARBS, 1)):
        own, lag = weights[:, which], stage_minutes[which]
        for index, kernel in enumerate(f.dose_kernel(stages, lag)):
            by_stage = own @ sum(each * np.eye(stages, k=-k) for k, each in enumerate(kernel))
            response = own @ f.stage_shares(stages, lag, f.DOSE_MINUTES[index])
            by_stage[:, 0] = sign * np.maximum(sign * response, 0)
            if which == INSULIN:
                by_stage[:, 1] -= (by_stage @ f.dose_guard(stages, lag).T).max(axis=1, initial=0)
            changes[:, which, index] = np.vecdot(by_stage, cascades[:, which])
    return changes
