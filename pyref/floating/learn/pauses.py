"""Learning pauses for as long as unknown doses may matter, and says why."""

from glucofir.pyref.api.structs import Record
from glucofir.pyref.common.checks import has
from glucofir.pyref.common.inputs import stages_of
from glucofir.pyref.common.intake import count_down, in_scale
from glucofir.pyref.floating.learn.cover import cover_share
from glucofir.pyref.floating.learn.plan import LearnPlan
from glucofir.pyref.floating.learn.state import LearnState
from glucofir.pyref.interface import UNKNOWN_CARBS, UNKNOWN_INSULIN, Pause
from glucofir.pyref.kernels import at_least

TIMED_PAUSES = int(Pause.STARTING | Pause.SKIPPED | Pause.NO_INSULIN | Pause.NO_CARBS)


def note_pause(plan: LearnPlan, state: LearnState, sample: Record, skipped: int) -> None:
    """A short gap is unlikely to hide a dose, so the pause grows with what is unknown."""
    longest = plan.pause_steps
    of_doses = Pause.NO_INSULIN if has(sample, UNKNOWN_INSULIN) else 0
    of_doses |= Pause.NO_CARBS if has(sample, UNKNOWN_CARBS) else 0
    unknown = min(skipped, longest) + bool(of_doses)
    if not unknown:
        state.pause = count_down(state.pause, longest)
        return
    pause = min(state.pause, longest) + plan.tuning.gaps.pause_per_step * unknown
    earlier = state.pauses if state.pause > 0 and pause < longest else 0
    state.pauses = earlier | int(of_doses | (Pause.SKIPPED if skipped else 0))
    state.pause = min(pause, longest)


def watch_for_lost_bolus(plan: LearnPlan, state: LearnState, unknown_insulin: bool) -> None:
    """A meal beside a gap, with no bolus in sight, gets the whole pause after all."""
    tuning, (insulin, carbs) = plan.tuning.gaps, stages_of(plan, state.cascade)[:, 0]
    is_due = state.watch == 1 and not unknown_insulin
    if is_due and carbs > tuning.least_meal + tuning.carbs_per_insulin * at_least(insulin, 0):
        state.pause = plan.pause_steps
    steps = plan.watch_steps
    state.watch = steps if unknown_insulin else count_down(state.watch, steps)


def report_progress(plan: LearnPlan, state: LearnState, out: Record) -> None:
    pauses = state.pauses & TIMED_PAUSES if state.pause > 0 else 0
    if state.flat > plan.stuck_steps:
        pauses |= Pause.SENSOR_STUCK
    elif state.reading_age > plan.fresh_steps:
        pauses |= Pause.NO_READING
    elif not in_scale(plan, state.glucose):
        pauses |= Pause.SENSOR_PINNED
    out["learning"], out["pauses"] = not pauses, pauses
    out["pause_minutes"] = min(state.pause, plan.pause_steps) * plan.config.step_minutes
    if not pauses:
        settled = plan.tuning.whitener.settling_weight if state.settling > 0 else 1.0
        out["weight"] = settled * cover_share(plan, state)
