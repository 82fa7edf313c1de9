"""Glooko's folder or zip of CSV files."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from glucofir.records.doses.injections import labels, split_injections
from glucofir.records.doses.retyped import confirmed_carbs
from glucofir.records.events import Events, by_day
from glucofir.records.formats.tables import table_by_table
from glucofir.records.parsing.glucose import unit_in
from glucofir.records.parsing.layout import NOTHING, Layout, therapy_except
from glucofir.records.parsing.sheet import Sheet
from glucofir.records.parsing.table import Table
from glucofir.records.record import Series
from glucofir.records.series import HOUR, MINUTE, Points, Spans

_WHEN = {"time": "timestamp|zeitstempel"}
_KIND = {"kind": "insulintype?"}
_DELIVERED = {"delivered": "insulindeliveredu|abgegebenesinsuline"}
_GRAMS = {"carbs": "(carbs|kh|kohlenhydrate)g"}
_BY_HEADER = {
    "cgm": Layout("cgm", {**_WHEN, "glucose": "cgm(glucosevalue|glukosewert).*"}),
    "basal": Layout(
        "basal",
        {**_WHEN, **_KIND, "minutes": "(duration|dauer)minute[sn]", "rate": "rate"},
        _DELIVERED,
    ),
    "bolus": Layout(
        "bolus",
        {**_WHEN, **_KIND, **_DELIVERED},
        {
            "carbs": "(carbsinput|kohlenhydrataufnahme).*",
            "extended": "(extendeddelivery|verzogerteabgabe).*",
            "source": "serialnumber|seriennummer",
        },
        watched=therapy_except("input|eingabe|ratio|verhaltnis"),
    ),
    "manual_insulin": Layout("manual", {**_WHEN, **_KIND, "name": "name", "units": "value|wert"}),
    "bg": Layout(
        "finger stick or calibration",
        {**_WHEN, "other": "manualreading|manuelleslesen"},
        watched=NOTHING,
    ),
    "insulin": Layout(
        "daily total",
        {**_WHEN, "boluses": "totalbolusu|bolusgesamt[ue]"},
        {"insulin": "totalinsulinu|insulingesamt[ue]", "basal": "totalbasalu|basalgesamt[ue]"},
    ),
}
# Too plain to tell by their headers alone.
_BY_NAME = {
    **dict.fromkeys(("carbs", "cgm_carbs", "food"), Layout("carbs", {**_WHEN, **_GRAMS})),
    **dict.fromkeys(
        ("alarms", "exercise", "medication", "notes"),
        Layout("alert, note or other event", _WHEN, watched=NOTHING),
    ),
}
# File names stay English in every language, so they give the width and the places of the columns.
_PLACES = {
    "cgm": (3, {"glucose": 1}),
    "basal": (7, {"kind": 1, "minutes": 2, "rate": 4, "delivered": 5}),
    "bolus": (9, {"kind": 1, "carbs": 3, "delivered": 5, "extended": 7, "source": 8}),
    "manual_insulin": (4, {"name": 1, "units": 2, "kind": 3}),
    "bg": (4, {}),
    "insulin": (5, {"boluses": 1, "insulin": 2, "basal": 3}),
    "carbs": (2, {"carbs": 1}),
    "cgm_carbs": (2, {"carbs": 1}),
    "food": (8, {"carbs": 2}),
}
_BEYOND = {"mmol": {0.1: "Low", 111.1: "High"}, "mgdl": {1.0: "Low", 2001.0: "High"}}


def _layouts(sheet: Sheet) -> list[Layout]:
    named = re.search(r"(?:^|[/\\])([a-z_]+)_data_\d+\.csv$", sheet.name.lower())
    layout = {**_BY_HEADER, **_BY_NAME}.get(named[1]) if named else None
    if not named or not layout:
        return list(_BY_HEADER.values())
    width, places = _PLACES.get(named[1], (0, {}))

    def translated(keys: Sequence[str]) -> dict[str, int] | None:
        title = bool(re.search(r"\d{6}", "".join(keys)))
        fits = len(keys) == width and not title and keys[0] != "time"
        return {"time": 0, **places} if fits else None

    return [replace(layout, by_position=translated)]


def _events(table: Table) -> Events:
    events, context = Events(table.name), table.context
    if table.layout == "cgm":
        events.glucose = Points.of(table.times(), _readings(table))
    elif table.layout == "basal":
        events.basal = _basal(table)
    elif table.layout == "manual":
        long, rapid = labels(table, "kind", "name")
        doses = split_injections(table.times(), table.insulin("units"), long, rapid, context)
        events.bolus, events.long_acting = doses
    elif table.layout == "carbs":
        events.carbs = Spans.of(table.times(), table.carbs())
    elif table.layout == "daily total":
        day = table.stamps(dates_alone=True).written
        insulin, boluses, basal = map(table.insulin, ("insulin", "boluses", "basal"))
        events.daily_totals = by_day(day, insulin, np.where(basal >= 0, basal, insulin - boluses))
    elif table.layout == "bolus":
        time, units = table.times(), table.insulin("delivered")
        events.bolus = Spans.of(time, table.once(time, units, "bolus"))
        grams = table.once(time, table.carbs(), "carbs")
        events.carbs = confirmed_carbs(time, grams, units > 0, context)
        if (table.insulin("extended") > 0).any():
            context.assume("Glooko gives no duration for an extended bolus, so it counts at once.")
    else:
        context.drop(table.layout, len(table))
    return events


def _readings(table: Table) -> Series:
    words = _BEYOND.get(unit_in(table.headers["glucose"]) or "", {})
    numbers = table.numbers("glucose", "mg/dl|mmol/l", beyond=0).tolist()
    cells = [words.get(n, cell) for n, cell in zip(numbers, table.cells["glucose"], strict=True)]
    return replace(table, cells={"glucose": cells}).readings()


def _basal(table: Table) -> Spans:
    seconds = table.duration("minutes", MINUTE)
    stopped = table.matches("kind", ".*(suspen|unterbr|paus|stop).*")
    amount = table.insulin("delivered")
    amount = np.where(np.isnan(amount), table.rate("rate") * seconds / HOUR, amount)
    spans = Spans.of(table.times(), np.where(stopped & np.isnan(amount), 0.0, amount), seconds)
    table.context.drop("basal with no rate or duration", len(table) - len(spans))
    return spans


FORMAT = table_by_table(_layouts, _events)
