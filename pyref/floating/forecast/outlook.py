"""The two calls that look ahead."""

import numpy as np

from glucofir.pyref.api.crossing import Crossing
from glucofir.pyref.api.structs import Record, only
from glucofir.pyref.common.health import are_sane, is_sound
from glucofir.pyref.floating.forecast.courses import fill_courses
from glucofir.pyref.floating.forecast.plan import ForecastPlan
from glucofir.pyref.floating.forecast.risks import changes_as_far, probability_of
from glucofir.pyref.floating.forecast.state import ForecastState
from glucofir.pyref.forecasting import BELOW
from glucofir.pyref.interface import MGDL_PER_MMOL
from glucofir.pyref.kernels import Array

A_LOW = Crossing(BELOW, 30, 70 / MGDL_PER_MMOL)


def is_intact(plan: ForecastPlan, state: ForecastState) -> bool:
    """Limits would hide a damaged state. The guard has just ruled that out, if there is one."""
    return plan.config.guard or is_sound(plan, state)


def forecast(plan: ForecastPlan, state: ForecastState, doses: Array, out: Record) -> bool:
    by_doses, sane = fill_courses(plan, state, doses, out)
    out["low_risk"] = probability_of(plan, state, A_LOW, out, by_doses)
    out["low_warning"] = out["low_risk"] >= plan.real(plan.model.warning_risk)
    return is_intact(plan, state) and sane


def risk(
    plan: ForecastPlan, state: ForecastState, doses: Array, crossing: Record, out: Array
) -> bool:
    asked, ahead = Crossing(*crossing.tolist()), only(np.zeros(1, plan.api.outlook))
    by_horizon, sane = fill_courses(plan, state, doses, ahead)
    by_doses = changes_as_far(plan, state, doses, by_horizon, asked.minutes)
    out[0] = probability_of(plan, state, asked, ahead, by_doses)
    return is_intact(plan, state) and sane and are_sane(by_doses)
