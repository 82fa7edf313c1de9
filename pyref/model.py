"""The population model of the forecast, and its file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from glucofir.base.errors import InputError
from glucofir.base.files import check_format, read_text
from glucofir.pyref import forecasting as f
from glucofir.pyref.algebra import Matrix
from glucofir.pyref.credit import credit_lines
from glucofir.pyref.migrations import models as first_version
from glucofir.pyref.named_files import json_by_key, read_named

FORMAT = "glucofir-model"
FORMAT_VERSION = 2
FOLDER, SHIPPED = Path(__file__).with_name("models"), ("default",)
LONGEST_SOURCE = 600  # characters
LARGEST_WEIGHT = 1000
PEOPLE_BYTES = 16 << 20

# The shape of each layer's weights: its inputs, then its outputs.
WATCH_LAYERS = {
    "watch": (f.WATCH_SIGNALS, f.WATCH_UNITS),
    "change": (f.SEEN, f.HORIZONS),
    "band": (f.SEEN, 2, 2),
    "risk": (f.SEEN, 2, len(f.RISK_WINDOWS), 2),
}
COURSE_LAYERS = {
    "first": (f.SIGNALS, f.FIRST_UNITS),
    "second": (f.FIRST_UNITS, f.SECOND_UNITS),
    "last": (f.SECOND_UNITS + f.SIGNALS, f.HORIZONS),
}
Limits = tuple[tuple[int, ...], float, float]  # an array's shape, and the range of its numbers
ARRAYS: dict[str, Limits] = {
    f"{layer}_{part}": (shape[first:], -LARGEST_WEIGHT, LARGEST_WEIGHT)
    for layer, shape in (WATCH_LAYERS | COURSE_LAYERS).items()
    for first, part in enumerate(("weights", "biases"))
} | {"warning_risk": ((), 0.01, 0.99)}


@dataclass(frozen=True, eq=False)
class PopulationModel:
    """Two networks of rectifiers, which see only glucose and the clock.

    The watch network has one layer. From it come a sensor's changes by horizon, the band by side
    (near, extra), and the risk by side and window (reach, steepness). The course network has two,
    and gives the changes of a build that knows the doses.
    """

    name: str
    source: str
    watch_weights: Matrix
    watch_biases: Matrix
    change_weights: Matrix
    change_biases: Matrix
    band_weights: Matrix
    band_biases: Matrix
    risk_weights: Matrix
    risk_biases: Matrix
    first_weights: Matrix
    first_biases: Matrix
    second_weights: Matrix
    second_biases: Matrix
    last_weights: Matrix
    last_biases: Matrix
    warning_risk: float
    # A mark of each record that it was trained on. It tells who took part, so no model file has it.
    people: tuple[str, ...] = ()
    # The arrays of the version 1 file that it came from. Old states' fingerprints hold them.
    first_version: Mapping[str, Any] | None = None

    def as_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "version": FORMAT_VERSION,
            "source": self.source,
            **{key: np.asarray(getattr(self, key)).tolist() for key in ARRAYS},
            **({"first_version": self.first_version} if self.first_version else {}),
        }

    def to_json(self) -> str:
        return json_by_key(self.as_dict())

    @property
    def credit(self) -> list[str]:
        """The source as lines of a C comment. It is a user's text, so little is let by."""
        return credit_lines(self.source[:LONGEST_SOURCE])


def people_path(model_path: Path) -> Path:
    """The file beside a model's that has the marks of its people, one a line."""
    return model_path.with_name(f"{model_path.name}.people")


def load_model(name: str | Path) -> PopulationModel:
    """A shipped model by its name, or any other by its path."""
    content, own_name, where = read_named("model", name, FOLDER, SHIPPED)
    model = parse_model(content, own_name, where)
    if not (beside := people_path(Path(where))).is_file():
        return model
    return replace(model, people=_marks(read_text(beside, PEOPLE_BYTES).split(), str(beside)))


def parse_model(content: object, name: str, where: str) -> PopulationModel:
    stored = check_format(content, FORMAT, FORMAT_VERSION, where)
    source, people = str(stored.get("source", "")), _marks(stored.get("people", []), where)
    older = stored if stored["version"] == 1 else stored.get("first_version")
    original = None if older is None else _first_version(older, where)
    if original and stored["version"] == 1:
        stored = load_model(SHIPPED[0]).as_dict() | first_version.course_network(original)
    arrays = _arrays(stored, ARRAYS, where)
    warning_risk = float(arrays.pop("warning_risk"))
    return PopulationModel(
        name, source, **arrays, warning_risk=warning_risk, people=people, first_version=original
    )


def shipped_first_version() -> dict[str, Any]:
    """The arrays of the default model in version 1, as `PopulationModel.first_version`."""
    content, _, where = read_named("model", "default-1", FOLDER, ["default-1"])
    return _first_version(content, where)


def _first_version(stored: object, where: str) -> dict[str, Any]:
    arrays = _arrays(stored if isinstance(stored, Mapping) else {}, first_version.ARRAYS, where)
    return {key: values.tolist() for key, values in arrays.items()}


def _marks(people: object, where: str) -> tuple[str, ...]:
    def is_mark(value: object) -> bool:
        return isinstance(value, str) and re.fullmatch("[0-9a-f]{8}", value) is not None

    if not isinstance(people, list) or not all(map(is_mark, people)):
        raise InputError(f"{where}: people: must be a list of marks, each of 8 hexadecimal digits")
    return tuple(people)


def _arrays(stored: Mapping[str, Any], limits: dict[str, Limits], where: str) -> dict[str, Matrix]:
    arrays = {}
    for key, (shape, low, high) in limits.items():
        if key not in stored:
            raise InputError(f"{where}: {key}: missing")
        try:
            values = np.array(stored[key], dtype=np.float64)
        except (TypeError, ValueError, OverflowError):
            values = np.array([])
        if values.shape != shape or not np.all((low <= values) & (values <= high)):
            amount = f"{' by '.join(map(str, shape))} numbers" if shape else "a number"
            raise InputError(f"{where}: {key}: must be {amount} from {low:g} to {high:g}")
        arrays[key] = values
    return arrays
