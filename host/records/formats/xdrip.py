"""The CSV that xDrip+ and Spike export for SiDiary."""

import numpy as np

from glucofir.records.doses.injections import split_injections
from glucofir.records.events import Events
from glucofir.records.formats.tables import table_by_table
from glucofir.records.parsing.layout import Layout
from glucofir.records.parsing.table import Table
from glucofir.records.series import Points, Spans

# Notes come last and are never quoted, so they may hold semicolons and quotation marks.
LAYOUTS = [
    Layout(
        "diary",
        {"date": "day", "time": "time", "glucose": "udtcgms"},
        {"stick": "bglevel", "carbs": "chgr", "insulin": "bolus"},
        ragged=True,
        quotes=False,
    )
]


def _events(table: Table) -> Events:
    time, glucose = table.times(), table.glucose(unit="mgdl")
    insulin, carbs = table.insulin("insulin"), table.grams("carbs")
    other = ~table.filled("glucose") & np.isnan(insulin) & np.isnan(carbs)
    table.context.drop("finger stick or calibration", table.filled("stick").sum())
    table.context.drop("alert, note or other event", (other & ~table.filled("stick")).sum())
    unlabelled = np.zeros(len(table), dtype=bool)  # every insulin goes under BOLUS
    bolus, long_acting = split_injections(time, insulin, unlabelled, unlabelled, table.context)
    return Events(
        table.name,
        glucose=Points.of(time, glucose),
        bolus=bolus,
        carbs=Spans.of(time, carbs),
        long_acting=long_acting,
    )


FORMAT = table_by_table(lambda _: LAYOUTS, _events)
