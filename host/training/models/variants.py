"""Other records that a person might have had. They keep the fit off a small cohort's quirks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from glucofir.pyref.forecasting import USUAL_MMOL
from glucofir.pyref.interface import MINUTES_A_DAY, Flag
from glucofir.pyref.kernels import Array
from glucofir.training.engine.readings import has

LONGEST_ROWS = 8064  # four weeks
RESTART_ROWS, RESTART_EVERY = 372, 1000
SLOW_SENSOR_ROWS = (2, 3, 4)
DENSE_SHARE = 0.7  # of the rows have a reading, from a 5-minute sensor
LEVEL_CHANGE, SENSOR_RANGE_MMOL = 0.15, (2.2, 22.2)
SHIFT_MINUTES = 60
RESTART_SHARE, SLOW_SHARE, LEVEL_SHARE = 1.0, 0.4, 0.5


class Variant(NamedTuple):
    first_row: int  # in the record
    samples: Array
    share: float  # that each row counts for


def variants_of(samples: Array, chance: np.random.Generator) -> Iterator[Variant]:
    present = ~has(samples, Flag.NO_GLUCOSE)
    # A record has one first day, so the signals are also started afresh in the middle of it.
    for first in range(RESTART_EVERY, len(samples) - RESTART_ROWS, RESTART_EVERY):
        yield Variant(first, samples[first : first + RESTART_ROWS], RESTART_SHARE)
    if present.mean() > DENSE_SHARE:
        yield from (_with_slow_sensor(samples, rows) for rows in SLOW_SENSOR_ROWS)
    if present.any():
        yield _at_another_level(samples, samples["glucose_mmol"][present].mean(), chance)


def _with_slow_sensor(samples: Array, rows: int) -> Variant:
    thinned = samples[-LONGEST_ROWS:].copy()
    thinned["flags"][np.arange(len(thinned)) % rows > 0] |= Flag.NO_GLUCOSE.value
    return Variant(len(samples) - len(thinned), thinned, SLOW_SHARE)


def _at_another_level(samples: Array, mean_mmol: float, chance: np.random.Generator) -> Variant:
    """Nearer the usual glucose or beyond it, and living an hour earlier or later."""
    samples = samples[:LONGEST_ROWS].copy()
    gain = 1 + LEVEL_CHANGE * np.sign(USUAL_MMOL - mean_mmol)
    samples["glucose_mmol"] = np.clip(gain * samples["glucose_mmol"], *SENSOR_RANGE_MMOL)
    shift = int(chance.choice([SHIFT_MINUTES, MINUTES_A_DAY - SHIFT_MINUTES]))
    samples["minute_of_day"] = (samples["minute_of_day"] + shift) % MINUTES_A_DAY
    return Variant(0, samples, LEVEL_SHARE)
