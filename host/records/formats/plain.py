"""The plain record, and any table whose columns the user maps."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from glucofir.base.errors import InputError
from glucofir.records.doses.injections import long_acting
from glucofir.records.events import Events
from glucofir.records.options import Context
from glucofir.records.parsing.document import Document
from glucofir.records.parsing.glucose import unit_in
from glucofir.records.parsing.layout import Layout
from glucofir.records.parsing.sheet import Sheet
from glucofir.records.parsing.table import Table
from glucofir.records.parsing.text import key, quoted
from glucofir.records.record import Series
from glucofir.records.rows import row_events

_UNITS = "(u|iu|ie|e|units?|einheiten)?"
_GLUCOSE = "(sensor|cgm)?(gl[uy][ck]os[eai]o?(wert|value)?|glycemie|glucemia|glicemia|cgm|sgv)"
HEADERS = {
    "time": "time|timestamp|datetime|zeit|zeitstempel|uhrzeit|heure|horodatage|hora|ora|tijd",
    "date": "date|datum|fecha|data",
    "glucose": f"{_GLUCOSE}(mgdl|mmoll?)?",
    "basal": f"basal{_UNITS}",
    "basal_rate": "basal(rate)?(u|ie|units)(per)?(h|hr|hour)",
    "bolus": f"bol(us|o){_UNITS}",
    "carbs": "(carbs?|carbohydrates?|kohlenhydrate|glucides|carbohidratos|koolhydraten)(g|grams)?",
    "long_acting": f"longacting{_UNITS}",
}
_VALUES = ("glucose", "basal", "basal_rate", "bolus", "carbs", "long_acting")
_GRAMS = r"(?i)(?<![a-z])(g|gr|gram[a-z]*)(?![a-z])"
_MOST_EXCHANGES = 12  # in a usual meal
_NOT_A_LABEL = (
    r"(?!((patient|subject|user|pt|record|device|sensor|row)?(id|no|nr|number|index)|patient"
    r"|subject|row|unnamed\d*|serial.*)$).*"
)


def _layouts(mapped: Mapping[str, str]) -> list[Layout]:
    """A time and any one value. Roles that are not mapped go by their usual headers."""
    exact = {role: key(header) for role, header in mapped.items()}
    free = f"(?!(?:{'|'.join(exact.values())})$)" if exact else ""
    usual = {role: f"{free}(?:{pattern})" for role, pattern in HEADERS.items()}
    patterns = usual | exact
    if "basal" in exact or "basal_rate" in exact:
        patterns = {role: x for role, x in patterns.items() if role in exact or "basal" not in role}
    return [
        Layout("plain", {"time": time, role: patterns[role]}, patterns, watched=_NOT_A_LABEL)
        for time in dict.fromkeys([patterns["time"], usual["time"], patterns["date"]])
        for role in _VALUES
        if role in patterns
    ]


def matches(document: Document) -> bool:
    return isinstance(document, Sheet) and document.has(_layouts({}))


def has_glucose(document: Document) -> bool:
    with_glucose = [layout for layout in _layouts({}) if "glucose" in layout.required]
    return isinstance(document, Sheet) and document.has(with_glucose)


def _found(document: Document, mapped: Mapping[str, str]) -> set[str]:
    """The mapped roles that this file has."""
    if not isinstance(document, Sheet) or not document.has(_layouts(mapped)):
        return set()
    keys = {name for _, names in document.head for name in names}
    return {role for role, header in mapped.items() if key(header) in keys}


def uses_mapping(document: Document, mapped: Mapping[str, str]) -> bool:
    """Whether the mapping is meant for this file. A time header alone may be any export's."""
    roles = _found(document, mapped)
    return bool(roles & set(_VALUES) if set(mapped) & set(_VALUES) else roles)


def check_mapping(documents: Sequence[Document], mapped: Mapping[str, str], name: str) -> None:
    found = {role for document in documents if mapped for role in _found(document, mapped)}
    for role, header in mapped.items():
        if role not in found:
            raise InputError(f"{name}: no table has the header {quoted(header)} (--column {role})")


def read(sheets: Sequence[Sheet], context: Context) -> Iterator[Events]:
    mapped = context.options.columns or {}
    for sheet in sheets:
        for table in sheet.tables(_layouts(mapped if uses_mapping(sheet, mapped) else {}), context):
            _check_headers(table)
            yield _events(table) if len(table) else Events(table.name)


def _check_headers(table: Table) -> None:
    for role, headers in table.rivals.items():
        if role == "glucose" and len({unit_in(header) for header in headers}) == len(headers):
            continue  # the same readings in both units
        raise InputError(
            f"{table.name}: {' and '.join(map(quoted, headers))} could each be the {role} column: "
            f"rename one, or choose with --column {role}=HEADER"
        )
    if "basal" in table and "basal_rate" in table:
        raise InputError(
            f"{table.name}: basal is there both as an amount and as a rate: "
            "choose with --column basal=HEADER or --column basal_rate=HEADER"
        )
    header = table.headers.get("basal", "")
    unmapped = "basal" not in (table.context.options.columns or {})
    if key(header) == "basal" and unmapped:
        raise InputError(
            f"{table.name}: {quoted(header)} names no unit: give --column basal={header!r} for "
            f"units per row, or --column basal_rate={header!r} for U/h"
        )
    if re.search("(?i)/ ?h", header):
        raise InputError(f"{table.name}: {quoted(header)} is a rate: map it as basal_rate")
    if unused := [quoted(header) for header in table.unused if header]:
        table.context.assume(f"Columns not read (--column maps one): {', '.join(unused[:20])}.")


def _events(table: Table) -> Events:
    if "date" in table and len(re.findall(r"\d+", table.cells["time"][0])) > 4:
        # The time column has the date too.
        table.cells = {role: cells for role, cells in table.cells.items() if role != "date"}
    stamps = table.stamps()
    if stamps.zoned and (local := np.isnan(stamps.offset)).any():
        cause = "has no offset from UTC, though other rows do"
        raise table.error(int(np.argmax(local)), "time", cause)
    bolus, long_units = _injections(table, stamps.seconds)
    if "basal_rate" in table:
        table.context.assume("A basal rate holds until the next one.")
    return row_events(
        table.name,
        stamps,
        replace(table, cells={}).place,  # the cells need not be kept for this
        table.glucose(),
        table.insulin("basal"),
        bolus,
        _carbs(table),
        long_units,
        table.rate("basal_rate") if "basal_rate" in table else None,
    )


def _injections(table: Table, time: Series) -> tuple[Series, Series]:
    """Boluses and long-acting doses. The flag says that one column holds both."""
    units, long_units = table.insulin("bolus"), table.insulin("long_acting")
    if table.context.options.long_acting_from is None or (long_units > 0).any():
        return units, long_units
    neither = np.zeros(len(table), dtype=bool)
    long = long_acting(time, units, neither, neither, table.context)
    if not long.any():
        return units, long_units
    return np.where(long, 0.0, units), np.where(long, units, 0.0 * units)


def _carbs(table: Table) -> Series:
    """The flag says that a column counts exchanges, unless its header or its sizes say grams."""
    header = table.headers.get("carbs", "")
    if table.context.options.exchange_grams and not re.search(_GRAMS, header):
        values = table.grams("carbs")
        if (values > 0).any() and np.median(values[values > 0]) <= _MOST_EXCHANGES:
            return table.exchanges("carbs")
    return table.carbs()
