"""A model of version 1 was one network, which also saw six signals of doses.

It becomes the course network, with those six held at their centres. The watch network, and so the
bands, the risks and the warning, are the shipped model's.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from glucofir.pyref import algebra
from glucofir.pyref.algebra import Matrix
from glucofir.pyref.forecasting import (
    HORIZONS,
    SECOND_UNITS,
    SIGNAL_NAMES,
    SIGNAL_SHIFTS,
    SIGNALS,
    USUAL_MMOL,
)

# In the file's order. The signals of doses came after these.
KEPT_SIGNALS = (
    "level_over_day", "level_near_low", "level_times_slope", "steepness", "habit_in_two_hours",
    "slope_last", "slope_third_last", "slope_8_minutes", "slope_80_minutes", "slope_second_last",
    "slope_20_minutes", "slope_40_minutes", "slope_160_minutes", "swing", "roughness", "spacing",
    "level", "level_over_week", "level_well_above", "habit", "habit_in_one_hour", "youth",
    "clock", "clock_later", "half_day", "half_day_later",
)  # fmt: skip
ARRAYS: dict[str, tuple[tuple[int, ...], float, float]] = {
    "centres": ((32,), -50, 50),
    "scales": ((32,), 0, 200),
    "first_weights": ((32, 16), -30, 30),
    "first_biases": ((16,), -30, 30),
    "second_weights": ((16, 12), -30, 30),
    "second_biases": ((12,), -30, 30),
    "last_weights": ((12 + 32, 6), -30, 30),
    "last_biases": ((6,), -30, 30),
    "bands": ((2, 4, 6), 0.05, 20),
    "warning_risk": ((), 0.01, 0.99),
}


def course_network(stored: Mapping[str, Any]) -> dict[str, Matrix]:
    """The centres and scales, which a model no longer has, go into the weights."""
    old = {key: np.array(values) for key, values in stored.items()}
    # Each old input is (input × gain + offset), summed over the new inputs.
    gains, offsets = np.zeros((SIGNALS, len(old["scales"]))), np.zeros((1, len(old["scales"])))
    for index, name in enumerate(KEPT_SIGNALS):
        centre = old["centres"][index] - (USUAL_MMOL if name == "level" else 0)
        gains[SIGNAL_NAMES.index(name), index] = np.ldexp(
            old["scales"][index], -SIGNAL_SHIFTS[name]
        )
        offsets[0, index] = -centre * old["scales"][index]
    of_units, of_inputs = np.split(old["last_weights"][:, :HORIZONS], [SECOND_UNITS])
    return {
        "first_weights": algebra.product(gains, old["first_weights"]),
        "first_biases": old["first_biases"] + algebra.product(offsets, old["first_weights"])[0],
        "second_weights": old["second_weights"],
        "second_biases": old["second_biases"],
        "last_weights": np.vstack([of_units, algebra.product(gains, of_inputs)]),
        "last_biases": old["last_biases"][:HORIZONS] + algebra.product(offsets, of_inputs)[0],
    }
