"""The size of each response, and the responses that the bounds allow."""

import numpy as np

from glucofir.pyref.common.inputs import input_scales, stages_of
from glucofir.pyref.common.state import DAILY_INSULIN, Model
from glucofir.pyref.floating.learn.plan import LearnPlan
from glucofir.pyref.floating.learn.state import LearnState
from glucofir.pyref.interface import CARBS, INSULIN
from glucofir.pyref.kernels import Array, Real, at_most, clamp, combine_rows, dot_rows, mix, snap

EARLY = 2  # the sizes at the peak come first


def size_changes(plan: LearnPlan, change: Array) -> Array:
    """What a change in θ does to each response, in the prior's: at the peak, and early on."""
    return combine_rows(plan.size_slopes, change[: plan.columns])


def allowed_share(plan: LearnPlan, peak: Real, early: Real) -> Real:
    """How much of its way from the start a response may keep. Both are sizes less 1."""
    allowed = clamp(peak, -plan.deepest_fall, plan.highest_rise)
    floor = plan.real(-plan.deepest_early_fall)
    share = allowed / peak if peak < allowed or peak > allowed else plan.real(1)
    return snap(at_most(floor / early, share) if early < floor else share)


def current_model(plan: LearnPlan, state: LearnState) -> Model:
    """A response that leaves its bounds is drawn back towards the start."""
    terms = dot_rows(plan.basis, state.theta[: plan.columns])
    learned = stages_of(plan, terms)
    changes, means = size_changes(plan, state.theta), stages_of(plan, plan.mean)
    ratios = input_scales(plan, state.profile[DAILY_INSULIN]) / state.scales
    weights, held = [], []
    for which in (INSULIN, CARBS):
        ratio = ratios[which]
        peak, early = ((1 + changes[at + which]) / ratio - 1 for at in (0, EARLY))
        share = allowed_share(plan, peak, early)
        # g = start + share·(ḡ + Lθ − start), where start = ratio·ḡ
        weights.append(mix(ratio + share * (1 - ratio), means[which], share, learned[which]))
        held.append(bool(share < 1))
    padding = terms[2 * plan.config.stages :]  # zeros, but of either sign, as in the C
    return Model(np.concatenate([*weights, padding]), held)
