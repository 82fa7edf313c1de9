"""From a method's prediction to the outlook, with planned doses."""

from glucofir.pyref.api.structs import Record
from glucofir.pyref.common.health import are_sane
from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.responses import response_at
from glucofir.pyref.common.state import CommonState
from glucofir.pyref.interface import CARBS, FORECAST_MINUTES, INSULIN, RANGES
from glucofir.pyref.kernels import Array, Real, at_least, at_most, clamp, snap


def add_doses(plan: CommonPlan, state: CommonState, doses: Array, values: Array) -> None:
    """Planned insulin can only lower a forecast, and planned carbs can only raise it."""
    weights = plan.hooks.current_model(plan, state).weights
    for dose in doses:
        insulin = snap(dose["insulin_u"]) * state.scales[INSULIN]
        carbs = snap(dose["carbs_g"]) * state.scales[CARBS]
        for horizon, minutes in enumerate(FORECAST_MINUTES):
            if (left := minutes - int(dose["minutes_ahead"])) > 0:
                lag = (left - 1) // plan.config.step_minutes
                values[horizon] += insulin * at_most(response_at(plan, weights, INSULIN, lag), 0)
                values[horizon] += carbs * at_least(response_at(plan, weights, CARBS, lag), 0)


def in_scale_of_sensor(glucose_mmol: Real) -> Real:
    return clamp(glucose_mmol, *RANGES["glucose_mmol"])


def fill_outlook(values: Array, widths: Array, out: Record) -> bool:
    """Returns whether every value is sane."""
    out["glucose_mmol"] = list(map(in_scale_of_sensor, values))
    out["low_mmol"] = list(map(in_scale_of_sensor, values - widths))
    out["high_mmol"] = list(map(in_scale_of_sensor, values + widths))
    return are_sane(values) and are_sane(widths)
