"""Marks are both responses at a few fixed times. Through them the prior's centre is moved."""

from collections.abc import Sequence

import numpy as np

from glucofir.pyref.api.storage import LARGEST_MARK
from glucofir.pyref.api.structs import Record
from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.responses import profile_ratio, response_at, term_weights
from glucofir.pyref.common.start import keep_profile, start_sums
from glucofir.pyref.common.state import DAILY_INSULIN, CommonState
from glucofir.pyref.interface import CARBS, INSULIN, MARK_MINUTES
from glucofir.pyref.kernels import (
    Array,
    Number,
    Real,
    axpy,
    clamp,
    combine_rows,
    dot,
    snap,
    symmetric_times,
)


def input_of_mark(mark: int) -> int:
    return INSULIN if mark < len(MARK_MINUTES) else CARBS


def limited_mark(value: Real) -> Real:
    return snap(clamp(value, -LARGEST_MARK, LARGEST_MARK))


def at_marks(plan: CommonPlan, weights: Array) -> Array:
    inputs, lags = (INSULIN, CARBS), plan.mark_lags
    return np.array([response_at(plan, weights, which, lag) for which in inputs for lag in lags])


def write_marks(plan: CommonPlan, state: CommonState) -> bytes:
    values = at_marks(plan, plan.hooks.current_model(plan, state).weights)
    marks = [limited_mark(value * state.scales[input_of_mark(i)]) for i, value in enumerate(values)]
    return np.array(marks, "<f4").tobytes()


def adopt_marks(plan: CommonPlan, state: CommonState, marks: bytes) -> None:
    """What was learned before would lend its certainty to these responses, so it is dropped."""
    values = np.frombuffer(marks, "<f4").astype(plan.real)
    scaled = [
        limited_mark(value) / state.scales[input_of_mark(i)] for i, value in enumerate(values)
    ]
    changes = snap(np.array(scaled) - plan.mean_at_marks)
    state.centre[: plan.columns] = combine_rows(plan.projection, changes)
    state.theta = state.centre
    start_sums(plan, state)


def shift_for_profile(
    plan: CommonPlan, state: CommonState, values: Array, before: Sequence[Number]
) -> Array:
    """The change in θ that scales these marks as the profile's ratios have moved from `before`."""
    moved = [profile_ratio(plan, state, which) / before[which] - 1 for which in (INSULIN, CARBS)]
    return combine_rows(plan.projection, snap(np.repeat(moved, len(MARK_MINUTES)) * values))


def centre_of_profile(plan: CommonPlan, state: CommonState) -> Array:
    """Of the population's responses, for the daily insulin that was last given."""
    return shift_for_profile(plan, state, plan.mean_at_marks, before=(1, 1))


def is_adopted(plan: CommonPlan, state: CommonState) -> bool:
    """The centre is zero after `init`, and otherwise the profile's, unless it was adopted."""
    centre = state.centre[: plan.columns]
    apart = axpy(centre, -1, centre_of_profile(plan, state))
    return bool(dot(centre, centre) > 0 and dot(apart, apart) > 0)


def scaled_centre(plan: CommonPlan, state: CommonState, before: Sequence[Number]) -> Array:
    """The centre's own responses, scaled as the profile has moved."""
    values = at_marks(plan, term_weights(plan, state.centre))
    return axpy(state.centre[: plan.columns], 1, shift_for_profile(plan, state, values, before))


def move_centre(plan: CommonPlan, state: CommonState, centre: Array) -> None:
    if not plan.keeps_sums:  # the other solvers find their own way there
        moved = np.zeros(plan.n, plan.real)
        moved[: plan.columns] = axpy(centre, -1, state.centre[: plan.columns])
        # θ ← θ + αQ⁻¹·Δcentre
        state.theta = axpy(state.theta, plan.config.alpha, symmetric_times(state.q_inverse, moved))
    state.centre[: plan.columns] = centre


def follow_profile(plan: CommonPlan, state: CommonState, profile: Record) -> None:
    """Keep a new profile, and scale the prior's centre to its daily insulin."""
    daily_before, adopted = state.profile[DAILY_INSULIN], is_adopted(plan, state)
    before = [profile_ratio(plan, state, which) for which in (INSULIN, CARBS)]
    keep_profile(state, profile)
    daily = state.profile[DAILY_INSULIN]
    if daily < daily_before or daily > daily_before:
        centre = scaled_centre(plan, state, before) if adopted else centre_of_profile(plan, state)
        move_centre(plan, state, centre)
