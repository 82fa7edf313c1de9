"""The state before anything is learned, and a change of profile."""

import numpy as np

from glucofir.pyref.api.structs import Record, only
from glucofir.pyref.common.marks import input_of_mark
from glucofir.pyref.fixed.arithmetic import Words, clipped, limited, words
from glucofir.pyref.fixed.base import scrub
from glucofir.pyref.fixed.forecast.doses import restart_responses
from glucofir.pyref.fixed.forecast.outlook import start_forecast
from glucofir.pyref.fixed.learn.cascade import note_overdose
from glucofir.pyref.fixed.learn.intake import note_range
from glucofir.pyref.fixed.learn.inverse import inverse_times, start_inverse
from glucofir.pyref.fixed.learn.whitener import forget_residual
from glucofir.pyref.fixed.logarithms import bits, exp_of, log_of, scaled
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.reading import in_mmol
from glucofir.pyref.fixed.state import DAILY_INSULIN, FixedState
from glucofir.pyref.fixed.trust.intervals import normalise
from glucofir.pyref.fixed.vectors import dots, hold, narrow
from glucofir.pyref.interface import INSULIN, Pause


def sensitivity_of(plan: FixedPlan, state: FixedState) -> int:
    """The logarithm of how much a unit does for this person, going by their daily insulin."""
    return plan.start.log_reference_insulin - log_of(state.profile[DAILY_INSULIN])


def input_scales(plan: FixedPlan, sensitivity: int) -> Words:
    """The logarithms that turn this person's units and grams into the prior's scaled inputs."""
    c = plan.start
    of_carbs = log_of(c.unscaled_carbs + exp_of(sensitivity + c.log_carb_scaling + bits(24), 30))
    return words([sensitivity - c.log_insulin_unit, of_carbs - bits(24) - c.log_carb_unit])


def keep_profile(state: FixedState, profile: Record) -> None:
    state.profile = np.array(profile.item())


def recall_profile(plan: FixedPlan, state: FixedState) -> Record:
    return only(state.profile.copy().view(plan.api.profile))


def place_centre(plan: FixedPlan, state: FixedState) -> None:
    """The responses of `marks`, scaled to the daily insulin that was last given."""
    ratios, projection = state.ratios.tolist(), plan.tables.projection
    moved = [
        scaled(mark, ratio, 26) if (ratio := ratios[input_of_mark(i)]) else mark
        for i, mark in enumerate((words(state.marks) << 8).tolist())
    ]
    centre = dots(words(moved) - (plan.tables.mean_at_marks << 8), projection.values)
    state.centre[: len(centre)] = narrow(centre, projection.bits - 8, plan.limits.theta_limit >> 14)


def start_learning(plan: FixedPlan, state: FixedState) -> None:
    """Drop all that θ was learned from, and the evidence for it."""
    state.theta, state.inverse = words(state.centre) << 14, start_inverse(plan.config.unknowns)
    state.theta[plan.config.weights :] = 0
    state.evidence[:] = state.spent[:] = 0
    state.growth = state.weighed = state.recent = state.recent_explained = 0
    state.eaten_share = state.share_precision = 0


def start(plan: FixedPlan, state: FixedState, profile: Record) -> None:
    """From the population's responses. The doses before the first sample are unknown."""
    keep_profile(state, profile)
    state.resting = state.glucose = in_mmol(plan, profile["resting_glucose_umol"])
    state.noise = state.slow_noise = plan.start.start_noise
    state.readings = plan.start.start_readings
    state.scales = input_scales(plan, sensitivity_of(plan, state))
    state.marks = plan.tables.mean_at_marks
    state.pause = state.missing = plan.pause_steps
    state.pauses = Pause.STARTING
    forget_residual(plan, state, level=False, everything=True)
    state.inverse = start_inverse(plan.config.unknowns)
    start_forecast(plan, state)


def follow_centre(plan: FixedPlan, state: FixedState) -> None:
    """θ ← θ + P·Δcentre"""
    before = words(state.centre)
    place_centre(plan, state)
    moved, shift = normalise(state.centre - before)
    log = bits(shift + 1) + (state.growth >> 12)
    theta = state.theta + words([scaled(k, log, 30) for k in inverse_times(state.inverse, moved)])
    hold(theta, plan.limits.theta_limit)
    state.theta = theta


def rescale(plan: FixedPlan, state: FixedState, scales: Words) -> None:
    """The doses so far stay what they were. The whitener needs a while to forget the old scales."""
    moves = np.repeat(scales - state.scales, plan.config.stages).tolist()
    pairs = zip(state.cascade.tolist(), moves, strict=True)
    cascade = words([scaled(held, move, 28) for held, move in pairs])
    note_overdose(plan, state, hold(cascade, plan.limits.cascade_limit))
    note_range(state, True, plan.pause_steps)
    state.cascade, state.scales = cascade, scales


def change_profile(plan: FixedPlan, state: FixedState, profile: Record) -> None:
    """The prior's centre follows the daily insulin as far as θ has room, and the scales beyond.

    The resting level is learned. A damaged state takes only the profile, to start from.
    """
    daily_before, limit = state.profile[DAILY_INSULIN], plan.limits.ratio_limit
    keep_profile(state, profile)
    if not scrub(plan, state) or state.profile[DAILY_INSULIN] == daily_before:
        return
    first = int(state.scales[INSULIN]) + plan.start.log_insulin_unit - state.rescaled
    wanted = sensitivity_of(plan, state)
    followed = first + limited(wanted - first, -limit, limit)
    ratios = input_scales(plan, followed) - input_scales(plan, first)
    state.ratios = clipped(ratios, -limit, limit)
    if wanted - followed != state.rescaled:
        state.rescaled = wanted - followed
        rescale(plan, state, input_scales(plan, wanted) - state.ratios)
    follow_centre(plan, state)
    restart_responses(plan, state)
