"""The state before anything is learned."""

import numpy as np

from glucofir.pyref.api.structs import Record, only
from glucofir.pyref.common.inputs import input_scales
from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.state import CommonState
from glucofir.pyref.kernels import padded, snap, symmetric_identity


def keep_profile(state: CommonState, profile: Record) -> None:
    state.profile = snap(np.array([profile]).view(state.profile.dtype))


def recall_profile(plan: CommonPlan, state: CommonState) -> Record:
    return only(state.profile.copy().view(plan.api.profile))


def start_sums(plan: CommonPlan, state: CommonState) -> None:
    """All that θ is learned from, and the evidence for it."""
    config = plan.config
    for field in plan.fields:
        if field.name in plan.SUMS:
            setattr(state, field.name, 0)
    # Q = δI
    state.q_inverse = symmetric_identity(padded(plan.q_count), plan.q_count, plan.per_q_ridge)
    if plan.lagged and plan.preconditioned:
        state.z_inverse = symmetric_identity(plan.m, config.instruments, plan.per_q_ridge)
    if plan.lagged:
        # H = αI + βΦ⁻¹
        ridge = symmetric_identity(plan.n, config.unknowns, config.alpha).astype(plan.real)
        state.hessian = ridge + (plan.drift_hessian if config.beta else 0)
    if config.solver == "schulz":
        state.inverse = np.diag(np.arange(plan.n) < config.unknowns)


def start_stages(plan: CommonPlan, state: CommonState, profile: Record) -> None:
    keep_profile(state, profile)
    state.scales = input_scales(plan, profile["daily_insulin_u"])
    state.resting = state.glucose = profile["resting_glucose_mmol"]
    state.noise = plan.real(plan.tuning.start_noise)
    state.noise_count = plan.real(plan.tuning.start_noise_count)
    state.missing = plan.pause_steps  # the doses before the first sample are unknown
    start_sums(plan, state)
