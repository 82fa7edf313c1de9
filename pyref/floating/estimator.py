"""The floating-point estimator: the hooks of `api`, from the whitener and its own stages."""

from glucofir.pyref.api.structs import Record
from glucofir.pyref.common import marks
from glucofir.pyref.common.checks import (
    doses_are_valid,
    has,
    known_profile,
    known_sample,
    profile_is_valid,
    sample_is_valid,
)
from glucofir.pyref.common.correlations import update_exact
from glucofir.pyref.common.curves import fill_curves
from glucofir.pyref.common.health import are_sane, is_sound, scrub
from glucofir.pyref.common.intake import count_down, note_doses, note_reading, note_time
from glucofir.pyref.common.learning import noise_rate, solve
from glucofir.pyref.common.marks import follow_profile, write_marks
from glucofir.pyref.common.start import recall_profile, start_stages
from glucofir.pyref.common.summary import conclude, find_figures, lacking
from glucofir.pyref.floating.forecast.doses import take_responses
from glucofir.pyref.floating.forecast.following import follow_forecast, start_forecast
from glucofir.pyref.floating.forecast.outlook import forecast, risk
from glucofir.pyref.floating.forecast.state import ForecastState
from glucofir.pyref.floating.learn.bounds import current_model
from glucofir.pyref.floating.learn.budget import current_sizes, update_estimate
from glucofir.pyref.floating.learn.cover import expect_food, note_cover, reading_share
from glucofir.pyref.floating.learn.lagged import add_to_row
from glucofir.pyref.floating.learn.pauses import note_pause, report_progress, watch_for_lost_bolus
from glucofir.pyref.floating.learn.portions import forget_portions, learn_share, note_portion
from glucofir.pyref.floating.learn.recent import fade_recent, follow_recent, read_recent
from glucofir.pyref.floating.learn.state import GLUCOSE
from glucofir.pyref.floating.learn.whitener import forget_residual, start_whitener, whiten
from glucofir.pyref.floating.plan import FloatingPlan
from glucofir.pyref.floating.trust.clocks import clocks_disagree, note_entry
from glucofir.pyref.floating.trust.verdict import assess, count_evidence
from glucofir.pyref.interface import CARBS, INSULIN, UNKNOWN_INSULIN, Doubt, Flag, Pause, Status
from glucofir.pyref.kernels import Array, Real, at_least, power, snap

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


def start(plan: FloatingPlan, state: ForecastState, profile: Record) -> None:
    start_stages(plan, state, profile)
    # The doses before the first sample are unknown.
    state.pause, state.pauses = plan.pause_steps, Pause.STARTING
    start_whitener(plan, state)
    start_forecast(plan, state)


def change_profile(plan: FloatingPlan, state: ForecastState, profile: Record) -> None:
    follow_profile(plan, state, profile)  # the resting level is learned
    take_responses(plan, state)


def adopt_marks(plan: FloatingPlan, state: ForecastState, given: bytes) -> None:
    marks.adopt_marks(plan, state, given)
    take_responses(plan, state)


def forget_level(plan: FloatingPlan, state: ForecastState) -> None:
    """The next reading may lie anywhere, and says nothing of the gut."""
    variance = state.covariance[GLUCOSE, GLUCOSE]
    state.covariance[GLUCOSE, GLUCOSE] = at_least(variance, plan.tuning.whitener.unknown_variance)


def catch_up(plan: FloatingPlan, state: ForecastState, skipped: int) -> None:
    """After a short gap the recent past still holds."""
    fade_recent(state, power(plan.real(plan.recent_kept), skipped))
    if skipped > plan.short_gap_steps:
        forget_residual(plan, state)
        forget_portions(state)
        state.uncovered = state.waiting = plan.real(0)
    else:
        forget_level(plan, state)


def note_sensor(plan: FloatingPlan, state: ForecastState, sample: Record) -> None:
    """The jump at a calibration or a new sensor is no trend."""
    new_sensor, longest = has(sample, Flag.NEW_SENSOR), plan.settling_steps
    state.settling = longest if new_sensor else count_down(state.settling, longest)
    if has(sample, Flag.NEW_SENSOR | Flag.CALIBRATION):
        (forget_residual if new_sensor else forget_level)(plan, state)


def learn_responses(plan: FloatingPlan, state: ForecastState, doses: Array, level: Real) -> bool:
    """`level` is the reading before this sample. Returns whether the estimate is still sound."""
    note_portion(plan, state, doses, level)
    expect_food(plan, state)
    seen, effect = whiten(plan, state, doses, level, noise_rate(plan, state))
    share = plan.real(0) if state.pause > 0 else reading_share(plan, state, level)
    seen, sizes = seen._replace(weight=snap(seen.weight * share)), current_sizes(plan, state)
    learn_share(plan, state, seen, effect)
    follow_recent(plan, state, seen, sizes[INSULIN])
    seen, definite = update_estimate(plan, state, seen, sizes)
    if plan.lagged:
        return add_to_row(plan, state, seen, doses) and definite
    if plan.keeps_sums:
        update_exact(plan, state, seen.phi, seen)
    return definite and solve(plan, state)


def take(plan: FloatingPlan, state: ForecastState, sample: Record, skipped: int) -> bool:
    note_time(plan, state, sample, skipped)
    if skipped:
        catch_up(plan, state, skipped)
    note_pause(plan, state, sample, skipped)
    watch_for_lost_bolus(plan, state, skipped > 0 or has(sample, UNKNOWN_INSULIN))
    note_sensor(plan, state, sample)
    glucose_before = state.glucose
    span = note_reading(plan, state, sample, skipped)
    doses = note_doses(plan, state, sample)
    sound = learn_responses(plan, state, doses, glucose_before)
    count_evidence(plan, state, doses)
    note_entry(plan, state, doses)
    note_cover(plan, state, doses)
    follow_forecast(plan, state, sample, state.glucose - glucose_before, span, skipped)
    return sound


def summarise(plan: FloatingPlan, state: ForecastState, out: Record) -> bool:
    model = current_model(plan, state)
    shapes = find_figures(plan, state, model, out)
    doubts = assess(plan, state, model.weights, shapes, out["balance_g_per_u"])
    if not lacking(plan, state) and clocks_disagree(plan, state, model.weights, shapes[CARBS]):
        doubts |= Doubt.CLOCKS_DISAGREE
    if shapes[INSULIN].size["known"]:
        read_recent(plan, state, out["recent_sensitivity"])
    return conclude(state, doubts, out)


def learning(plan: FloatingPlan, state: ForecastState, out: Record) -> Status:
    report_progress(plan, state, out)
    sane = are_sane(out["weight"]) if plan.config.guard else is_sound(plan, state)
    return Status.OK if sane else Status.FAULT
