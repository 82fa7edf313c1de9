"""The two impulse responses, from θ."""

import functools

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
    """A cascade's response, over what is left in its first stage.

    By Horner's rule, for even and odd powers apart.
    """
    terms = stages_of(plan, weights)[which] * plan.per_factorial
    age = lag * plan.stages_per_step[which]
    even, odd = (
        functools.reduce(lambda total, term: term + total * (age * age), terms[first::2][::-1])
        for first in (0, 1)
    )
    total: Reals = even + odd * age
    return total


def response_at(plan: CommonPlan, weights: Array, which: int, lag: int) -> Real:
    if lag >= (plan.gone_lags[which] if plan.cascade else plan.last_lags[which] + 1):
        return plan.real(0)
    if plan.cascade:
        return snap(left_after(plan, which, lag) * polynomial(plan, weights, which, plan.real(lag)))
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
