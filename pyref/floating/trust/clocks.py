"""Doses that are stamped an hour off make insulin look a third weaker, and leave two signs."""

from glucofir.pyref.common.responses import response_at
from glucofir.pyref.common.summary import Shape
from glucofir.pyref.floating.learn.plan import LearnPlan
from glucofir.pyref.floating.learn.state import (
    MEAL_SIZES,
    MEAL_SURPRISES,
    SMOOTHED,
    VARIANCE,
    LearnState,
)
from glucofir.pyref.interface import CARBS
from glucofir.pyref.kernels import Array, at_least, at_most, clamp, snap


def note_entry(plan: LearnPlan, state: LearnState, doses: Array) -> None:
    """Count how far glucose had risen, unexplained, by the time that a meal was logged."""
    if doses[CARBS] > 0 and state.pause == 0 and state.reading_age <= plan.fresh_steps:
        tuning, least, drift = plan.tuning.clocks, plan.tuning.whitener.least_noise, state.drift
        usual = at_least(drift[VARIANCE] * state.slow_noise, least)
        square = snap(drift[SMOOTHED] * abs(drift[SMOOTHED])) / usual
        surprise = snap(clamp(square, -tuning.largest_surprise, tuning.largest_surprise))
        meal, evidence = at_most(doses[CARBS], tuning.largest_meal), state.evidence
        evidence[MEAL_SIZES] += meal
        evidence[MEAL_SURPRISES] = snap(evidence[MEAL_SURPRISES] + meal * surprise)


def clocks_disagree(plan: LearnPlan, state: LearnState, weights: Array, carbs: Shape) -> bool:
    """Glucose rises before meals are logged, or not until long after."""
    tuning, evidence = plan.tuning.clocks, state.evidence
    onset = response_at(plan, weights, CARBS, plan.onset_lag)
    late = evidence[MEAL_SURPRISES] > tuning.late_entries * evidence[MEAL_SIZES]
    return bool(late or onset < tuning.early_entries * carbs.height)
