"""From an observation to the new estimate: weight, correlations, normal equations, solver."""

from glucofir.pyref.common import correlations, normal_equations, solver
from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.state import Change, CommonState, Observation
from glucofir.pyref.kernels import Array, Real, at_most, dot, in_turn


def next_ridge_entry(plan: CommonPlan, state: CommonState) -> int:
    entry = in_turn(state.ridge_turn, plan.q_count)
    state.ridge_turn = entry + 1
    return entry


def noise_rate(plan: CommonPlan, state: CommonState) -> Real:
    """How far this sample moves the tracked variances."""
    present = plan.real(state.reading_age == 0)
    state.noise_count = at_most(state.noise_count + present, plan.tuning.noise_readings)
    return present / state.noise_count


def correlate(
    plan: CommonPlan, state: CommonState, z: Array, seen: Observation, change: Change
) -> None:
    """Add a row to r, A and H, after Q⁻¹ has taken it."""
    normal_equations.add_sample_to_hessian(plan, state, seen, change)
    correlations.update_exact(plan, state, z, seen)
    normal_equations.add_ridge_to_hessian(plan, state, change)


def solve(plan: CommonPlan, state: CommonState) -> bool:
    """Move θ towards the solution of the sums. Returns whether it is still of a sane size."""
    if plan.config.solver == "cg":
        solver.conjugate_gradient(plan, state)
    elif plan.config.solver == "schulz":
        if not plan.takes_turns:
            solver.schulz(plan, state)
        solver.descend_by_inverse(plan, state)
    return bool(dot(state.theta, state.theta) < plan.tuning.largest_theta_squared)
