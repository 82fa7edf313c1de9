"""Whether to trust the read-outs."""

import numpy as np

from glucofir.pyref.api.structs import Record
from glucofir.pyref.common.evidence import add_evidence, boluses_in, meals_in
from glucofir.pyref.common.inputs import stages_of
from glucofir.pyref.common.state import BOLUSES, DAYS, MEALS, CommonState
from glucofir.pyref.common.summary import Shape, lacking
from glucofir.pyref.floating.learn.plan import LearnPlan
from glucofir.pyref.floating.learn.state import (
    LONE_BOLUSES,
    SUM_G,
    SUM_GG,
    SUM_U,
    SUM_UG,
    SUM_UU,
    LearnState,
)
from glucofir.pyref.floating.trust.intervals import size_intervals, timing_intervals
from glucofir.pyref.interface import CARBS, INSULIN, Doubt
from glucofir.pyref.kernels import Array, Real, at_most


def count_evidence(plan: LearnPlan, state: CommonState, doses: Array) -> None:
    tuning, day = plan.tuning.trust, plan.step_days
    u = at_most(doses[INSULIN], plan.largest_rate) * plan.per_largest_rate
    g = state.glucose - state.resting
    lone = stages_of(plan, state.cascade)[CARBS, 0] < tuning.meal_nearby
    more = np.zeros_like(state.evidence)
    more[DAYS], more[BOLUSES], more[MEALS] = day, boluses_in(plan, doses), meals_in(plan, doses)
    more[LONE_BOLUSES] = more[BOLUSES] if lone else 0
    more[SUM_U], more[SUM_G] = day * u, day * g
    more[SUM_UU], more[SUM_GG], more[SUM_UG] = day * u * u, day * g * g, day * u * g
    add_evidence(plan, state, more)


def follows_glucose(plan: LearnPlan, state: CommonState) -> bool:
    """Whether small doses are correlated with glucose, as in a closed loop."""
    tuning, sums = plan.tuning.trust, state.evidence
    days, u, g = sums[DAYS], sums[SUM_U], sums[SUM_G]
    covariance = days * sums[SUM_UG] - u * g
    variances = (days * sums[SUM_UU] - u * u) * (days * sums[SUM_GG] - g * g)
    correlated = covariance * covariance > tuning.closed_loop * variances
    return bool(covariance > tuning.least_feedback and correlated)


def is_mislogged(plan: LearnPlan, state: LearnState) -> bool:
    """Whether meals' boluses clearly tell more of what was eaten than the log does."""
    tuning = plan.tuning.trust
    excess = state.eaten_share - tuning.careful_share
    precision = plan.tuning.portions.first_precision + state.share_precision
    return bool(excess > 0 and (excess * excess) * precision > tuning.mislogged)


def log_bias(plan: LearnPlan, state: LearnState) -> Real:
    """The surplus makes up for most of a careless log, but not all."""
    return plan.real(plan.tuning.intervals.mislogged_bias if is_mislogged(plan, state) else 1)


def assess(
    plan: LearnPlan, state: LearnState, weights: Array, shapes: list[Shape], balance: Record
) -> Doubt:
    """Fill in the intervals, and find what stands against trusting them.

    A closed loop widens them, and is otherwise judged like any other dosing.
    """
    tuning, closed_loop, insulin = plan.tuning.trust, follows_glucose(plan, state), shapes[INSULIN]
    bias = plan.real(plan.tuning.intervals.closed_loop_bias if closed_loop else 1)
    variance = size_intervals(plan, state, shapes, balance, bias * log_bias(plan, state))
    for shape in shapes:
        timing_intervals(plan, state, weights, shape, bias)

    vague = variance > plan.trusted_variance or insulin.size["prior_share"] > tuning.prior_share
    doubts = lacking(plan, state)
    if not doubts:
        needed = plan.tuning.least_doses_a_day * state.evidence[DAYS] if vague else 1
        if state.evidence[LONE_BOLUSES] < needed:
            doubts |= Doubt.BOLUSES_FOLLOW_CARBS
        elif vague:
            doubts |= Doubt.INPUTS_EXPLAIN_LITTLE
        if insulin.peak_lag < plan.early_lag:
            doubts |= Doubt.EARLY_PEAK
        if is_mislogged(plan, state):
            doubts |= Doubt.CARBS_MISLOGGED
    return doubts
