"""Noticing a state that has gone bad."""

import numpy as np

from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.state import CommonState
from glucofir.pyref.kernels import Array, in_turn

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
