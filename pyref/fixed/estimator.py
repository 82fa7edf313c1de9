"""The integer estimator: the hooks of `api`."""

from glucofir.pyref.api.structs import Record
from glucofir.pyref.fixed.base import is_sound, scrub
from glucofir.pyref.fixed.checks import (
    doses_are_valid,
    known_profile,
    known_sample,
    profile_is_valid,
    sample_is_valid,
)
from glucofir.pyref.fixed.forecast.outlook import follow_forecast, forecast, risk
from glucofir.pyref.fixed.learn.cascade import advance_cascades
from glucofir.pyref.fixed.learn.intake import Moment, note_sample
from glucofir.pyref.fixed.learn.learner import follow_recent, learn_reading, observe, top_up_prior
from glucofir.pyref.fixed.learn.portions import learn_share, note_portion
from glucofir.pyref.fixed.learn.whitener import note_cover
from glucofir.pyref.fixed.marks import adopt_marks, write_marks
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.responses import fill_curves
from glucofir.pyref.fixed.start import change_profile, recall_profile, start
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.fixed.trust.evidence import count_evidence
from glucofir.pyref.fixed.trust.summary import report_progress, summarise
from glucofir.pyref.interface import Status

__all__ = [
    "adopt_marks",
    "change_profile",
    "doses_are_valid",
    "fill_curves",
    "forecast",
    "is_sound",
    "known_profile",
    "known_sample",
    "learning",
    "profile_is_valid",
    "recall_profile",
    "risk",
    "sample_is_valid",
    "scrub",
    "start",
    "summarise",
    "take",
    "write_marks",
]


def learn_responses(plan: FixedPlan, state: FixedState, now: Moment) -> bool:
    """Returns whether the estimate is still sound."""
    advance_cascades(plan, state, now)
    note_portion(plan, state, now)
    seen = observe(plan, state, now)
    learn_share(plan, state, seen)
    follow_recent(plan, state, seen, now)
    along_entry = top_up_prior(plan, state)
    along_phi = learn_reading(plan, state, seen)
    count_evidence(plan, state, now, seen.surprise)
    note_cover(plan, state, now)
    return along_phi and along_entry


def take(plan: FixedPlan, state: FixedState, sample: Record, skipped: int) -> bool:
    now = note_sample(plan, state, sample, skipped)
    sound = learn_responses(plan, state, now)
    follow_forecast(plan, state, now.reading)
    return sound


def learning(plan: FixedPlan, state: FixedState, out: Record) -> Status:
    return Status.OK if report_progress(plan, state, out) else Status.FAULT
