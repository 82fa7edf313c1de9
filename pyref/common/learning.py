"""From an observation to the new estimate: weight, correlations, normal equations, solver."""

from glucofir.pyref.common import correlations, normal_equations, solver
from glucofir.pyref.common.inputs import join_lags
from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.state import Change, CommonState, Observation
from glucofir.pyref.common.weight import update_weight
from glucofir.pyref.kernels import Real, at_most, dot, in_turn


def next_ridge_entry(plan: CommonPlan, state: CommonState) -> int:
    entry = in_turn(state.ridge_turn, plan.config.instruments)
    state.ridge_turn = entry + 1
    return entry


def noise_rate(plan: CommonPlan, state: CommonState) -> Real:
    """How far this sample moves the tracked variances."""
    present = plan.real(state.reading_age == 0)
    state.noise_count = at_most(state.noise_count + present, plan.tuning.noise_readings)
    return present / state.noise_count


def absorb(plan: CommonPlan, state: CommonState, seen: Observation, entry: int) -> Change:
    """Add an observation to Q⁻¹ and the sums. In a pause it has no weight."""
    if state.pause > 0:
        seen = seen._replace(weight=plan.real(0))
    # z is both inputs at lags 0…P (60), or else φ
    lags = plan.config.instruments // 2
    z = join_lags(state, plan.m, lags, lags) if plan.lagged else seen.phi
    change = update_weight(plan, state.q_inverse, z, seen.weight, entry)
    if plan.toeplitz:
        correlations.update_toeplitz(plan, state, z, seen)
        normal_equations.rebuild_hessian(plan, state)
    elif plan.lagged:
        normal_equations.add_sample_to_hessian(plan, state, seen, change)
        correlations.update_exact(plan, state, z, seen)
        normal_equations.add_ridge_to_hessian(plan, state, change)
    elif plan.keeps_sums:
        correlations.update_exact(plan, state, z, seen)
    else:
        solver.recursive_step(plan, state, seen.error, change, entry)
    return change


def solve(plan: CommonPlan, state: CommonState) -> bool:
    """Move θ towards the solution of the sums. Returns whether it is still of a sane size."""
    if plan.keeps_sums:
        (solver.conjugate_gradient if plan.config.solver == "cg" else solver.schulz)(plan, state)
    return bool(dot(state.theta, state.theta) < plan.tuning.largest_theta_squared)
