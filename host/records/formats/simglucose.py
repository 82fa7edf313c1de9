"""The results of the simglucose simulator."""

import numpy as np

from glucofir.records.events import Events
from glucofir.records.formats.tables import table_by_table
from glucofir.records.parsing.layout import Layout
from glucofir.records.parsing.table import Table
from glucofir.records.rows import usual_gap
from glucofir.records.series import MINUTE, Points, Spans

# BG, the simulator's true glucose, is only there to tell these results from other tables.
LAYOUTS = [
    Layout(
        "results",
        {"time": "time", "true": "bg", "glucose": "cgm", "carbs": "cho", "insulin": "insulin"},
    )
]


def _events(table: Table) -> Events:
    time = table.times()
    step = usual_gap(time)
    insulin = table.insulin("insulin") * step / MINUTE
    given = insulin[~np.isnan(insulin)]
    basal = np.minimum(insulin, np.median(given) if len(given) else 0.0)
    table.context.assume(
        f"Insulin and carbs are per minute, for steps of {step / MINUTE:g} min. "
        "Insulin up to its median is basal, and the rest is boluses."
    )
    return Events(
        table.name,
        glucose=Points.of(time, table.readings(unit="mgdl")),
        basal=Spans.of(time, basal, step),
        bolus=Spans.of(time, insulin - basal),
        carbs=Spans.of(time, table.grams("carbs") * step / MINUTE),
    )


FORMAT = table_by_table(lambda _: LAYOUTS, _events)
