"""The published method: the hooks of `api`, from the shared stages."""

import numpy as np

from glucofir.pyref.api.structs import Record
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
from glucofir.pyref.common.inputs import regress
from glucofir.pyref.common.intake import note_doses, note_reading, pass_time
from glucofir.pyref.common.learning import absorb, next_ridge_entry, noise_rate, solve
from glucofir.pyref.common.marks import adopt_marks, follow_profile, write_marks
from glucofir.pyref.common.start import recall_profile, start_stages
from glucofir.pyref.common.state import BOLUSES, DAYS, MEALS, CommonState, Observation
from glucofir.pyref.common.summary import conclude, find_figures, lacking
from glucofir.pyref.interface import MINUTES_A_DAY, Doubt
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
    more[DAYS] = plan.config.step_minutes / MINUTES_A_DAY
    more[BOLUSES], more[MEALS] = boluses_in(plan, doses), meals_in(plan, doses)
    add_evidence(plan, state, more)


def observe(plan: PaperPlan, state: CommonState, rate: Real) -> Observation:
    """White noise of a fixed size σ. Its true variance is tracked for the forecast's band alone."""
    phi, y = regress(plan, state)
    # e = y − φᵀθ
    error = snap(y - dot(phi, state.theta))
    state.noise = snap(state.noise + rate * (error * error - state.noise))
    per_noise = 1 / plan.config.noise_mmol
    y, error = snap(per_noise * y), snap(per_noise * error)
    return Observation(scale(per_noise, phi), y, error, plan.real(state.reading_age == 0))


def accumulate(plan: PaperPlan, state: CommonState) -> bool:
    """Returns whether Q⁻¹ is still sound."""
    seen = observe(plan, state, noise_rate(plan, state))
    return absorb(plan, state, seen, next_ridge_entry(plan, state)).definite


def take(plan: PaperPlan, state: CommonState, sample: Record, skipped: int) -> bool:
    """A step after a gap catches up instead of learning, so it never costs more."""
    pass_time(plan, state, sample, skipped)
    note_reading(state, sample, skipped)
    count_evidence(plan, state, note_doses(plan, state, sample))
    return skipped > 0 or (accumulate(plan, state) and solve(plan, state))


def summarise(plan: PaperPlan, state: CommonState, out: Record) -> bool:
    find_figures(plan, state, current_model(plan, state), out)
    return conclude(state, Doubt.NOT_ASSESSED | lacking(plan, state), out)


def forecast(plan: PaperPlan, state: CommonState, doses: Array, out: Record) -> bool:
    values, widths = predict(plan, state)
    add_doses(plan, state, doses, values)
    return fill_outlook(values, widths, out)
