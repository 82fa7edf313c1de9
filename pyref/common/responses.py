"""The two impulse responses, from θ."""

from glucofir.pyref.common.inputs import impulse_after, input_scales, stage_sum, stages_of
from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.state import DAILY_INSULIN, CommonState
from glucofir.pyref.kernels import Array, Real, dot_rows, snap


def term_weights(plan: CommonPlan, theta: Array) -> Array:
    # g = ḡ + Lθ
    return snap(plan.mean + dot_rows(plan.basis, theta[: plan.columns]))


def response_at(plan: CommonPlan, weights: Array, which: int, lag: int) -> Real:
    if plan.cascade:
        return snap(stage_sum(stages_of(plan, weights)[which], impulse_after(plan, which, lag)))
    if lag > plan.last_lags[which]:
        return plan.real(0)
    return plan.real(weights[which * plan.term_counts[0] + lag])


def profile_ratio(plan: CommonPlan, state: CommonState, which: int) -> Real:
    """How far `set_profile` has moved a starting response since `init`."""
    return plan.real(input_scales(plan, state.profile[DAILY_INSULIN])[which] / state.scales[which])
