"""Reading a log of samples. Values stay as logged, for the estimator to take or refuse."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from glucofir.base.errors import InputError
from glucofir.base.logs import decimal, log_rows
from glucofir.pyref.api.structs import sample_dtype
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan
from glucofir.records.parsing.text import quoted, shown

LOGGED = sample_dtype(np.float64)  # holds every build's values exactly
COLUMNS = LOGGED.names or ()
COUNTS = {name: np.iinfo(LOGGED[name]).max for name in COLUMNS[:3]}  # each with its limit


class SampleLog(NamedTuple):
    samples: Array
    lines: list[int]  # of the file, for each sample


def read_sample_log(path: Path, text: str, plan: Plan) -> SampleLog:
    """Amounts are in mmol/L, U and g, or under the names and units of the build's own struct."""
    try:
        return _samples(text, plan)
    except InputError as error:
        raise InputError(f"{shown(path)}, {error}") from None


def _samples(text: str, plan: Plan) -> SampleLog:
    (line, header), rows = log_rows(text, COLUMNS[0])
    columns = _columns(header, plan)
    if lacking := [name for name in columns if header.count(name) != 1]:
        cause = f"a log of samples has the header {','.join(COLUMNS[: len(columns)])}"
        raise InputError(f"line {line}: needs one column {lacking[0]}; {cause}")
    places = [(header.index(name), name, per_unit) for name, per_unit in columns.items()]
    samples, lines, no_doses = [], [], (0.0,) * (len(COLUMNS) - len(columns))
    for line, cells in rows:
        try:
            if len(cells) < len(header) or any(cells[len(header) :]):
                raise ValueError(f"has {len(cells)} cells, and the header {len(header)}")
            values = [_value(cells[k], name, per_unit) for k, name, per_unit in places]
        except ValueError as error:
            raise InputError(f"line {line}: {error}") from None
        samples.append((*values, *no_doses))
        lines.append(line)
    if not samples:
        raise InputError(f"line {line}: this log has no sample")
    return SampleLog(np.array(samples, LOGGED), lines)


def _columns(header: list[str], plan: Plan) -> dict[str, float]:
    """Each column to read, and how much of it makes one of the standard unit.

    A build without doses has only the first ones.
    """
    own = plan.api.encode_samples(np.ones(1, LOGGED))[0]
    pairs = zip(COLUMNS, own.dtype.names, strict=False)
    return dict(
        (name, float(own[name])) if name in header else (usual, 1.0) for usual, name in pairs
    )


def _value(cell: str, name: str, per_unit: float) -> float:
    """Hexadecimal is read too, as printf's %x and %a write it."""
    most = COUNTS.get(name)
    is_count = most is not None or per_unit != 1
    try:
        value = float.fromhex(cell) if "0x" in cell else decimal(cell or "nan", is_count)
    except (ValueError, OverflowError):
        raise ValueError(f"{name}: must be a number, not {quoted(cell)}") from None
    if most is None:
        return value / per_unit
    if not (0 <= value <= most and value.is_integer()):
        raise ValueError(f"{name}: must be a whole number from 0 to {most}, not {quoted(cell)}")
    return int(value)
