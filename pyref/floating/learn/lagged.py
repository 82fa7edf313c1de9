"""The correlation equations with P lags, on whitened readings.

The weighted means of φ and y over 20 minutes make one row. Its instrument z is not whitened: each
input less its usual dose at lags 0 to P, a tail of older ones, and the level and the rhythm. The
unknown is still θ.
"""

import numpy as np

from glucofir.pyref.common.learning import correlate, solve
from glucofir.pyref.common.normal_equations import refresh_hessian
from glucofir.pyref.common.solver import schulz
from glucofir.pyref.common.state import Observation
from glucofir.pyref.common.weight import update_weight
from glucofir.pyref.config import TAIL
from glucofir.pyref.floating.learn.plan import LearnPlan
from glucofir.pyref.floating.learn.state import LearnState
from glucofir.pyref.kernels import Array, at_least, axpy, in_turn, scale, snap, symmetric_identity


def advance_line(line: Array, kept: float, dose: Array) -> None:
    """What leaves the last lag goes on through the tail. Cut off, a response would look weak."""
    first, left = len(line) - TAIL, line.dtype.type(kept)
    line[first] = snap(left * line[first] + line[first - 1])
    for stage in range(first + 1, len(line)):
        line[stage] = snap(left * line[stage] + (1 - left) * line[stage - 1])
    line[:first] = np.append(dose, line[: first - 1])


def close_row(plan: LearnPlan, state: LearnState) -> tuple[Observation, Array]:
    """The row's means, and its instrument."""
    config, tuning, weight = plan.config, plan.tuning.lags, state.row_weight
    share = 1 / at_least(weight, tuning.least_weight)
    row = Observation(scale(share, state.row_phi), snap(share * state.row_y), plan.real(0), weight)
    # With their mean left in, steady doses would make Q too lopsided for float32.
    unusual = snap(state.row_doses - state.usual_doses)
    state.usual_doses = snap(state.usual_doses + plan.usual_rate * unusual)
    for line, kept, dose in zip(state.lines, plan.tails_kept, unusual, strict=True):
        advance_line(line, kept, dose)
    clock = tuning.clock_scale * row.phi[config.weights : config.unknowns]
    z = np.zeros(plan.m, plan.real)
    z[: config.instruments] = np.append(state.lines, clock)
    state.row_phi[:] = state.row_doses[:] = state.row_y = state.row_weight = plan.real(0)
    return row, z


def renew_priors(plan: LearnPlan, state: LearnState) -> None:
    """H fades as a whole, but its priors must not."""
    config = plan.config
    diagonal = symmetric_identity(plan.n, config.unknowns, 1)
    state.hessian = np.where(diagonal > 0, state.hessian + plan.hessian_top_up, state.hessian)
    if config.beta:
        state.hessian += plan.hessian_lost * plan.drift_hessian


def do_chore(plan: LearnPlan, state: LearnState) -> bool:
    """Each of these can cost as much as a pass over Q⁻¹, and θ moves only over days. So rows take
    them in turn. Returns whether the estimate is still sound."""
    chore = in_turn(state.chore, plan.chores)
    state.chore = chore + 1
    if chore == plan.chores - 1:
        return solve(plan, state)
    (schulz if chore else refresh_hessian)(plan, state)
    return True


def add_to_row(plan: LearnPlan, state: LearnState, seen: Observation, doses: Array) -> bool:
    """A full row goes into the equations. Returns whether the estimate is still sound."""
    state.row_phi = axpy(state.row_phi, seen.weight, seen.phi)
    state.row_y = snap(state.row_y + seen.weight * seen.y)
    state.row_weight += seen.weight
    state.row_doses += doses
    state.row_phase = in_turn(in_turn(state.row_phase, plan.row_steps) + 1, plan.row_steps)
    if state.row_phase:
        return True
    row, z = close_row(plan, state)
    entry = in_turn(state.z_turn, plan.config.instruments)
    state.z_turn = entry + 1
    change = update_weight(plan, state.z_inverse, z, row.weight, entry)
    renew_priors(plan, state)
    correlate(plan, state, z, row, change)
    return do_chore(plan, state) and change.definite
