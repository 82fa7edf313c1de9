"""The values that each key of a configuration may have."""

import functools
import numbers
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from glucofir.base.errors import InputError
from glucofir.pyref import model, prior


class FileKey(NamedTuple):
    """A key whose value is loaded from a file. A manifest has its own copy, which `parse` opens."""

    shipped: tuple[str, ...]
    load: Callable[[Any], Any]
    parse: Callable[[Any, str, str], Any]


MAX_P = 400
MAX_TAPS = 512
MAX_READ_OUT_LAG = 2880
MAX_WEIGHTS = 24

CHOICES = {
    "correlations": ("toeplitz", "exact"),
    "solver": ("cg", "schulz", "rls"),
    "schulz_start": ("standard", "recursive"),
    "dtype": ("float32", "float64", "int32"),
}
WHOLE_NUMBERS = {
    "step_minutes": (1, 60),
    "P": (0, MAX_P),
    "Mu": (0, MAX_READ_OUT_LAG),
    "Md": (0, MAX_READ_OUT_LAG),
    "basis": (0, MAX_WEIGHTS),
    "stages": (4, 10),
    "iterations": (1, 2000),
    "harmonics": (0, 2),
    "journal_minutes": (0, 720),
    "journal_events": (16, 2048),
    "sensor_min_mgdl": (20, 69),
    "sensor_max_mgdl": (301, 720),
}
REAL_NUMBERS = {
    "forgetting": (0.0, 1.0),
    "alpha": (0.0, 1e6),
    "beta": (0.0, 1e6),
    "ridge": (1e-9, 1e6),
    "noise_mmol": (0.01, 10.0),
    "bound_below": (0.01, 1.0),
    "bound_above": (1.0, 100.0),
}
SWITCHES = ("whitener", "guard", "journal")
FILE_KEYS = {
    "prior": FileKey(prior.SHIPPED, prior.load_prior, prior.parse_prior),
    "model": FileKey(model.SHIPPED, model.load_model, model.parse_model),
}
# The word that stands for "no number" in files and flags.
ABSENT = {"P": "none", "basis": "taps"}

# C's keywords, and the standard headers that PREFIX.h would hide on an include path.
RESERVED_PREFIXES = re.compile(
    "auto|break|case|char|const|continue|default|do|double|else|enum|extern|float|for|goto|if|"
    "inline|int|long|register|restrict|return|short|signed|sizeof|static|struct|switch|typedef|"
    "union|unsigned|void|volatile|while|assert|ctype|errno|features|limits|math|signal|stdarg|"
    "stdbool|stddef|stdint|stdio|stdlib|string|strings|time|arm_mve",
    re.IGNORECASE,
)


def refuse(key: str, cause: str) -> NoReturn:
    raise InputError(f"{key}: {cause}")


def checked(key: str, value: Any) -> Any:
    """`value` in its key's own type, or an InputError that names the key."""
    if key in ABSENT and (value is None or str(value).lower() == ABSENT[key]):
        return None
    if key in CHOICES:
        if not isinstance(value, str) or value.lower() not in CHOICES[key]:
            refuse(key, f"must be {' or '.join(CHOICES[key])}, not {value!r}")
        return value.lower()
    if key in WHOLE_NUMBERS or key in REAL_NUMBERS:
        return _checked_number(key, value)
    if key in SWITCHES:
        if not isinstance(value, bool):
            refuse(key, f"must be true or false, not {value!r}")
        return value
    return _checked_file(key, value) if key in FILE_KEYS else _checked_prefix(value)


def _checked_file(key: str, value: Any) -> Any:
    if isinstance(value, str | Path):
        is_shipped = value in FILE_KEYS[key].shipped
        return _load_shipped(key, value) if is_shipped else FILE_KEYS[key].load(value)
    if not hasattr(value, "to_json"):
        refuse(key, f"must be a name or a path, not {value!r}")
    return value


@functools.cache
def _load_shipped(key: str, name: str) -> Any:
    """Once, so that the same settings give equal configurations, which share one build."""
    return FILE_KEYS[key].load(name)


def _checked_prefix(value: Any) -> str:
    if not isinstance(value, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,23}", value):
        cause = f"must be a C identifier of 1 to 24 characters, a letter first, not {value!r}"
        refuse("prefix", cause)
    if RESERVED_PREFIXES.fullmatch(value):
        refuse("prefix", f"{value!r} is a C keyword or the name of a standard header")
    return value


def _checked_number(key: str, value: Any) -> int | float:
    whole = key in WHOLE_NUMBERS
    low, high = WHOLE_NUMBERS[key] if whole else REAL_NUMBERS[key]
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if key == "forgetting" and not (is_number and 0 < value <= 1):
        refuse(key, f"λ must be in (0, 1], not {value!r}")
    if not (is_number and low <= value <= high and (not whole or value == int(value))):
        kind = "a whole number" if whole else "a number"
        word = f', or "{ABSENT[key]}"' if key in ABSENT else ""
        refuse(key, f"must be {kind} from {low:g} to {high:g}{word}, not {value!r}")
    return int(value) if whole else float(value)
