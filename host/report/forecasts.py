"""Forecasts against the readings that followed, beside the last value held."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from glucofir.identification.display import Units
from glucofir.identification.lows import LOW_MGDL
from glucofir.identification.present import Outlook
from glucofir.identification.result import Identification
from glucofir.pyref.interface import FRESH_MINUTES, RANGES
from glucofir.records.record import MGDL_PER_MMOL, Series
from glucofir.report.chart import Axis, Chart, Layer, chart, time_axis

SHOWN_MINUTES = 60  # ahead, or else the nearest horizon that is a whole number of steps
UNTREATED_MINUTES = 120
DAY_MINUTES = 1440
LAST_MINUTES = 180  # shown before the last forecast


class Aligned(NamedTuple):
    """In mg/dL, each at the row that it is a forecast of."""

    reading: Series
    forecast: Series
    low: Series
    high: Series
    held: Series

    @property
    def scored(self) -> NDArray[np.intp]:
        return np.flatnonzero(np.isfinite(self.reading + self.forecast + self.held))


class Score(NamedTuple):
    """Root mean square errors, over the same readings."""

    minutes: int
    readings: int
    forecast: float
    held: float
    in_band: float


def scores(result: Identification, units: Units) -> list[Score]:
    found = []
    for minutes in _horizons(result):
        aligned = _aligned(result, minutes)
        reading, forecast, low, high, held = (each[aligned.scored] for each in aligned)
        if len(reading):
            own, plain = (
                float(np.sqrt(np.mean((guess - reading) ** 2))) * units.per_mmol / MGDL_PER_MMOL
                for guess in (forecast, held)
            )
            inside = float(np.mean((low <= reading) & (reading <= high)))
            found.append(Score(minutes, len(reading), own, plain, inside))
    return found


def last_day(result: Identification, scored: list[Score]) -> tuple[int, slice]:
    """The horizon to draw, and the last day that has its forecasts: no good one is picked."""
    minutes = min((score.minutes for score in scored), key=lambda x: abs(x - SHOWN_MINUTES))
    stop = int(_aligned(result, minutes).scored[-1]) + 1
    return minutes, slice(max(stop - DAY_MINUTES // result.record.step_minutes, 0), stop)


def forecast_chart(result: Identification, units: Units, minutes: int, day: slice) -> Chart:
    aligned, step = _aligned(result, minutes), result.record.step_minutes
    time = result.record.time[day]
    reading, forecast, low, high, held = (x[day] * units.per_mmol / MGDL_PER_MMOL for x in aligned)
    rows = np.arange(len(time), dtype=np.float64)
    layers = [
        _low_limit(rows, units),
        Layer("band", rows, low, high),
        Layer("held", rows, held),
        Layer("estimate", rows, forecast),
        Layer("reading", rows, reading),
    ]
    title = f"{minutes} minutes ahead, to {_moment(time[-1])}"
    axis, bridge = time_axis(time, step), max(FRESH_MINUTES / step, 1)
    return chart(title, units.name, axis, layers, bridge)


def outlook_charts(result: Identification, units: Units, day: slice) -> list[Chart]:
    """What else that day's forecasts said, each at the time that it was made."""
    if result.low_risk is None or result.low_warning is None:
        return []
    time, factor = result.record.time[day], units.per_mmol / MGDL_PER_MMOL
    axis, rows = time_axis(time, result.record.step_minutes), np.arange(len(time), dtype=np.float64)
    risk, was_low = 100 * result.low_risk[day], result.record.glucose_mgdl[day] < LOW_MGDL
    risks = [
        Layer("was-low", rows, np.where(was_low, 0, np.nan)),
        Layer("risk", rows, risk),
        Layer("warned", rows, np.where(result.low_warning[day] == 1, risk, np.nan)),
    ]
    title, courses = "Readings", [Layer("reading", rows, factor * _readings(result)[day])]
    if result.untreated_mgdl:
        untreated, edge = (
            factor * course[UNTREATED_MINUTES][day]
            for course in (result.untreated_mgdl, result.untreated_low_mgdl)
        )
        title = "In 2 hours, if nothing is done"
        courses[:0] = (
            Layer("untreated-band", rows, edge, untreated),
            Layer("untreated", rows, untreated),
        )
    bridge = max(FRESH_MINUTES / result.record.step_minutes, 1)
    return [
        chart(title, units.name, axis, [_low_limit(rows, units), *courses], bridge),
        chart("Risk of a low in 30 minutes", "%", axis, risks, 1, holding=100),
    ]


