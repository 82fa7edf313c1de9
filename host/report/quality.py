"""How much of a record is there."""

import math

import numpy as np

from glucofir.identification.display import Units, digits
from glucofir.records.record import MGDL_PER_MMOL, Record, Series
from glucofir.report.chart import Axis, Chart, Layer, chart

MOST_BARS = 120


def quality_facts(record: Record, units: Units, doses: bool) -> dict[str, str]:
    known = np.isfinite(record.glucose_mgdl)
    gap = (np.diff(np.flatnonzero(np.r_[True, known, True])).max() - 1) * record.step_minutes
    mean = record.glucose_mgdl[known].mean() / MGDL_PER_MMOL if known.any() else None

    def daily(amounts: Series, unit: str) -> str:
        if np.isnan(amounts).all():
            return "none recorded"
        return f"{np.nansum(amounts) / record.days:,.1f} {unit} a day"

    facts = {
        "Readings": f"{known.sum():,}, in {known.mean():.0%} of steps",
        "Mean glucose": f"{digits(mean * units.per_mmol)} {units.name}" if mean else "unknown",
        "Longest gap": f"{gap / 60:,.1f} hours" if gap >= 120 else f"{gap} minutes",
    }
    if not doses:
        return facts
    facts |= {
        "Basal": daily(record.basal_u, "U"),
        "Boluses": daily(record.bolus_u, "U"),
        "Carbs": daily(record.carbs_g, "g"),
    }
    if np.nansum(record.long_acting_u):
        facts["Long-acting"] = daily(record.long_acting_u, "U")
    return facts


def quality_charts(record: Record, learning: Series | None, axis: Axis, doses: bool) -> list[Chart]:
    """A bar for each day, or in a long record for several."""
    day = 1440 // record.step_minutes
    starts = np.arange(0, len(record), day * math.ceil(len(record) / day / MOST_BARS))
    edges = np.append(starts, len(record))
    x, widths = np.repeat(edges, 2)[1:-1].astype(float), np.diff(edges)

    def bars(title: str, unit: str, by_row: Series, rows: Series) -> Chart:
        heights = np.repeat(np.add.reduceat(by_row, starts) / rows, 2)
        return chart(title, unit, axis, [Layer("bars", x, 0 * heights, heights)])

    days = np.maximum(widths / day, 1)  # a meal in a last short day is no daily rate
    insulin = np.nansum([record.basal_u, record.bolus_u, record.long_acting_u], axis=0)
    charts = [
        bars("Readings", "% of steps", 100.0 * np.isfinite(record.glucose_mgdl), 1.0 * widths),
        bars("Insulin", "U a day", insulin, days),
        bars("Carbs", "g a day", np.nan_to_num(record.carbs_g), days),
    ]
    if learning is not None:
        charts.append(bars("Learning", "% of steps", 100 * np.nan_to_num(learning), 1.0 * widths))
    return charts if doses else charts[:1]
