"""Both responses, lag by lag."""

import numpy as np

from glucofir.pyref.api.structs import Record
from glucofir.pyref.common.health import are_sane
from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.responses import next_response
from glucofir.pyref.common.state import CommonState
from glucofir.pyref.interface import CARBS, INSULIN
from glucofir.pyref.kernels import Array


def response(plan: CommonPlan, state: CommonState, weights: Array, which: int) -> Array:
    """In mmol/L per U or per g, at lags 0 to Mu or Md."""
    values = next_response(plan, weights, which, plan.last_lags[which] + 1)
    return np.asarray(values * state.scales[which])


def fill_curves(plan: CommonPlan, state: CommonState, out: Record) -> bool:
    weights = plan.hooks.current_model(plan, state).weights
    out["insulin_mmol_per_u"] = response(plan, state, weights, INSULIN)
    out["carb_mmol_per_g"] = response(plan, state, weights, CARBS)
    return are_sane(out["insulin_mmol_per_u"]) and are_sane(out["carb_mmol_per_g"])
