"""Tandem's t:connect timeline, the files of Tandem Source, and the same in one table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from glucofir.records.doses import basal
from glucofir.records.doses.retyped import confirmed_carbs
from glucofir.records.events import Events
from glucofir.records.options import Context
from glucofir.records.parsing.document import Document
from glucofir.records.parsing.glucose import unit_in
from glucofir.records.parsing.layout import NOTHING, Layout, therapy_except
from glucofir.records.parsing.sheet import Sheet
from glucofir.records.parsing.table import Table
from glucofir.records.parsing.text import key
from glucofir.records.record import Series
from glucofir.records.rows import until_next
from glucofir.records.series import DAY, MINUTE, Points, Spans

_WHEN = {"time": "eventdatetime"}
_READINGS = Layout("readings", {**_WHEN, "glucose": "readings.*"}, {"kind": "description"})
_BASAL_DOSES = Layout("basal doses", {**_WHEN, "dose": "commandedbasaldose.*"})
_BOLUSES = Layout(
    "boluses",
    {"time": "completiondatetime", "delivered": "insulindelivered"},
    {
        "time_requested": "requestdatetime|eventdatetime",
        "time_extended": "bolexstartdatetime",
        "extended_end": "bolexcompletiondatetime",
        "extended": "bolexinsulindelivered",
        "minutes": "duration(mins)?",
        "percent": "standardpercent",
        "carbs": "carbsize",
    },
    ragged=True,
    watched="basal.*",
)
_LAYOUTS = [
    _BOLUSES,
    Layout(
        "one table",
        {**_WHEN, "delivered": "totalbolusinsulindelivered"},
        {"glucose": "readings.*|cgm", "carbs": "carbsize", "rate": "basal(rate)?"},
        watched=therapy_except("type"),
    ),
    replace(_READINGS, ragged=True),
    _BASAL_DOSES,
    Layout("basal rates", {**_WHEN, "rate": "basalrate"}, ragged=True),
    Layout("insulin on board", {**_WHEN, "other": "iob"}, ragged=True),
    Layout("finger stick or calibration", {**_WHEN, "other": "bg.*"}, ragged=True),
]
_BOLUS_PLACES = {
    "time": 5, "delivered": 6, "time_extended": 10, "extended_end": 11, "extended": 12,
    "percent": 14, "minutes": 15, "carbs": 16,
}  # fmt: skip
_MOST_U_PER_H = 15  # that the pump can give
_SENSOR_FILE = r"(?i)-cgm\.csv$"
_HOURLY = r"hourly-basal-delivery[^/\\]*$"


def _layouts(name: str) -> list[Layout]:
    """Source translates its headers, but not its file names."""
    if re.search(_SENSOR_FILE, name):
        places = {"kind": 2, "time": 3, "glucose": 4}

        def readings(keys: Sequence[str]) -> dict[str, int] | None:
            return places if len(keys) == 5 and unit_in(keys[4]) else None

        return [replace(_READINGS, by_position=readings)]
    if re.search(r"(?i)-bolus\.csv$", name):

        def boluses(keys: Sequence[str]) -> dict[str, int] | None:
            return _BOLUS_PLACES if len(keys) == 20 and unit_in(keys[3]) else None

        return [replace(_BOLUSES, by_position=boluses), *_LAYOUTS]
    if re.search(r"(?i)-basal-doses\.csv$", name):
        doses = {"time": 2, "dose": 3}
        return [replace(_BASAL_DOSES, by_position=lambda keys: doses if len(keys) == 4 else None)]
    if re.search(r"(?i)-bg\.csv$", name):
        return [Layout("finger stick or calibration", _WHEN, ragged=True, watched=NOTHING)]
    return _LAYOUTS


def matches(document: Document) -> bool:
    return isinstance(document, Sheet) and (
        bool(re.search(_HOURLY, document.name.lower())) or document.has(_layouts(document.name))
    )


def read(sheets: Sequence[Sheet], context: Context) -> Iterator[Events]:
    for sheet in sheets:
        events = Events(sheet.name)
        if re.search(_HOURLY, sheet.name.lower()):
            context.assume(f"{sheet.name} is not read: it repeats the Basal-doses file.")
        else:
            for table in sheet.tables(_layouts(sheet.name), context):
                _add(table, events)
        yield events


def _add(table: Table, events: Events) -> None:
    if table.layout == "readings":
        sensor = table.matches("kind", "egv")
        # Source's file of readings has no other rows, whatever a translation calls them.
        if "kind" not in table or (re.search(_SENSOR_FILE, table.name) and not sensor.any()):
            sensor = np.full(len(table), True)
        table.context.drop("finger stick or calibration", (~sensor).sum())
        rows = table.where(sensor)
        readings = Points.of(rows.times(), rows.readings(unit="mgdl"))
        events.glucose = Points.joined([events.glucose, readings])
    elif table.layout == "boluses":
        _add_boluses(table, events)
    elif table.layout == "basal doses":
        doses = until_next(Points.of(table.times(), table.insulin("dose")))
        events.basal = Spans.joined([events.basal, doses])
    elif table.layout == "basal rates":
        _add_rates(Points.of(table.times(), table.rate("rate")), events, table.context)
    elif table.layout == "one table":
        _add_rows(table, events)
    else:
        table.context.drop(table.layout, len(table))


def _add_rates(rates: Points, events: Events, context: Context) -> None:
    if len(rates):
        last = rates.time.max()
        until = min(max(last + 5 * MINUTE, events.times().max(initial=last)), last + DAY)
        context.assume("A basal rate holds until the next, and the last for at most a day.")
        events.basal = Spans.joined([events.basal, basal.held(rates, until)])


def _add_rows(table: Table, events: Events) -> None:
    """As in the AZT1D data set. The total already holds the parts for food and correction."""
    time, units = table.times(), table.insulin("delivered")
    readings = Points.of(time, table.glucose(unit="mgdl"))
    events.glucose = Points.joined([events.glucose, readings])
    events.bolus = Spans.joined([events.bolus, Spans.of(time, units)])
    meals = confirmed_carbs(time, table.grams("carbs"), units > 0, table.context)
    events.carbs = Spans.joined([events.carbs, meals])
    _add_rates(Points.of(time, _mended_rates(table)), events, table.context)


def _mended_rates(table: Table) -> Series:
    rates = table.amounts("rate", 1000 * _MOST_U_PER_H)
    if (pointless := rates > _MOST_U_PER_H).any():
        table.context.assume(
            f"Basal rates over {_MOST_U_PER_H} U/h have lost their decimal point: 825 is 0.825 U/h."
        )
    return np.where(pointless, rates / 1000, rates)


def _add_boluses(table: Table, events: Events) -> None:
    extended_start = table.times("time_extended")
    time = np.fmin(np.fmin(table.times("time_requested"), table.times()), extended_start)
    start = np.where(np.isnan(extended_start), time, extended_start)
    seconds = table.times("extended_end") - start
    planned = np.nan_to_num(table.duration("minutes", MINUTE))
    seconds = np.where((seconds >= 0) & (seconds <= DAY), seconds, planned)
    extended = Spans.of(start, table.insulin("extended"), seconds)
    immediate = Spans.of(time, _at_once(table))
    events.bolus = Spans.joined([events.bolus, immediate, extended])
    dosed = (table.insulin("delivered") > 0) | (table.insulin("extended") > 0)
    meals = confirmed_carbs(time, table.grams("carbs"), dosed, table.context)
    events.carbs = Spans.joined([events.carbs, meals])


def _at_once(table: Table) -> Series:
    """Whether "delivered" holds the extended part too shows in the percentage given at once.

    Where no row fits that, as after a bolus was stopped, it does in Source but not in t:connect.
    """
    delivered, extended = table.insulin("delivered"), table.insulin("extended")
    if not (extended > 0).any():
        return delivered
    later = np.full(len(table), np.nan)
    later[extended > 0] = 1 - table.where(extended > 0).amounts("percent", 100, "%") / 100
    within, beside = (
        np.sum(np.abs(later * whole - extended) < 0.05)
        for whole in (delivered, delivered + extended)
    )
    is_source = key(table.headers.get("time_requested", "")) != "requestdatetime"
    could_hold = not np.any(np.nan_to_num(delivered) < extended - 0.011)
    includes = within > beside or (within == beside and is_source and could_hold)
    verdict = "includes any extended part" if includes else "is without the extended part"
    table.context.assume(f"In {table.name}, the insulin delivered {verdict}.")
    return np.maximum(delivered - np.nan_to_num(extended), 0.0) if includes else delivered
