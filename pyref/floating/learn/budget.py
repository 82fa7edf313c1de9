"""Recursive least squares, with a budget on how far a few hours may move either response.

A bolus that never went in is the one large, clean experiment in weeks of data, and least squares
would believe it. Once the budget is spent, readings count for nothing whichever way they pull:
otherwise it would be a ratchet.
"""

from glucofir.pyref.common.learning import next_ridge_entry
from glucofir.pyref.common.solver import recursive_step
from glucofir.pyref.common.state import Observation
from glucofir.pyref.common.weight import apply_gain
from glucofir.pyref.floating.learn.bounds import size_changes
from glucofir.pyref.floating.learn.plan import LearnPlan
from glucofir.pyref.floating.learn.state import LearnState
from glucofir.pyref.interface import CARBS, INSULIN
from glucofir.pyref.kernels import Array, Real, at_least, at_most, dot, snap, symmetric_times


def current_sizes(plan: LearnPlan, state: LearnState) -> list[Real]:
    changes = size_changes(plan, state.theta)
    return [at_least(1 + changes[i], plan.tuning.budget.least_size) for i in (INSULIN, CARBS)]


def spend(plan: LearnPlan, state: LearnState, k: Array, length: Real, sizes: list[Real]) -> Real:
    """Returns the share of the step θ ← θ + length·k that there is room for."""
    changes, moves, square = size_changes(plan, k), [], plan.real(0)
    for which in (INSULIN, CARBS):
        allowed = plan.tuning.budget.share * sizes[which] + (1 - state.maturity)
        moves.append(snap((length * changes[which]) / allowed))
        state.spent[which] *= plan.spent_kept
        wanted = snap(state.spent[which] + moves[which])
        square += wanted * wanted
    square = snap(at_most(square, plan.tuning.budget.fully_spent))
    fourth = snap(square * square)
    room: Real = 1 / (1 + fourth * fourth)
    for which in (INSULIN, CARBS):
        state.spent[which] = snap(state.spent[which] + room * moves[which])
    return room


def update_estimate(
    plan: LearnPlan, state: LearnState, seen: Observation, sizes: list[Real]
) -> tuple[Observation, bool]:
    """Returns the observation with the weight that it got, and whether Q is still definite."""
    entry, growth = next_ridge_entry(plan, state), plan.q_growth
    # k = Q⁻¹φ
    k = symmetric_times(state.q_inverse, seen.phi)
    # c = w ÷ (1 + wγ·φᵀk)
    leverage = seen.weight * (growth * dot(seen.phi, k))
    denominator = 1 + leverage
    c = snap(seen.weight / denominator)
    room = spend(plan, state, k, snap((c * growth) * seen.error), sizes)
    if seen.weight > 0:
        state.maturity += (1 - state.maturity) * plan.maturing
    change = apply_gain(state.q_inverse, k, snap(room * c), entry, growth, plan.ridge_top_up)
    if plan.keeps_sums:  # the weight whose gain is room·c
        seen = seen._replace(weight=snap((room * seen.weight) / (1 + (1 - room) * leverage)))
    else:
        recursive_step(plan, state, seen.error, change, entry)
    return seen, bool(denominator > 0.5) and change.definite
