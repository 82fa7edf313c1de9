"""Insulin that neither logged carbs nor a high explain implies food that nobody logged.

Or it never went in. Either way it would make insulin look weak, so the hours after it count less.
"""

from glucofir.pyref.floating.learn.plan import LearnPlan
from glucofir.pyref.floating.learn.state import FIRST_GUT, LearnState
from glucofir.pyref.interface import CARBS, INSULIN
from glucofir.pyref.kernels import Array, Real, at_least, at_most, snap


def expect_food(plan: LearnPlan, state: LearnState) -> None:
    variance = plan.uncovered_variance * (state.uncovered * state.uncovered)
    state.covariance[FIRST_GUT, FIRST_GUT] += snap(variance)


def cover_share(plan: LearnPlan, state: LearnState) -> Real:
    """How far a reading counts, for the insulin that is uncovered."""
    x = state.uncovered * plan.per_half_weight
    square = snap(x * x)
    return 1 / (1 + square * square)


def reading_share(plan: LearnPlan, state: LearnState, level: Real) -> Real:
    """Near a low, food goes unlogged too."""
    tuning = plan.tuning.readings
    low = at_least(tuning.low_mmol - level, 0)
    return (tuning.weight * cover_share(plan, state)) / (1 + tuning.low_discount * (low * low))


def note_cover(plan: LearnPlan, state: LearnState, doses: Array) -> None:
    """Carbs may be logged before their bolus or after it. A slip counts as the largest dose."""
    tuning, largest = plan.tuning.cover, plan.tuning.whitener.largest_dose
    if doses[CARBS] > tuning.mistyped_g * state.scales[CARBS]:
        state.uncovered, state.waiting = at_least(state.uncovered, largest), plan.real(0)
        return
    correction = tuning.insulin_per_mmol * at_least(state.glucose - tuning.target_mmol, 0)
    excess = at_least((at_most(doses[INSULIN], largest) - tuning.free_insulin) - correction, 0)
    uncovered = plan.uncovered_kept * state.uncovered + excess
    meal = tuning.insulin_per_carbs * at_most(doses[CARBS], largest)
    waiting = plan.waiting_kept * state.waiting + meal
    matched = at_most(uncovered, waiting)
    state.uncovered, state.waiting = snap(uncovered - matched), snap(waiting - matched)
