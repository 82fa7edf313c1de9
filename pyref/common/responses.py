"""The two impulse responses, from θ."""

import numpy as np

from glucofir.pyref.common.inputs import input_scales, left_after, stages_of
from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.state import DAILY_INSULIN, CommonState
from glucofir.pyref.kernels import Array, Real, dot_rows, snap
from glucofir.pyref.kernels.scalars import Reals


def term_weights(plan: CommonPlan, theta: Array) -> Array:
    # g = ḡ + Lθ
    return snap(plan.mean + dot_rows(plan.basis, theta[: plan.columns]))


def polynomial(plan: CommonPlan, weights: Array, which: int, lag: Reals) -> Reals:
    """A cascade's response, over what is left in its first stage. By Horner's rule."""
    of_stages, x = stages_of(plan, weights)[which], lag * plan.stages_per_step[which]
    total: Reals = of_stages[-1]
    for weight, per_stage in zip(of_stages[-2::-1], plan.per_stage[::-1], strict=True):
        total = weight + total * (x * per_stage)
    return total


def response_at(plan: CommonPlan, weights: Array, which: int, lag: int) -> Real:
    if plan.cascade:
        within = plan.real(min(lag, plan.gone_lags[which]))
        return snap(left_after(plan, which, lag) * polynomial(plan, weights, which, within))
    if lag > plan.last_lags[which]:
        return plan.real(0)
    return plan.real(weights[which * plan.term_counts[0] + lag])


def next_response(plan: CommonPlan, weights: Array, which: int, count: int) -> Array:
    """The first `count` lags. The C takes them one at a time, and carries what is left along."""
    if not plan.cascade:
        return weights[which * plan.term_counts[0] :][:count]
    values, lasting = np.zeros(count, plan.real), min(count, plan.gone_lags[which])
    kept = np.full(lasting, plan.step_impulses[which, 0])
    kept[0] = 1
    shape = polynomial(plan, weights, which, np.arange(lasting, dtype=plan.real))
    values[:lasting] = snap(np.multiply.accumulate(kept) * shape)
    return values


def profile_ratio(plan: CommonPlan, state: CommonState, which: int) -> Real:
    """How far `set_profile` has moved a starting response since `init`."""
    return plan.real(input_scales(plan, state.profile[DAILY_INSULIN])[which] / state.scales[which])
