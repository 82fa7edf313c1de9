"""The gradient (34) and Hessian (35), in θ.

With P, H = AᵀQ⁻¹A and both priors are kept as one matrix. Without, AᵀQ⁻¹A is simply A.
"""

from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.state import Change, CommonState, Observation
from glucofir.pyref.kernels import (
    Array,
    Real,
    axpy,
    combine_rows,
    dot,
    dot_rows,
    in_turn,
    scale,
    snap,
    symmetric_column,
    symmetric_set_column,
    symmetric_times,
    symmetric_update,
    symmetric_update_twice,
)


def z_inverse(plan: CommonPlan, state: CommonState) -> Array:
    """Q⁻¹ of the instruments."""
    inverse: Array = getattr(state, plan.z_inverse)
    return inverse


def add_sample_to_hessian(
    plan: CommonPlan, state: CommonState, seen: Observation, change: Change
) -> None:
    """A must not have the sample yet."""
    # v = φ − AᵀQ⁻¹z, with A and Q faded
    v = axpy(seen.phi, -plan.gain_to_sums, combine_rows(state.a, change.k))
    weighted = scale(seen.weight, seen.phi)
    # H ← κH + w·φφᵀ − c·vvᵀ
    minus_v = scale(-change.c, v)
    symmetric_update_twice(state.hessian, plan.hessian_kept, weighted, seen.phi, minus_v, v)


def add_ridge_to_hessian(plan: CommonPlan, state: CommonState, change: Change) -> None:
    # H ← H − d·(Aᵀq)(Aᵀq)ᵀ
    p = combine_rows(state.a, change.q)
    symmetric_update(state.hessian, 1, scale(-change.d, p), p)


def refresh_hessian(plan: CommonPlan, state: CommonState) -> None:
    """Rounding would drift H, so its columns take turns to be made afresh."""
    column = in_turn(state.column_turn, plan.config.unknowns)
    define_columns(plan, state, column, column + 1)
    state.column_turn = column + 1


def define_columns(plan: CommonPlan, state: CommonState, first: int, stop: int) -> None:
    """Columns of H from their definition."""
    # H = AᵀQ⁻¹A + βΦ⁻¹ + αI (35)
    weighted = symmetric_times(z_inverse(plan, state), state.a.T[first:stop])
    for j, column in enumerate(combine_rows(state.a, weighted), first):
        if plan.config.beta:
            column += symmetric_column(plan.drift_hessian, j)
        column[j] += plan.config.alpha
        symmetric_set_column(state.hessian, j, column)


def rebuild_hessian(plan: CommonPlan, state: CommonState) -> None:
    define_columns(plan, state, 0, plan.config.unknowns)


def hessian_times(plan: CommonPlan, state: CommonState, x: Array) -> Array:
    if plan.lagged:
        return symmetric_times(state.hessian, x)
    product = axpy(symmetric_times(state.a, x), plan.config.alpha, x)
    if plan.config.beta:
        product = axpy(product, 1, symmetric_times(plan.drift_hessian, x))
    return product


def true_curvature(plan: CommonPlan, state: CommonState, x: Array) -> Real:
    """xᵀHx from the definition of H, and so free of the drift in the H that is kept."""
    seen = snap(dot_rows(state.a, x))
    curvature = dot(seen, symmetric_times(z_inverse(plan, state), seen)) + plan.config.alpha * dot(
        x, x
    )
    if plan.config.beta:
        curvature += dot(x, symmetric_times(plan.drift_hessian, x))
    return curvature


def descent(plan: CommonPlan, state: CommonState) -> Array:
    """Minus the gradient at last step's θ, where the drift prior pulls nowhere.

    It comes from r and A, so an error in H can slow the solver but cannot move the answer.
    """
    # −∇ = AᵀQ⁻¹(r − Aθ) + α(centre − θ) (34)
    if plan.lagged:
        misfit = snap(state.r - dot_rows(state.a, state.theta))
        pull = combine_rows(state.a, symmetric_times(z_inverse(plan, state), misfit))
    else:
        pull = state.r - symmetric_times(state.a, state.theta)
    return axpy(pull, plan.config.alpha, state.centre - state.theta)