def ending_chart(result: Identification, outlook: Outlook, units: Units) -> Chart | None:
    """The last hours, and the forecast from the last row. None if they have no reading."""
    record, step = result.record, result.record.step_minutes
    past = _readings(result)[-LAST_MINUTES // step - 1 :] * units.per_mmol / MGDL_PER_MMOL
    if not (known := np.isfinite(past)).any():
        return None
    before = step * (np.arange(len(past), dtype=np.float64) - len(past) + 1)
    ahead = np.array([before[known][-1], *outlook.glucose_mmol])

    def layer(style: str, *curves: dict[int, float]) -> Layer:
        values = (units.per_mmol * np.array([*curve.values()]) for curve in curves)
        lower, *upper = (np.append(past[known][-1], each) for each in values)
        return Layer(style, ahead, lower, upper[0] if upper else None, joined=True)

    layers = [
        _low_limit(np.array([-LAST_MINUTES, ahead[-1]]), units),
        layer("band", outlook.low_mmol, outlook.high_mmol),
        layer("estimate", outlook.glucose_mmol),
        Layer("reading", before, past),
    ]
    if outlook.untreated_mmol and outlook.untreated_low_mmol:
        layers += [
            layer("untreated-band", outlook.untreated_low_mmol, outlook.untreated_mmol),
            layer("untreated", outlook.untreated_mmol),
        ]
    hours = range(1 - LAST_MINUTES // 60, int(ahead[-1]) // 60 + 1)
    ticks = {60.0 * hour: f"{hour:+} h".replace("-", "−") if hour else "0" for hour in hours}
    axis = Axis(-LAST_MINUTES, ahead[-1], ticks)
    return chart(f"From {_moment(record.time[-1])}", units.name, axis, layers, FRESH_MINUTES)


def _moment(time: np.datetime64) -> str:
    return f"{time.astype('datetime64[s]').item():%d %b %Y %H:%M}"


def _low_limit(x: Series, units: Units) -> Layer:
    level = LOW_MGDL / MGDL_PER_MMOL * units.per_mmol
    return Layer("limit", x[[0, -1]], np.full(2, level), joined=True)


def _readings(result: Identification) -> Series:
    """Without the impossible ones."""
    glucose = result.record.glucose_mgdl
    low, high = (MGDL_PER_MMOL * limit for limit in RANGES["glucose_mmol"])
    return np.where((glucose >= low) & (glucose <= high), glucose, np.nan)


def _horizons(result: Identification) -> list[int]:
    return [
        minutes for minutes in result.forecast_mgdl if minutes % result.record.step_minutes == 0
    ]


def _aligned(result: Identification, minutes: int) -> Aligned:
    reading = _readings(result)
    valid = np.isfinite(reading)
    latest = reading[np.maximum.accumulate(np.where(valid, np.arange(len(valid)), 0))]
    forecast = result.forecast_mgdl[minutes]
    made = (
        forecast,
        result.forecast_low_mgdl[minutes],
        result.forecast_high_mgdl[minutes],
        np.where(np.isnan(forecast), np.nan, latest),
    )
    wait = np.full(minutes // result.record.step_minutes, np.nan)
    return Aligned(reading, *(np.append(wait, each)[: len(reading)] for each in made))
