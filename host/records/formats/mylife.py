"""The diary of Ypsomed's mylife app: one event a row, with its size and unit."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from glucofir.records.doses import basal
from glucofir.records.doses.injections import LONG, RAPID, split_injections
from glucofir.records.events import Events
from glucofir.records.formats.tables import table_by_table
from glucofir.records.parsing.columns import Columns
from glucofir.records.parsing.layout import Layout
from glucofir.records.parsing.sheet import Sheet
from glucofir.records.parsing.table import Table
from glucofir.records.parsing.text import listed
from glucofir.records.record import Series
from glucofir.records.series import DAY, Mask, Points, Spans

_LAYOUT = Layout(
    "diary",
    {
        "date": "datum|date",
        "time": "uhrzeit|time|heure",
        "event": "ereignis|event|evenement|type",
        "value": "wert|value|valeur",
        "unit": "einheit|unit|unite",
    },
)
_PLACES = {"date": 1, "time": 2, "event": 3, "value": 4, "unit": 5}
# A weekday, a date, a time, a word, a number and a unit of insulin or carbs.
_ROW = re.compile(
    r'(?m)^"?[^\d\n]{1,12}[;,\t]"?[\d./-]{8,10}\W{1,3}\d\d?[:.]\d\d[^\d\n]{3,60}'
    r'\d[\d.,]{0,6}"?[;,\t]"?(U|IE|UI|E|g)\b'
)
# Events are translated, so the unit tells the kind. These are patterns for its `key`.
_INSULIN, _RATE = "u|iu|ie|ui|e|j", "(u|iu|ie|ui|e|j)(h|hr|std|u|t)"
_GRAMS, _EXCHANGES = (
    "g(kh|ch|cho|hc|carbs?|glucides|kolh|hh|ww|s|gluc|hdc)?",
    "be|ke|khe|ww|.*exch.*",
)
_GLUCOSE = "mgdl|mmoll?"
_PRIME = (
    ".*(prim|fill|full|rempl|amorc|purg|cebad|llenad|riemp|vullen|kanul|cann?ul|kathet|cathet).*"
)
_TOTAL = ".*(total|gesamt|summe|tages|daily|quotidien|giornal|diari).*"
_BOLUS = ".*(bol[uo]|korrekt|correc|correz).*"


def _layouts(sheet: Sheet) -> list[Layout]:
    if not _ROW.search(sheet.opening):
        return [_LAYOUT]

    def translated(keys: Sequence[str]) -> dict[str, int] | None:
        return _PLACES if len(keys) == 8 and all(name.isalpha() for name in keys) else None

    return [replace(_LAYOUT, by_position=translated)]


def _events(table: Table) -> Events:
    context, time = table.context, table.times()
    left = table.filled("value")
    context.drop("alert, note or other event", (~left).sum())

    def taken(fits: Mask) -> tuple[Columns, Series]:
        chosen = left & fits
        left[chosen] = False
        return table.where(chosen), time[chosen]

    insulin, glucose = table.matches("unit", _INSULIN), table.matches("unit", _GLUCOSE)
    context.drop("prime", len(taken(insulin & table.matches("event", _PRIME))[0]))
    context.drop("daily total", len(taken(table.matches("event", _TOTAL))[0]))
    events = Events(table.name)

    rows, when = taken(insulin)
    bolus = rows.matches("event", _BOLUS)
    long, rapid = rows.matches("event", LONG) & ~bolus, rows.matches("event", RAPID) | bolus
    doses = split_injections(when, rows.insulin("value"), long, rapid, context)
    events.bolus, events.long_acting = doses

    in_grams = table.matches("unit", _GRAMS) | _starts_with_g(table)
    rows, when = taken(in_grams & ~table.matches("event", ".*(fett|fat|prote|eiwei|lipid).*"))
    counted, when_counted = taken(table.matches("unit", _EXCHANGES))
    meals = Spans.of(when, rows.grams("value")), Spans.of(when_counted, counted.exchanges("value"))
    events.carbs = Spans.joined(meals)

    rows, when = taken(table.matches("unit", _RATE))
    if len(rows):
        context.assume("A basal rate holds until the next, and the last for at most a day.")
        until = min(time.max(), when.max() + DAY)
        events.basal = basal.held(Points.of(when, rows.rate("value")), until)

    sensor = glucose & table.matches("event", ".*(cgm|sensor|capteur).*")
    for unit in ("mgdl", "mmol"):
        rows, when = taken(sensor & table.matches("unit", f"{unit}.*"))
        readings = Points.of(when, rows.glucose("value", unit))
        events.glucose = Points.joined([events.glucose, readings])
    context.drop("finger stick or calibration", len(taken(glucose)[0]))
    context.drop("alert, note or other event", len(taken(table.matches("unit", "min|h|kg"))[0]))
    if left.any():
        kinds = list(Counter(table.where(left).text("event")))
        context.drop("event of an unknown kind", left.sum())
        context.warn(f"{table.name} has events with values that were not read: {listed(kinds)}.")
    return events


def _starts_with_g(table: Table) -> Mask:
    """As in "g KH": the word after it is the language's own for carbs."""
    return np.array([unit.strip().startswith("g ") for unit in table.text("unit")], dtype=bool)


FORMAT = table_by_table(_layouts, _events)
