"""LibreView's CSV, and the text file of Abbott's desktop program."""

from collections.abc import Sequence

import numpy as np

from glucofir.records import limits
from glucofir.records.clocks.clock import Clock
from glucofir.records.clocks.device import logged_changes, real_readings
from glucofir.records.events import Events
from glucofir.records.formats.tables import table_by_table
from glucofir.records.parsing.glucose import unit_in
from glucofir.records.parsing.layout import Layout, therapy_except
from glucofir.records.parsing.table import Table
from glucofir.records.parsing.text import listed
from glucofir.records.record import Series
from glucofir.records.series import Points, Spans

_POSITIONS = {
    "source": 1, "time": 2, "type": 3, "glucose": 4, "rapid": 7, "grams": 9,
    "servings": 10, "long": 12, "meal": 16, "correction": 17, "change": 18,
}  # fmt: skip
_DESKTOP = {"time": 1, "type": 2, "glucose": 3, "rapid": 6, "grams": 8, "long": 10}
_UNUSED = {
    1: "scan",
    2: "finger stick or calibration",
    3: "ketone test",
    4: "dose with no amount",
    5: "meal with no amount",
}
_AN_AMOUNT = "(?!.*numer)"  # each amount has a twin, "non-numeric", that only marks an event


def _translated(keys: Sequence[str]) -> dict[str, int] | None:
    def units_at(*places: int) -> bool:
        return all(unit_in(keys[at]) for at in places)

    if len(keys) >= 19 and units_at(4, 5, 14, 15):  # newer exports end in two ketone columns
        return _POSITIONS
    if 14 <= len(keys) <= 19 and units_at(3, 4, 12, 13):
        calculator = {"meal": 14, "correction": 15, "change": 16} if len(keys) == 19 else {}
        times = {"old": len(keys) - 2, "new": len(keys) - 1} if len(keys) in (16, 19) else {}
        return _DESKTOP | calculator | times
    return None


LAYOUTS = [
    Layout(
        "records",
        {
            "time": "(device|meter)timestamp|geratezeitstempel|time|uhrzeit|hora",
            "type": "recordtype|aufzeichnungstyp|artdeseintrags|tipoderegistro",
            "glucose": "(histori(c|sche|co|alde)glu[ck]os[ea]|glukosewertverlauf).*",
        },
        {
            "source": "serialnumber|seriennummer|numerodeserie",
            "rapid": f"{_AN_AMOUNT}((rapidacting|schnellwirkendes)insulin|insulinadeaccionrap).*",
            "grams": "(carbohydrates|kohlenhydrate|carbohidratos)gram(s|m|os)",
            "servings": "(carbohydrates|kohlenhydrate|carbohidratos)(servings|porti.*|.*ciones)",
            "long": f"{_AN_AMOUNT}((longacting|depot|langwirkendes)insulin|insulinadeaccionl).*",
            "meal": "(meal|mahlzeiten)insulin.*",
            "correction": "(correction|korrektur)insulin.*",
            "change": "(userchangeinsulin|insulinanderung).*",
            "old": "previoustime|vorherigeuhrzeit",
            "new": "updatedtime|neueuhrzeit",
        },
        _translated,
        watched=therapy_except("numer|scan|strip|streifen|leida|tira"),
    )
]


def _events(table: Table) -> Events:
    kind = table.numbers("type")
    glucose = table.where(kind == 0).readings()
    clock, time, readings = _real_times(table, kind, glucose)
    rapid, long_acting = table.insulin("rapid"), table.insulin("long")
    # The dose calculator's three parts stand in where no total is given.
    parts = [table.amounts(part, limits.DOSE_U, signed=True) for part in ("correction", "change")]
    calculated = np.nansum([table.insulin("meal"), *parts], axis=0)
    rapid = np.where(np.isnan(rapid) & (calculated > 0), calculated, rapid)
    carbs = table.carbs("grams")
    in_servings = np.isnan(carbs) & table.filled("servings")
    carbs[in_servings] = table.where(in_servings).exchanges("servings")

    unused = (kind != 0) & np.isnan(rapid) & np.isnan(long_acting) & np.isnan(carbs)
    for code, cause in _UNUSED.items():
        table.context.drop(cause, (unused & (kind == code)).sum())
    other = unused & ~np.isin(kind, [*_UNUSED])
    table.context.drop("alert, note or other event", other.sum())
    if kinds := sorted(set(table.where(other & table.filled("glucose")).text("type"))):
        table.context.warn(f"{table.name} has record types that were not read: {listed(kinds)}.")
    return Events(
        table.name,
        glucose=Points.of(readings.time, readings.value),
        bolus=Spans.of(time, table.once(time, rapid, "bolus")),
        carbs=Spans.of(time, table.once(time, carbs, "carbs")),
        long_acting=Spans.of(time, table.once(time, long_acting, "long_acting")),
        clock=clock,
    )


def _real_times(table: Table, kind: Series, glucose: Series) -> tuple[Clock, Series, Points]:
    """The desktop program lists each change of the reader's clock."""
    wall = table.times()
    changes = logged_changes(table, "old", "new")
    clock = Clock.of_changes(sorted(set(changes.values())))
    readings = real_readings(clock, Points(wall[kind == 0], glucose), table.name, table.context)
    return clock, clock.first_pass(wall), readings


FORMAT = table_by_table(lambda _: LAYOUTS, _events)
