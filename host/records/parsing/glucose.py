"""Glucose as files write it: its two units, and the words for a reading out of range."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from glucofir.base.errors import InputError
from glucofir.records import limits
from glucofir.records.options import Context
from glucofir.records.parsing.text import key, quoted
from glucofir.records.record import MGDL_PER_MMOL, Series
from glucofir.records.sensor_range import find_range

_LOW = (
    "low|lo|niedrig|tief|bas|basse|faible|baj[oa]|bass[oa]|baix[oa]|laag|lag[at]?|lavt?|matala"
    "|alhainen|nisk[aio]e?|nizk[aeoy]|alacsony|scazut[a]?|dusuk|zem[as]s?|madal|низ(?:кии|кая|ко)|χαμηλ[ηο]|低"
)
_HIGH = (
    "high|hi|hoch|haut|haute|eleve|elevee|alt[oa]|elevad[oa]|hoog|hog[at]?|højt?|høyt?|korkea"
    "|wysok[aio]e?|v[iy]sok[aeoy]|magas|ridicat[a]?|yuksek|korge|высок(?:ии|ая|о)|υψηλ[ηο]|高"
)
_UNIT_NAMES = {"mgdl": "mg/dL", "mmol": "mmol/L"}
_UNIT_KEYS = {"mgdl": "mgdl|мгдл", "mmol": "mmol|ммоль"}
_MMOL_BELOW = 35.0  # no sensor reads above this in mmol/L, and none stays below it in mg/dL
_FLOOR_MMOL_BELOW = 10.0


class Beyond(NamedTuple):
    """A cell that stands for glucose outside the sensor's range."""

    low: bool
    limit_mgdl: float | None = None  # if the cell states it


def beyond_range(cell: str) -> Beyond | None:
    """For the likes of "Low", "Nivel alto" and ">400"."""
    if bound := re.fullmatch(r"(?i)\s*([<≤>≥])=?\s*(\d{1,3}([.,]\d+)?)\s*(mg/dl|mmol/l)?\s*", cell):
        low, limit = bound[1] in "<≤", float(bound[2].replace(",", "."))
        in_mmol = limit < (_FLOOR_MMOL_BELOW if low else _MMOL_BELOW)
        return Beyond(low, limit * MGDL_PER_MMOL if in_mmol else limit)
    words = [] if re.search(r"\d", cell) else [key(word) for word in cell.split()[:4]]
    low, high = (any(re.fullmatch(names, word) for word in words) for names in (_LOW, _HIGH))
    return None if low == high else Beyond(low)


def at_limits(cells: Sequence[str], mgdl: Series, context: Context) -> list[float]:
    """The readings that such cells stand for. A word is the limit that the numbers `mgdl` show."""
    meant = {cell: beyond for cell in sorted(set(cells)) if (beyond := beyond_range(cell))}
    for low, limit in meant.values():
        if limit:
            (context.floors if low else context.ceilings).add(limit)
    floor, ceiling = find_range(mgdl, context.floors, context.ceilings)
    values = {cell: limit or (floor if low else ceiling) for cell, (low, limit) in meant.items()}
    for cell, value in list(values.items())[:10]:
        context.assume(f"{quoted(cell.strip())} is a reading of {value:.0f} mg/dL.")
    return [values[cell] for cell in cells]


def unit_in(text: str) -> str | None:
    return next((unit for unit, names in _UNIT_KEYS.items() if re.search(names, key(text))), None)


def settled_unit(where: str, values: Series, stated: str | None, context: Context) -> str:
    """The stated unit, unless the values contradict it and --glucose-unit settles that."""
    typical = float(np.median(np.minimum(values[values > 0], limits.GLUCOSE_MGDL)))
    likely = "mmol" if typical < _MMOL_BELOW else "mgdl"
    asked = context.options.unit
    if asked and asked in (likely, stated):
        context.obey("unit", f"{where} is in {_UNIT_NAMES[asked]}, as --glucose-unit says.")
        return asked
    if stated == likely:
        return likely
    if not stated and not asked and likely == "mgdl":
        context.assume(f"{where} is in mg/dL: its values are too high for mmol/L.")
        return likely
    claim = stated or asked
    problem = f"is said to be in {_UNIT_NAMES[claim]}" if claim else "names no unit"
    raise InputError(
        f"{where} {problem}, and its median of {typical:.4g} suggests {_UNIT_NAMES[likely]}: "
        "settle it with --glucose-unit mgdl or --glucose-unit mmol"
    )
