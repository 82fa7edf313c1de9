"""The likely course with its band, and the untreated course with its lower edge.

Horizons count from the last sample, however old its reading is. No reach depends on a dose, so
every curve falls with insulin.
"""

import numpy as np

from glucofir.pyref.api.structs import Record
from glucofir.pyref.common.health import are_sane
from glucofir.pyref.floating.forecast.doses import add_planned, past_changes
from glucofir.pyref.floating.forecast.plan import ForecastPlan
from glucofir.pyref.floating.forecast.state import EXTRA, NEAR, ForecastState
from glucofir.pyref.forecasting import (
    ABOVE,
    BAND_SHARES,
    BELOW,
    CARB_DOUBT,
    DOSE_SHARE,
    INSULIN_DOUBT,
    MISSING_MARGIN,
    MISSING_WIDENING,
    TREND_SIGNALS,
    UNTREATED_MARGINS,
    UNTREATED_REACH_SHARE,
    WATCH_UNITS,
)
from glucofir.pyref.interface import CARBS, FORECAST_MINUTES, INSULIN, RANGES
from glucofir.pyref.kernels import Array, Real, all_at_least, at_least, combine_rows, hold_within


def lateness(plan: ForecastPlan, state: ForecastState) -> Real:
    """The reading's age over the time between two horizons."""
    return plan.real(state.reading_age) * plan.horizons_a_step


def aged(values: Array, late: Real) -> Array:
    """From values by time since the reading. The last stands for later times too."""
    further = np.append(values[1:], values[-1])
    return np.asarray(values + late * (further - values))[: len(FORECAST_MINUTES)]


def in_scale_of_sensor(values: Array) -> Array:
    return hold_within(values, *RANGES["glucose_mmol"])


def dose_changes(plan: ForecastPlan, state: ForecastState, doses: Array, past: Array) -> Array:
    """By input and horizon, from the reading on."""
    changes = past + lateness(plan, state) * past[:, :1]
    for which in (INSULIN, CARBS):
        add_planned(plan, state, doses, which, 0, changes[which])
    return np.asarray(changes)


def untreated_trend(plan: ForecastPlan, state: ForecastState) -> Array:
    """How glucose would go on by itself: its slopes carry on, and its level is drawn back."""
    signals = state.seen[WATCH_UNITS:][list(TREND_SIGNALS)]
    return combine_rows(plan.trend_weights, np.append(signals, at_least(signals[-1], 0)))


def fill_courses(
    plan: ForecastPlan, state: ForecastState, doses: Array, out: Record
) -> tuple[Array, bool]:
    """Returns the change that doses make by each horizon, and whether all is sane."""
    late, missing, past = lateness(plan, state), state.missing > 0, past_changes(plan, state)
    insulin, carbs = dose_changes(plan, state, doses, past)
    by_doses = insulin + carbs
    likely = (state.glucose + aged(state.changes, late)) + DOSE_SHARE * by_doses
    parts = (state.band_widths * state.reaches * (MISSING_WIDENING if missing else 1)).reshape(2, 2)
    shares = aged(np.array(BAND_SHARES, plan.real), late)
    below, above = (parts[side, NEAR] + shares * parts[side, EXTRA] for side in (BELOW, ABOVE))
    out["glucose_mmol"] = in_scale_of_sensor(likely)
    out["low_mmol"] = in_scale_of_sensor(out["glucose_mmol"] - below)
    out["high_mmol"] = in_scale_of_sensor(out["glucose_mmol"] + above)

    untreated = (state.glucose + aged(untreated_trend(plan, state), late)) + by_doses
    margins = np.array(UNTREATED_MARGINS, plan.real) * (MISSING_MARGIN if missing else 1)
    doubts = (INSULIN_DOUBT * state.settled_doubt) * all_at_least(-insulin, 0)
    doubts += CARB_DOUBT * all_at_least(carbs, 0)
    edge = untreated - ((margins + UNTREATED_REACH_SHARE * below) + doubts)
    out["untreated_mmol"], out["untreated_low_mmol"] = map(in_scale_of_sensor, (untreated, edge))

    out["insulin_to_come_mmol"], out["carbs_to_come_mmol"] = past[:, -1]
    out["doses_missing"] = missing
    return by_doses, are_sane((likely + above) + edge)
