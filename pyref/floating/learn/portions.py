"""A meal's bolus is a second opinion on its size.

People bolus for what they see on the plate, and may log something else. A large bolus then tells
of a large meal, and least squares would blame the rise that follows on weak insulin. So the carbs
that a bolus implies beyond the log, its surplus, count as eaten in part. That share is learned: it
stays near zero for someone whose doses stray but whose log is right. No forecast sees the surplus.
"""

from glucofir.pyref.common.evidence import boluses_in
from glucofir.pyref.common.inputs import cascade_later, regress, stage_sum, stages_of
from glucofir.pyref.common.intake import count_down
from glucofir.pyref.common.state import Observation
from glucofir.pyref.floating.learn.plan import LearnPlan
from glucofir.pyref.floating.learn.state import LearnState
from glucofir.pyref.interface import CARBS, INSULIN
from glucofir.pyref.kernels import Array, Real, at_least, at_most, clamp, snap


def forget_portions(state: LearnState) -> None:
    state.meal_open, state.surplus[:] = 0, 0


def close_meal(plan: LearnPlan, state: LearnState) -> None:
    """Only a meal with both carbs and a bolus tells of the usual ratio."""
    if state.meal[INSULIN] > 0 and state.meal[CARBS] > 0:
        state.past_meals = plan.tuning.portions.meal_kept * state.past_meals + state.meal
    state.meal[:] = 0


def meal_surplus(plan: LearnPlan, state: LearnState) -> Real:
    """Of the open meal, at this person's usual ratio. There is none until both have come."""
    tuning, (bolus, carbs) = plan.tuning.portions, state.meal
    usual = tuning.first_meal + state.past_meals
    implied = (bolus * usual[CARBS]) / usual[INSULIN]
    return at_most(implied - carbs, tuning.largest_surplus * carbs) if bolus > 0 else plan.real(0)


def note_portion(plan: LearnPlan, state: LearnState, doses: Array, level: Real) -> None:
    """Doses that follow each other closely, in any order, make one meal."""
    tuning, largest = plan.tuning.portions, plan.tuning.whitener.largest_dose
    correction = tuning.insulin_per_mmol * at_least(level - plan.tuning.cover.target_mmol, 0)
    bolus = boluses_in(plan, doses) * at_least(at_most(doses[INSULIN], largest) - correction, 0)
    if state.meal_open == 0:
        close_meal(plan, state)
    state.meal_open = count_down(state.meal_open, plan.meal_steps)
    state.surplus = cascade_later(state.surplus, plan.step_impulses[CARBS])
    if bolus > 0 or doses[CARBS] > 0:
        before = meal_surplus(plan, state)
        state.meal[INSULIN] += bolus
        state.meal[CARBS] += at_most(doses[CARBS], largest)
        state.surplus[0] += snap(meal_surplus(plan, state) - before)
        state.meal_open = plan.meal_steps


def regress_on_eaten(plan: LearnPlan, state: LearnState) -> tuple[Array, Real, Real]:
    """φ and y with the surplus's share added to the carbs, and the prior's response to it all."""
    terms = state.cascade.copy()
    carbs = stages_of(plan, terms)[CARBS]
    carbs[:] = snap(carbs + state.eaten_share * state.surplus)
    effect = stage_sum(stages_of(plan, plan.mean)[CARBS], state.surplus)
    return *regress(plan, state, terms), snap(effect)


def learn_share(plan: LearnPlan, state: LearnState, seen: Observation, effect: Real) -> None:
    """Recursive least squares of one unknown, on the whitened effect of the surplus."""
    tuning, pull = plan.tuning.portions, snap(seen.weight * effect)
    state.share_precision = snap(plan.config.forgetting * state.share_precision + pull * effect)
    move = snap(pull * seen.error) / (tuning.first_precision + state.share_precision)
    state.eaten_share = snap(clamp(state.eaten_share + move, *tuning.shares))
