"""The published method: the hooks of `api`, from the shared stages."""

import numpy as np

from glucofir.pyref.api.structs import Record
from glucofir.pyref.common import correlations, normal_equations, solver
from glucofir.pyref.common.checks import (
    doses_are_valid,
    known_profile,
    known_sample,
    profile_is_valid,
    sample_is_valid,
)
from glucofir.pyref.common.curves import fill_curves
from glucofir.pyref.common.evidence import add_evidence, boluses_in, meals_in
from glucofir.pyref.common.forecast import add_doses, fill_outlook
from glucofir.pyref.common.health import is_sound, scrub
from glucofir.pyref.common.inputs import current_terms, join_lags, regress
from glucofir.pyref.common.intake import count_down, note_doses, note_reading, note_time
from glucofir.pyref.common.learning import correlate, next_ridge_entry, noise_rate, solve
from glucofir.pyref.common.marks import adopt_marks, follow_profile, write_marks
from glucofir.pyref.common.responses import next_response
from glucofir.pyref.common.start import recall_profile, start_stages
from glucofir.pyref.common.state import BOLUSES, DAYS, MEALS, CommonState, Observation
from glucofir.pyref.common.summary import conclude, find_figures, lacking
from glucofir.pyref.common.weight import update_weight
from glucofir.pyref.interface import INSULIN, Doubt
from glucofir.pyref.kernels import Array, Real, dot, scale, snap
from glucofir.pyref.paper.model import current_model
from glucofir.pyref.paper.plan import PaperPlan
from glucofir.pyref.paper.prediction import predict

__all__ = [
    "adopt_marks",
    "change_profile",
    "current_model",
    "doses_are_valid",
    "fill_curves",
    "forecast",
    "is_sound",
    "known_profile",
    "known_sample",
    "profile_is_valid",
    "recall_profile",
    "sample_is_valid",
    "scrub",
    "start",
    "summarise",
    "take",
    "write_marks",
]


def start(plan: PaperPlan, state: CommonState, profile: Record) -> None:
    start_stages(plan, state, profile)


def change_profile(plan: PaperPlan, state: CommonState, profile: Record) -> None:
    state.resting = profile["resting_glucose_mmol"]
    follow_profile(plan, state, profile)


def count_evidence(plan: PaperPlan, state: CommonState, doses: Array) -> None:
    more = np.zeros_like(state.evidence)
    more[DAYS] = plan.step_days
    more[BOLUSES], more[MEALS] = boluses_in(plan, doses), meals_in(plan, doses)
    add_evidence(plan, state, more)


def observe(plan: PaperPlan, state: CommonState, rate: Real) -> Observation:
    """White noise of a fixed size σ. Its true variance is tracked for the forecast's band alone."""
    phi, y = regress(plan, state, current_terms(plan, state))
    # e = y − φᵀθ
    error = snap(y - dot(phi, state.theta))
    state.noise = snap(state.noise + rate * (error * error - state.noise))
    per_noise = plan.per_noise
    y, error = snap(per_noise * y), snap(per_noise * error)
    return Observation(scale(per_noise, phi), y, error, plan.real(state.reading_age == 0))


def absorb(plan: PaperPlan, state: CommonState, seen: Observation, entry: int) -> bool:
    """Add an observation to Q⁻¹ and the sums. Returns whether Q⁻¹ is still sound."""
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
        correlate(plan, state, z, seen, change)
        normal_equations.refresh_hessian(plan, state)
    elif plan.keeps_sums:
        correlations.update_exact(plan, state, z, seen)
    else:
        solver.recursive_step(plan, state, seen.error, change, entry)
    return change.definite


def accumulate(plan: PaperPlan, state: CommonState) -> bool:
    seen = observe(plan, state, noise_rate(plan, state))
    return absorb(plan, state, seen, next_ridge_entry(plan, state))


def take(plan: PaperPlan, state: CommonState, sample: Record, skipped: int) -> bool:
    """A step after a gap catches up instead of learning, so it never costs more."""
    unknown = note_time(plan, state, sample, skipped)
    state.pause = plan.pause_steps if unknown else count_down(state.pause, plan.pause_steps)
    note_reading(plan, state, sample, skipped)
    count_evidence(plan, state, note_doses(plan, state, sample))
    return skipped > 0 or (accumulate(plan, state) and solve(plan, state))


def points_wrong_way(plan: PaperPlan, weights: Array, which: int) -> bool:
    """Whether insulin mostly raises glucose, or carbs mostly lower it: in all, or in 4 hours."""
    values = next_response(plan, weights, which, plan.shapes.searched_lags()[which])
    areas = np.add.accumulate(-values if which == INSULIN else values)
    return bool(areas[-1] < 0 or areas[plan.sign_lags[which] - 1] < 0)


def summarise(plan: PaperPlan, state: CommonState, out: Record) -> bool:
    model, doubts = current_model(plan, state), Doubt.NOT_ASSESSED | lacking(plan, state)
    for shape in find_figures(plan, state, model, out):
        if points_wrong_way(plan, model.weights, shape.which):
            doubts |= Doubt.WRONG_SIGN
            for figure in (shape.size, shape.peak, shape.duration, out["balance_g_per_u"]):
                figure["known"] = 0
    return conclude(state, doubts, out)


def forecast(plan: PaperPlan, state: CommonState, doses: Array, out: Record) -> bool:
    values, widths = predict(plan, state)
    add_doses(plan, state, doses, values)
    out["doses_missing"] = state.missing > 0
    return fill_outlook(values, widths, out)
