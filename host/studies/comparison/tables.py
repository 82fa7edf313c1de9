"""The comparison as Markdown, padded so that it reads in a terminal too."""

import math
import statistics
from collections.abc import Callable, Sequence

from glucofir.base.markdown import markdown_table
from glucofir.studies.comparison.study import PAIRED, Row

NOTHING = "·"
LARGEST_SHOWN = 100_000
ERROR_NAMES = dict(
    zip(
        PAIRED,
        ("30 min", "60 min", "120 min", "insulin response", "carb response", "sensitivity"),
        strict=True,
    )
)

Cell = Callable[[Row], str]


def comparison_text(rows: Sequence[Row]) -> str:
    reference = rows[0].method
    forecasts: dict[str, Cell] = {
        "RMSE 30": _mean("rmse_30_mgdl"),
        "RMSE 60": _mean("rmse_60_mgdl"),
        "RMSE 120": _mean("rmse_120_mgdl"),
        "Quartiles at 60": _quartiles("rmse_60_mgdl"),
        f"At 60, less {reference}": _difference("rmse_60_mgdl", 1),
        "A+B %": _mean("clarke_ab_percent"),
        "Diverged": lambda row: str(row.diverged),
        "µs": _median("microseconds_per_sample", 0),
    }
    responses: dict[str, Cell] = {"Right signs": _share("right_signs")}
    if any("drop_ratio" in row.spread for row in rows):
        responses |= {
            "Insulin error %": _median("insulin_error_percent", 0),
            "Carb error %": _median("carb_error_percent", 0),
            "Drop ÷ true": _median("drop_ratio", 2),
            "Drop error %": _median("drop_error_percent", 0),
            "Quartiles": _quartiles("drop_error_percent"),
            f"Less {reference}": _difference("drop_error_percent", 0),
            "Days to 20% (people)": _days_to_settle,
        }
    else:
        responses["Drop, mmol/L per U"] = _median("drop_mmol_per_u", 2)
    with_responses = [row for row in rows if "drop_mmol_per_u" in row.spread]
    tables = [
        markdown_table(
            ["Method", *cells], [[r.method, *(c(r) for c in cells.values())] for r in shown]
        )
        for shown, cells in ((rows, forecasts), (with_responses, responses))
        if shown
    ]
    return "\n\n".join([*tables, winners(rows)])


def winners(rows: Sequence[Row]) -> str:
    """The rivals whose whole interval lies below the reference."""
    reference, lines = rows[0].method, []
    judged = [d for row in rows for d in row.against_reference.values() if not math.isnan(d.high)]
    if not judged:
        return "Too few people or methods to say which is better."
    for key, name in ERROR_NAMES.items():
        gaps = {
            row.method: d for row in rows if (d := row.against_reference.get(key)) and d.high < 0
        }
        unit, digits = ("mg/dL", 1) if key.startswith("rmse") else ("points", 0)
        if gaps:
            listed = (f"{method} by {_number(-d.value, digits)}" for method, d in gaps.items())
            lines.append(f"- {name} ({unit}): {', '.join(listed)}")
    if not lines:
        return f"No rival beats {reference} beyond the 95% interval."
    return "\n".join([f"Rivals that beat {reference} beyond the 95% interval:", "", *lines])


def _number(value: float, digits: int, sign: str = "") -> str:
    if abs(value) >= LARGEST_SHOWN:
        return "huge" if value > 0 else "-huge"
    return NOTHING if math.isnan(value) else f"{value:{sign}.{digits}f}"


def _mean(key: str) -> Cell:
    return lambda row: _number(row.spread[key].mean, 1) if key in row.spread else NOTHING


def _median(key: str, digits: int) -> Cell:
    return lambda row: _number(row.spread[key].median, digits) if key in row.spread else NOTHING


def _days_to_settle(row: Row) -> str:
    """Of those who get there. For most methods they are under half, so all have no median."""
    days = [each["days_to_20_percent"] for each in row.people if "days_to_20_percent" in each]
    if not (settled := list(filter(math.isfinite, days))):
        return "never" if days else NOTHING
    return f"{statistics.median(settled):.0f} ({len(settled)} of {len(days)})"


def _quartiles(key: str) -> Cell:
    def cell(row: Row) -> str:
        if (spread := row.spread.get(key)) is None:
            return NOTHING
        return f"{_number(spread.lower_quartile, 0)} to {_number(spread.upper_quartile, 0)}"

    return cell


def _share(key: str) -> Cell:
    def cell(row: Row) -> str:
        spread = row.spread.get(key)
        return f"{round(spread.mean * spread.people)} of {spread.people}" if spread else NOTHING

    return cell


def _difference(key: str, digits: int) -> Cell:
    def cell(row: Row) -> str:
        if (gap := row.against_reference.get(key)) is None:
            return NOTHING
        value, low, high = (_number(x, digits, "+") for x in (gap.value, gap.low, gap.high))
        return value if math.isnan(gap.low) else f"{value} ({low} to {high})"

    return cell
