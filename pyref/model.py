"""The population model of the forecast, and its file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from glucofir.base.errors import InputError
from glucofir.base.files import check_format
from glucofir.pyref.algebra import Matrix
from glucofir.pyref.interface import FORECAST_MINUTES
from glucofir.pyref.named_files import json_by_key, read_named

FORMAT = "glucofir-model"
FORMAT_VERSION = 1
SHIPPED = ("default",)
LONGEST_SOURCE = 600  # characters

# What the network is told, in the order of the file.
SIGNAL_NAMES = (
    "level_over_day", "level_near_low", "level_times_slope", "steepness", "habit_in_two_hours",
    "slope_last", "slope_third_last", "slope_8_minutes", "slope_80_minutes", "slope_second_last",
    "slope_20_minutes", "slope_40_minutes", "slope_160_minutes", "swing", "roughness", "spacing",
    "level", "level_over_week", "level_well_above", "habit", "habit_in_one_hour", "youth",
    "clock", "clock_later", "half_day", "half_day_later", "insulin_flow",
    "insulin_flow_15_minutes", "insulin_flow_60_minutes", "carb_flow", "carb_flow_15_minutes",
    "carb_flow_60_minutes",
)  # fmt: skip
SIGNALS, FIRST_UNITS, SECOND_UNITS = len(SIGNAL_NAMES), 16, 12
# Those that the personal correction sees too.
PERSONAL_SIGNALS = [
    SIGNAL_NAMES.index(name)
    for name in (
        "level_over_day", "level_near_low", "level_times_slope", "steepness", "slope_last",
        "slope_8_minutes", "slope_80_minutes", "insulin_flow", "carb_flow",
    )
]  # fmt: skip
HORIZONS = len(FORECAST_MINUTES)
LOG_ODDS, SPREAD = HORIZONS, HORIZONS + 1  # the outputs after the change at each horizon
OUTPUTS = HORIZONS + 2
BELOW, ABOVE = 0, 1
KNOTS = 6

# Each array's shape, and the range of its numbers.
ARRAYS: dict[str, tuple[tuple[int, ...], float, float]] = {
    "centres": ((SIGNALS,), -50, 50),
    "scales": ((SIGNALS,), 0, 200),
    "first_weights": ((SIGNALS, FIRST_UNITS), -30, 30),
    "first_biases": ((FIRST_UNITS,), -30, 30),
    "second_weights": ((FIRST_UNITS, SECOND_UNITS), -30, 30),
    "second_biases": ((SECOND_UNITS,), -30, 30),
    "last_weights": ((SECOND_UNITS + SIGNALS, OUTPUTS), -30, 30),
    "last_biases": ((OUTPUTS,), -30, 30),
    "bands": ((2, HORIZONS, KNOTS), 0.05, 20),
    "warning_risk": ((), 0.01, 0.99),
}


@dataclass(frozen=True, eq=False)
class PopulationModel:
    """Two layers of rectifiers. The last layer sees the second, and then the signals again.

    A signal enters as (signal − centre) × scale. `bands` has the band's reach in mmol/L by side,
    horizon and level of the forecast. `people` has a mark of each record that it was trained on.
    """

    name: str
    source: str
    people: tuple[str, ...]
    centres: Matrix
    scales: Matrix
    first_weights: Matrix
    first_biases: Matrix
    second_weights: Matrix
    second_biases: Matrix
    last_weights: Matrix
    last_biases: Matrix
    bands: Matrix
    warning_risk: float

    def as_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "version": FORMAT_VERSION,
            "source": self.source,
            "people": list(self.people),
            **{key: np.asarray(getattr(self, key)).tolist() for key in ARRAYS},
        }

    def to_json(self) -> str:
        return json_by_key(self.as_dict())


def load_model(name: str | Path) -> PopulationModel:
    """A shipped model by its name, or any other by its path."""
    return parse_model(*read_named("model", name, Path(__file__).with_name("models"), SHIPPED))


def parse_model(content: object, name: str, where: str) -> PopulationModel:
    stored = check_format(content, FORMAT, FORMAT_VERSION, where)
    people = stored.get("people", [])
    if not isinstance(people, list) or not all(map(_is_mark, people)):
        raise InputError(f"{where}: people: must be a list of marks, each of 8 hexadecimal digits")
    arrays = {key: _array(stored, key, where) for key in ARRAYS}
    warning_risk = float(arrays.pop("warning_risk"))
    source = str(stored.get("source", ""))
    return PopulationModel(name, source, tuple(people), warning_risk=warning_risk, **arrays)


def _is_mark(value: object) -> bool:
    return isinstance(value, str) and re.fullmatch("[0-9a-f]{8}", value) is not None


def _array(stored: Mapping[str, Any], key: str, where: str) -> Matrix:
    shape, low, high = ARRAYS[key]
    if key not in stored:
        raise InputError(f"{where}: {key}: missing")
    try:
        values = np.array(stored[key], dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        values = np.array([])
    if values.shape != shape or not np.all((low <= values) & (values <= high)):
        amount = f"{' by '.join(map(str, shape))} numbers" if shape else "a number"
        raise InputError(f"{where}: {key}: must be {amount} from {low:g} to {high:g}")
    return values
