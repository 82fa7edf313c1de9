"""Solvers for (36). Each starts from the last θ and runs a fixed number of iterations."""

import numpy as np

from glucofir.pyref.common.normal_equations import descent, hessian_times, true_curvature
from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.state import Change, CommonState
from glucofir.pyref.kernels import (
    Array,
    Real,
    axpy,
    combine_rows,
    dot,
    mix,
    scale,
    snap,
    symmetric_times,
    total,
)


def ratio(plan: CommonPlan, numerator: Real, denominator: Real) -> Real:
    """Zero where the denominator is under the floor, which makes the iteration idle."""
    return snap(numerator / denominator) if denominator > plan.tiny else plan.real(0)


def precondition(plan: CommonPlan, state: CommonState, residual: Array) -> Array:
    """Where Q⁻¹ is that of φ, it is nearly H⁻¹."""
    return symmetric_times(state.q_inverse, residual) if plan.preconditioned else residual


def conjugate_gradient(plan: CommonPlan, state: CommonState) -> None:
    """(65) to (68)."""
    residual = descent(plan, state)
    start, downhill = state.theta.copy(), residual
    direction = precondition(plan, state, residual)
    size = dot(residual, direction)
    for remaining in reversed(range(plan.config.iterations)):
        curved = hessian_times(plan, state, direction)
        # θ ← θ + a·p, with a = rᵀz ÷ pᵀHp
        length = ratio(plan, size, dot(direction, curved))
        state.theta = axpy(state.theta, length, direction)
        if remaining:
            # r ← r − a·Hp
            residual = axpy(residual, -length, curved)
            towards = precondition(plan, state, residual)
            # p ← z + (rᵀz ÷ its last value)·p
            last_size, size = size, dot(residual, towards)
            direction = axpy(towards, ratio(plan, size, last_size), direction)
    if plan.restrains:
        restrain(plan, state, start, downhill)


def restrain(plan: CommonPlan, state: CommonState, start: Array, downhill: Array) -> None:
    """Cut an overshoot back to the least cost along the step from `start`.

    Under constant inputs the drift in H can outweigh the prior, and the solver would diverge.
    """
    step = axpy(state.theta, -1, start)
    slope, curvature = dot(downhill, step), true_curvature(plan, state, step)
    if slope < plan.tuning.least_length * curvature:
        state.theta = axpy(start, ratio(plan, slope, curvature), step)


def recursive_step(
    plan: CommonPlan, state: CommonState, error: Real, change: Change, entry: int
) -> None:
    """Where Q is the Hessian, its two updates move θ straight to the new solution.

    The ridge's top-up counts as a reading of one entry, at the prior's centre.
    """
    # θ ← θ + cγe·k
    state.theta = axpy(state.theta, snap((change.c * plan.q_growth) * error), change.k)
    # θ ← θ + d·(centre − θ)[entry]·q
    pull = snap(change.d * (state.centre[entry] - state.theta[entry]))
    state.theta = axpy(state.theta, pull, change.q)


def shifted_times(plan: CommonPlan, state: CommonState, x: Array) -> Array:
    return axpy(hessian_times(plan, state, x), plan.schulz_shift, x)


def start_inverse(plan: CommonPlan, state: CommonState) -> None:
    """Scale X so that the iteration converges."""
    if plan.config.schulz_start == "standard":  # else X carries over (78)
        # X = H (72)
        state.inverse = shifted_times(plan, state, np.eye(plan.n, dtype=plan.real))
    # X ← X ÷ ‖HX‖₁ (77), (81)
    bound = np.fmax.reduce(total(np.abs(shifted_times(plan, state, state.inverse)).T))
    state.inverse = scale(1 / bound if bound > plan.tiny else 1, state.inverse)


def schulz(plan: CommonPlan, state: CommonState) -> None:
    """Bring X nearer to H⁻¹."""
    start_inverse(plan, state)
    for _ in range(plan.config.iterations):
        # X ← X(2I − HX) (70)
        corrected = combine_rows(state.inverse, shifted_times(plan, state, state.inverse))
        state.inverse_draft = mix(2, state.inverse, -1, corrected)
        state.inverse = state.inverse_draft


def descend_by_inverse(plan: CommonPlan, state: CommonState) -> None:
    """X turns the gradient into a direction. That is searched exactly, so an X that has not
    converged still cannot raise the cost."""
    residual = descent(plan, state)
    direction = combine_rows(state.inverse, residual)
    if plan.restrains:
        curvature = true_curvature(plan, state, direction)
    else:
        curvature = dot(direction, hessian_times(plan, state, direction))
    state.theta = axpy(state.theta, ratio(plan, dot(residual, direction), curvature), direction)
