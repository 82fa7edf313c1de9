"""Noticing a state that has gone bad."""

import numpy as np

from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.state import Change, CommonState
from glucofir.pyref.kernels import Array, dot, in_turn, symmetric_column

LARGEST = 2.0**50  # no healthy state comes near this


def are_sane(reals: Array) -> bool:
    return bool(np.all(np.abs(reals) < LARGEST))


def largest_bits(plan: CommonPlan) -> int:
    """The upper 32 bits of LARGEST, which is how the C compares."""
    return int(np.array([LARGEST], plan.real).view("<u4")[-1])


def is_sound(plan: CommonPlan, state: CommonState) -> bool:
    return are_sane(state.reals)


def scrub(plan: CommonPlan, state: CommonState) -> bool:
    """Check the next few reals, so that all are seen within `scrub_steps`."""
    first = min(in_turn(state.scrub_turn, plan.reals), plan.reals - plan.scrub_count)
    state.scrub_turn = first + plan.scrub_count
    return are_sane(state.reals[first : first + plan.scrub_count])


def identity_tolerance(plan: CommonPlan) -> float:
    """Squared. The cyclic ridge ripples around its mean, and more so when forgetting is fast."""
    kept = 1.0
    for _ in range(plan.config.unknowns):
        kept *= plan.q_decay
    tolerance = 0.25 + 2 * (1 / kept - 1)
    return tolerance * tolerance


def inverse_matches(plan: CommonPlan, state: CommonState, change: Change, entry: int) -> bool:
    """Q is A plus the ridge, so each diagonal entry of QQ⁻¹ must be near 1.

    A large A magnifies the rounding in Q⁻¹, which is no fault.
    """
    of_a = symmetric_column(state.a, entry)
    error = (dot(of_a, change.q) + plan.q_ridge * change.q[entry]) - 1
    rounding = plan.tuning.inverse_variance * dot(of_a, of_a)
    return bool(error * error < identity_tolerance(plan) + rounding)
