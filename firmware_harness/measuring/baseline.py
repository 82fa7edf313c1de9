"""A measurement against an earlier one, as `measure --json` printed it."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from glucofir.base.checks import NOT_RUN, Check
from glucofir.base.errors import InputError
from glucofir.base.files import read_json

Facts = Mapping[str, Any]

# The figures of each part of the JSON. None is its top level.
WHOLE = {
    None: ("flash_bytes", "ram_bytes", "state_bytes"),
    "reading": ("cycles", "max_cycles", "instructions", "max_instructions"),
}
OF_A_CALL = ("cycles", "instructions", "worst_stack_bytes")


def read_baseline(path: Path, board: str) -> Facts:
    stored = read_json(path)
    if not isinstance(stored, dict) or not isinstance(stored.get("calls"), dict):
        raise InputError(f"--baseline {path}: this is not what `measure --json` prints")
    if stored.get("board") != board:
        raise InputError(f"--baseline {path}: is of board {stored.get('board')!r}, not {board}")
    for name, part, keys in _parts(stored):
        if not isinstance(part, dict):
            raise InputError(f"--baseline {path}: {name!r} is not an object")
        for key in keys:
            if not (part.get(key) is None or _is_count(part[key])):
                raise InputError(f"--baseline {path}: {key} of {name!r} is not a count")
    if all(part.get(key) is None for _, part, keys in _parts(stored) for key in keys):
        raise InputError(f"--baseline {path}: has no figure to compare with")
    return stored


def compare_with(baseline: Facts, now: Facts, tolerance_percent: float) -> list[Check]:
    """One check for the sizes, one for a reading, and one for each call that both have."""
    before, checks = {name: part for name, part, _ in _parts(baseline)}, []
    allowed = 1 + tolerance_percent / 100
    for name, part, keys in _parts(now):
        earlier = before.get(name, {})
        known = [key for key in keys if earlier.get(key) is not None]
        title = f"{name} against the baseline"
        if lost := [key for key in known if part[key] is None]:
            checks.append(Check(title, NOT_RUN, f"this run has no {' or '.join(lost)}"))
        elif known:
            worse = [key for key in known if part[key] > earlier[key] * allowed]
            changes = (_change(key, earlier[key], part[key]) for key in worse or known)
            checks.append(Check.judged(title, not worse, "; ".join(changes)))
    return checks


def _parts(facts: Facts) -> Iterator[tuple[str, Any, tuple[str, ...]]]:
    for key, figures in WHOLE.items():
        yield key or "memory", facts.get(key, {}) if key else facts, figures
    calls = {**facts["calls"], "forecast_no_doses": facts.get("forecast_no_doses")}
    yield from ((name, call, OF_A_CALL) for name, call in calls.items() if call is not None)


def _is_count(value: object) -> bool:
    return type(value) in (int, float) and 0 <= value < math.inf  # type: ignore[operator]


def _change(key: str, before: float, now: float) -> str:
    share = f" ({now / before - 1:+.2%})" if before and now != before else ""
    return f"{key} {before:,.0f} -> {now:,.0f}{share}"
