"""Forecasts against the readings that followed: their errors, and their bands."""

import numpy as np
from numpy.typing import NDArray

from glucofir.identification.profile import FIRST_DAYS
from glucofir.identification.result import Identification
from glucofir.records.record import Series
from glucofir.rivals.linear.ridge import ridge_arx
from glucofir.studies.evaluation.known_truth import Scores

HORIZONS = (30, 60, 120)


def judge_forecasts(result: Identification) -> Scores:
    """Of one person. The first day is scored apart, and the rest after day 3."""
    glucose, rival = result.record.glucose_mgdl, ridge_arx(result.record)
    first_reading = int(np.isfinite(glucose).argmax())
    scores: Scores = {}
    for minutes in horizons_of(result):
        forecast = result.forecast_mgdl[minutes]
        rows, actual = settled_rows(result, minutes)
        if len(rows):
            guesses = {"rmse": forecast, "held": glucose, "ridge": rival[minutes]}
            errors = {name: _rmse(guess[rows], actual) for name, guess in guesses.items()}
            errors["of_ridge"] = _ratio(errors["rmse"], errors["ridge"])
            errors["of_held"] = _ratio(errors["rmse"], errors["held"])
            errors["band"] = float(np.mean(~np.logical_or(*misses_at(result, minutes))))
            scores |= {f"{name}_{minutes}": value for name, value in errors.items()}
        day = 1440 // result.record.step_minutes
        rows, actual = _scored(result, minutes, first_reading, first_reading + day)
        if len(rows):
            own, held = _rmse(forecast[rows], actual), _rmse(glucose[rows], actual)
            errors = {"rmse": own, "held": held, "of_held": _ratio(own, held)}
            scores |= {f"first_day_{name}_{minutes}": value for name, value in errors.items()}
    for name in ("of_ridge", "first_day_of_held"):
        if ratios := [value for key, value in scores.items() if key.startswith(name)]:
            scores[name] = float(np.mean(ratios))
    return scores


def horizons_of(result: Identification) -> list[int]:
    return [minutes for minutes in HORIZONS if minutes % result.record.step_minutes == 0]


def settled_rows(result: Identification, minutes: int) -> tuple[NDArray[np.intp], Series]:
    first = FIRST_DAYS * 1440 // result.record.step_minutes
    return _scored(result, minutes, first, len(result.record))


def _scored(
    result: Identification, minutes: int, start: int, stop: int
) -> tuple[NDArray[np.intp], Series]:
    """The rows with a forecast, a reading and another `minutes` later, and those later readings."""
    glucose, ahead = result.record.glucose_mgdl, minutes // result.record.step_minutes
    rows = np.arange(start, min(stop, len(glucose) - ahead))
    known = glucose[rows] + glucose[rows + ahead] + result.forecast_mgdl[minutes][rows]
    rows = rows[np.isfinite(known)]
    return rows, glucose[rows + ahead]


def misses_at(result: Identification, minutes: int) -> NDArray[np.bool_]:
    rows, actual = settled_rows(result, minutes)
    low, high = result.forecast_low_mgdl[minutes][rows], result.forecast_high_mgdl[minutes][rows]
    return np.array([actual < low, actual > high])


def _rmse(guess: Series, actual: Series) -> float:
    return float(np.sqrt(np.mean((guess - actual) ** 2)))


def _ratio(error: float, rival: float) -> float:
    return error / rival if rival else np.nan
