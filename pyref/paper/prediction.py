"""The forecast is the model's output (2), with the band of the residual's variance."""

import numpy as np

from glucofir.pyref.common.inputs import advance_terms, current_terms
from glucofir.pyref.common.responses import term_weights
from glucofir.pyref.common.state import CommonState
from glucofir.pyref.common.summary import square_root
from glucofir.pyref.interface import FORECAST_MINUTES, Z90
from glucofir.pyref.kernels import Array, Real, clamp, dot
from glucofir.pyref.paper.plan import PaperPlan


def output_after(plan: PaperPlan, state: CommonState, weights: Array, steps: int) -> Real:
    """Less the resting level, after `steps` without doses."""
    terms = current_terms(plan, state).copy()
    advance_terms(plan, terms, steps)
    # y = gᵀx (2)
    return dot(weights, terms)


def predict(plan: PaperPlan, state: CommonState) -> tuple[Array, Array]:
    """Glucose at each horizon, and the half width of its band."""
    weights, values = term_weights(plan, state.theta), []
    for minutes in FORECAST_MINUTES:
        steps, rest = divmod(minutes, plan.config.step_minutes)
        before, after = (output_after(plan, state, weights, steps + k) for k in (0, 1))
        share = plan.real(rest) / plan.config.step_minutes
        values.append(state.resting + (before + share * (after - before)))
    width = Z90 * square_root(clamp(state.noise, *plan.tuning.band_variances))
    return np.array(values), np.full(len(values), width)
