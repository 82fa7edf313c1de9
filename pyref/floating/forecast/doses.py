"""The change that doses have yet to make, by the learned responses.

A dose that is planned for now and the same dose in the last sample make the same change.
"""

import numpy as np

from glucofir.pyref.common.inputs import cascade_later, stages_of
from glucofir.pyref.common.responses import response_at
from glucofir.pyref.floating.forecast.plan import ForecastPlan
from glucofir.pyref.floating.forecast.state import ForecastState
from glucofir.pyref.interface import CARBS, FORECAST_MINUTES, INSULIN
from glucofir.pyref.kernels import Array, Real, at_least, at_most, combine_rows, snap


def rightly_signed(which: int, response: Real) -> Real:
    """Insulin can only lower a forecast, and carbs can only raise it."""
    return at_most(response, 0) if which == INSULIN else at_least(response, 0)


def still_to_come(plan: ForecastPlan, state: ForecastState, weights: Array, which: int) -> Array:
    """By horizon. `ahead` holds the weights, last stage first."""
    ahead, stages = stages_of(plan, weights)[which, ::-1], stages_of(plan, state.cascade)[which]
    shares = plan.horizon_moves[which]
    responses = combine_rows(shares, ahead)
    wrong_way = responses - np.array([rightly_signed(which, each) for each in responses], plan.real)
    # Δ = Σₖ (hₖ(horizon) − hₖ(0)) · Σᵢ wᵢ₊ₖ·xᵢ
    changes = combine_rows(shares, cascade_later(ahead, stages))
    return np.asarray(snap(changes - wrong_way * stages[0]))


def add_planned(
    plan: ForecastPlan, state: ForecastState, weights: Array, doses: Array, changes: Array
) -> None:
    for dose in doses:
        amounts = snap(snap(np.array([dose["insulin_u"], dose["carbs_g"]])) * state.scales)
        for horizon, minutes in enumerate(FORECAST_MINUTES):
            if (left := minutes - int(dose["minutes_ahead"])) > 0:
                for which in (INSULIN, CARBS):
                    response = response_at(plan, weights, which, left // plan.config.step_minutes)
                    changes[horizon] += snap(amounts[which] * rightly_signed(which, response))
