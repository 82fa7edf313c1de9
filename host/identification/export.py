"""An identification as JSON values, and as a trace."""

import functools
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from glucofir.identification.lows import warned_lows
from glucofir.identification.present import Learning, Outlook, present_of
from glucofir.identification.readouts import MEANINGS, Summary
from glucofir.identification.result import Identification
from glucofir.records.record import Series

BLOCK_ROWS = 1 << 17  # of the trace at a time, which bounds the memory
FURTHER_COLUMNS = {  # with their decimals
    "low_risk": 4,
    "low_warning": 0,
    "insulin_to_come_mgdl": 2,
    "carbs_to_come_mgdl": 2,
    "learning": 0,
}


def summary_facts(summary: Summary) -> dict[str, Any]:
    figures = {
        name: {
            **asdict(figure),
            "unit": MEANINGS[name].unit,
            "definition": MEANINGS[name].definition,
        }
        for name, figure in summary.figures.items()
    }
    return {
        "insulin_sensitivity": figures["peak_drop_mmol_per_u"],
        "carb_ratio": figures["balance_g_per_u"],
        "insulin_peak_minutes": summary.insulin_peak_minutes.value,
        "carb_peak_minutes": summary.carb_peak_minutes.value,
        "trusted": summary.trusted,
        "doubts": _coded(summary.doubts),
        "days_learned": summary.days,
        "readouts": figures,
    }


def present_facts(outlook: Outlook | None, learning: Learning | None) -> dict[str, Any]:
    found: dict[str, Any] = {"forecast": outlook and asdict(outlook)}
    if learning:
        found["learning"] = asdict(learning) | {"pauses": _coded(learning.pauses)}
    return found


def _coded(reasons: dict[str, str]) -> list[dict[str, str]]:
    return [{"code": code, "reason": reason} for code, reason in reasons.items()]


def facts(result: Identification) -> dict[str, Any]:
    lows = warned_lows(result)
    of_glucose = {
        "config": result.config.as_dict(),
        "step_minutes": result.config.step_minutes,
        "samples": len(result.record),
        **present_facts(*present_of(result)),
        "lows": lows and lows._asdict(),
        "assumptions": result.assumptions,
    }
    return of_glucose | _dose_facts(result) if result.config.doses else of_glucose


def _dose_facts(result: Identification) -> dict[str, Any]:
    return {
        "profile": asdict(result.profile),
        **summary_facts(result.summary),
        "paused_rows": result.paused_rows,
        "insulin_response": result.insulin_response,
        "carb_response": result.carb_response,
    }


def trace_csv(result: Identification) -> str:
    """Times and numbers only, so no text from a file can reach a spreadsheet."""
    record, doses = result.record, ("basal_u", "bolus_u", "carbs_g") if result.config.doses else ()
    columns = {
        "glucose_mgdl": (record.glucose_mgdl, 2),
        **{name: (getattr(record, name), 4) for name in doses},
    }
    for part, forecasts in (
        ("", result.forecast_mgdl),
        ("_low", result.forecast_low_mgdl),
        ("_high", result.forecast_high_mgdl),
    ):
        columns |= {f"forecast_{k}{part}_mgdl": (each, 2) for k, each in forecasts.items()}
    columns |= {
        name: (values, decimals)
        for name, decimals in FURTHER_COLUMNS.items()
        if (values := getattr(result, name)) is not None
    }
    for part, courses in (("", result.untreated_mgdl), ("_low", result.untreated_low_mgdl)):
        columns |= {f"untreated_{k}{part}_mgdl": (each, 2) for k, each in courses.items()}
    blocks, text_of = [",".join(["time", *columns])], functools.cache(repr)
    for first in range(0, len(record), BLOCK_ROWS):
        rows = slice(first, first + BLOCK_ROWS)
        times = np.datetime_as_string(record.time[rows], unit="s").tolist()
        cells = (_cells(values[rows], decimals, text_of) for values, decimals in columns.values())
        blocks.append("\n".join(map(",".join, zip(times, *cells, strict=True))))
    return "\n".join([*blocks, ""])


def _cells(values: Series, decimals: int, text_of: Callable[[float], str]) -> list[str]:
    """Each distinct value is written once, which saves most of the time and memory."""
    distinct, which = np.unique(values.round(decimals) + 0.0, return_inverse=True)
    known = distinct[~np.isnan(distinct)]  # a NaN comes last
    texts = map(text_of, known.tolist()) if decimals else map(str, known.astype(int).tolist())
    return list(np.array([*texts, ""], object)[which].tolist())
