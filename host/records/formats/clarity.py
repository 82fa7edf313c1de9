"""Dexcom Clarity's CSV."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from glucofir.records.clocks.clock import Clock
from glucofir.records.clocks.device import counted_clock
from glucofir.records.doses.injections import labels, split_injections
from glucofir.records.events import Events
from glucofir.records.formats.tables import table_by_table
from glucofir.records.parsing.columns import Columns
from glucofir.records.parsing.glucose import beyond_range, unit_in
from glucofir.records.parsing.layout import Layout, therapy_except
from glucofir.records.parsing.table import Table
from glucofir.records.parsing.text import key, listed, quoted
from glucofir.records.record import Series
from glucofir.records.series import MINUTE, Mask, Points, Spans

_FINGER_STICK = ".*([ck]alibr|etalonn|ijking|blood|blut|sang|bg).*"
_ALERT = ".*(alert|alarm|warn|avvis|waarsch|varn).*"
# A spreadsheet may have grouped its digits, or rounded them away.
_COUNT = re.compile(r"(\d{1,3}(?:\W\d{3}){1,3}|\d{1,10})(?:[.,]0{0,2})?")
_PLACES = {"time": 1, "type": 2, "subtype": 3, "source": 6, "glucose": 7, "insulin": 8, "carbs": 9}
_PLACES |= {"counter": 12, "transmitter": 13}


def _translated(keys: Sequence[str]) -> dict[str, int] | None:
    if len(keys) >= 12 and unit_in(keys[7]) and unit_in(keys[11]):
        return {role: at for role, at in _PLACES.items() if at < len(keys)}
    return None


LAYOUTS = [
    Layout(
        "events",
        {
            "time": "(timestamp|zeitstempel).*",
            "type": "eventtype|ereignisart",
            "glucose": "(glucosevalue|glukosewert).*",
        },
        {
            "source": "sourcedeviceid|quellgerat.*",
            "subtype": "eventsubtype|ereignisunter.*",
            "insulin": "insulin(value|wert).*",
            "carbs": "(carbvalue|kohlenh).*",
            "counter": "(transmitter|sender)(time|zeit).*",
            "transmitter": "(transmitter|sender)id",
        },
        _translated,
        watched=therapy_except("min$"),
    )
]


def _events(table: Table) -> Events:
    wall, sensor = table.times(), _sensor_rows(table)
    insulin, carbs = table.insulin("insulin"), table.grams("carbs")
    _count_unused(table.where(~sensor & np.isnan(insulin) & np.isnan(carbs)))
    insulin, carbs = table.once(wall, insulin, "bolus"), table.once(wall, carbs, "carbs")
    clock, time = _real_times(table, wall, sensor)
    bolus, long_acting = _injections(table, time, insulin)
    return Events(
        table.name,
        glucose=Points.of(time[sensor], _readings(table.where(sensor), time[sensor])),
        bolus=bolus,
        carbs=Spans.of(time, carbs),
        long_acting=long_acting,
        clock=clock,
    )


def _injections(table: Table, time: Series, units: Series) -> tuple[Spans, Spans]:
    context = table.context
    bolus, long_acting = split_injections(time, units, *labels(table, "subtype"), context)
    kinds = sorted(set(table.where((units > 0) & table.filled("subtype")).text("subtype")))
    if len(kinds) > 1 and not len(long_acting) and context.options.long_acting_from is None:
        context.warn(
            f"{table.name} has insulins of the kinds {listed(kinds)}, which all count as boluses. "
            "If one is long-acting, give its least dose with --long-acting-from."
        )
    return bolus, long_acting


def _sensor_rows(table: Table) -> Mask:
    sensor = table.matches("type", "egv")
    candidates = table.filled("glucose") & ~table.matches("type", f"{_FINGER_STICK}|{_ALERT}")
    if sensor.any() or not candidates.any():
        return sensor
    ((word, _),) = Counter(table.where(candidates).text("type")).most_common(1)
    table.context.assume(f"Events of type {quoted(word)}, the commonest, are the sensor's.")
    return table.matches("type", key(word))


def _count_unused(rows: Columns) -> None:
    stick = rows.matches("type", _FINGER_STICK)
    rows.context.drop("finger stick or calibration", stick.sum())
    dose = rows.matches("type", "in[sz]uli.*")
    rows.context.drop("dose with no amount", dose.sum())
    rows.context.drop("alert, note or other event", (~stick & ~dose).sum())
    unknown = rows.filled("glucose") & ~stick & ~rows.matches("type", _ALERT)
    if kinds := sorted(set(rows.where(unknown).text("type"))):
        rows.context.warn(f"{rows.name} has glucose in events that were not read: {listed(kinds)}.")


def _real_times(table: Table, wall: Series, sensor: Mask) -> tuple[Clock, Series]:
    """Rows are sorted by the phone's clock, but the transmitter counts real seconds."""
    if "counter" not in table:
        return Clock.of_changes([]), wall
    counter = np.array([float(x) if x.isdecimal() else _count(x) for x in table.text("counter")])
    counter[counter >= 1e10] = np.nan
    counted = sensor & ~np.isnan(counter)
    if counted.sum() < 2:
        return Clock.of_changes([]), wall
    names = table.where(counted).text("transmitter")
    numbers = {name: number for number, name in enumerate(sorted(set(names)))}
    devices = np.fromiter(map(numbers.__getitem__, names), np.intp)
    clock, real = counted_clock(wall[counted], counter[counted], devices)
    # Each kind of row is in an order of its own, so no order tells the pass of the others.
    time = clock.first_pass(wall)
    time[counted] = real
    return clock, time


def _count(cell: str) -> float:
    match = _COUNT.fullmatch(cell.strip())
    return float(key(match[1])) if match else np.nan


def _readings(rows: Columns, time: Series) -> Series:
    """A word of an unknown language is "Low" or "High" by the readings next to it."""
    cells = rows.text("glucose")
    words = {x for x in set(cells) if len(key(x)) > 1 and not re.search(r"\d", x)}
    words = {
        x for x in words if beyond_range(x) is None and key(x) not in ("na", "nan", "null", "none")
    }
    if not 0 < len(words) <= 2:
        return rows.readings()
    numbers = replace(rows, cells={"glucose": ["" if x in words else x for x in cells]}).glucose()
    meaning, order = {}, np.argsort(time, kind="stable")
    for word in sorted(words):
        ranks = np.flatnonzero([cells[row] == word for row in order])
        at, beside = order[ranks], order[np.clip([ranks - 1, ranks + 1], 0, len(rows) - 1)]
        near = numbers[beside][np.abs(time[beside] - time[at]) <= 11 * MINUTE]
        near = near[~np.isnan(near)]
        if len(near) and not 70 < np.median(near) < 330:
            meaning[word] = "Low" if np.median(near) <= 70 else "High"
            rows.context.assume(
                f'{quoted(word)} means "{meaning[word]}", by the readings beside it.'
            )
    return replace(rows, cells={"glucose": [meaning.get(x, x) for x in cells]}).readings()


FORMAT = table_by_table(lambda _: LAYOUTS, _events)
