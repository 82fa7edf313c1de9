"""The person's correction of the course network, and the widths of their band."""

import numpy as np

from glucofir.pyref import forecasting as f
from glucofir.pyref.interface import FORECAST_MINUTES
from glucofir.pyref.kernels import Array
from glucofir.training.engine.networks import Watch
from glucofir.training.engine.readings import Readings, last_row

SIDES = np.array([-1, 1])
LEARNED_HORIZONS = (0, f.HORIZONS - 1)  # of the near width and of the extra one


def features_of(inputs: Array, changes: Array) -> Array:
    ends = np.clip(changes[:, [0, -1]] * f.CHANGE_SCALES, -f.INPUT_LIMIT, f.INPUT_LIMIT)
    return np.column_stack([np.ones(len(inputs)), ends, inputs[:, f.PERSONAL_SIGNALS]])


def corrections(
    readings: Readings, features: Array, expected: Array, band: Watch
) -> tuple[Array, Array]:
    """By row, the correction by horizon, and the widths by side (near, extra).

    Each window's first reading is a lesson, once the readings of two hours later are in.
    """
    window, slots = f.window_steps(readings.step_minutes), f.slot_count(readings.step_minutes)
    rows, actual = _lessons(readings, window, slots)
    coefficients = np.zeros((len(rows), f.FEATURES, f.HORIZONS))
    widths, lessons = np.ones((len(rows), 2, 2)), 0
    for now, (row, later) in enumerate(zip(rows[:-slots], actual, strict=False), slots):
        coefficients[now], widths[now] = coefficients[now - 1], widths[now - 1]
        if row < 0:
            continue
        errors = later - expected[row] - features[row] @ coefficients[now]
        near, extra = widths[now].T * [band.near[row], band.extra[row]]
        for part, horizon in enumerate(LEARNED_HORIZONS):
            if np.isfinite(errors[horizon]):
                missed = SIDES * errors[horizon] > near + f.BAND_SHARES[horizon] * extra
                widths[now, :, part] *= np.where(missed, f.WIDEN, f.NARROW)
        widths[now] = np.clip(widths[now], *f.WIDTHS)
        errors = np.clip(np.nan_to_num(errors), np.negative(f.LARGEST_ERRORS), f.LARGEST_ERRORS)
        steps = errors * f.LESSON_SHARES / (f.FIRST_LESSONS + lessons)
        moved = coefficients[now] + np.outer(features[row], steps)
        coefficients[now] = np.clip(moved, -f.LARGEST_COEFFICIENT, f.LARGEST_COEFFICIENT)
        lessons = min(lessons + 1, f.MOST_LESSONS)
    windows = np.arange(len(features)) // window
    return np.einsum("ri,rih->rh", features, coefficients[windows]), widths[windows]


def _lessons(readings: Readings, window: int, slots: int) -> tuple[Array, Array]:
    """By window, the row that is learned from or -1, and the readings that followed or NaN."""
    step, count = readings.step_minutes, len(readings.present)
    present = np.flatnonzero(readings.present)
    cleared = last_row(readings.jumped | (readings.skipped * step > f.WINDOW_MINUTES))
    starts = np.arange(0, count, window)
    # A window's slot holds its first reading since the slots were last cleared.
    since = np.maximum(starts, cleared[np.minimum(starts + window, count) - 1])
    rows = np.append(present, count + window)[np.searchsorted(present, since)]
    filed = rows < starts + window
    glucose = np.where(filed, readings.glucose[np.minimum(rows, count - 1)], np.nan)
    glucose = np.append(glucose, np.full(slots, np.nan))

    actual = np.empty((len(starts), f.HORIZONS))
    for horizon, minutes in enumerate(FORECAST_MINUTES):
        whole, share = divmod(minutes, window * step)
        before, after = (glucose[whole + k :][: len(starts)] for k in (0, share > 0))
        actual[:, horizon] = before + share / (window * step) * (after - before)
    survives = rows >= cleared[np.minimum(starts + slots * window, count - 1)]
    return np.where(filed & survives, rows, -1), actual
