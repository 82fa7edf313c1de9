"""Counts of what the estimate rests on, from which `trusted` is judged."""

from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.state import CommonState
from glucofir.pyref.interface import CARBS, INSULIN
from glucofir.pyref.kernels import Array, Real, mix, power, scale


def boluses_in(plan: CommonPlan, doses: Array) -> Real:
    return plan.real(doses[INSULIN] > plan.tuning.smallest_bolus)


def meals_in(plan: CommonPlan, doses: Array) -> Real:
    return plan.real(doses[CARBS] > plan.tuning.smallest_meal)


def add_evidence(plan: CommonPlan, state: CommonState, more: Array) -> None:
    """`more` counts only while the estimate is learning."""
    learning = plan.real(state.pause == 0 and state.reading_age <= plan.fresh_steps)
    state.evidence = mix(plan.config.forgetting, state.evidence, learning, more)


def age_evidence(plan: CommonPlan, state: CommonState, steps: int) -> None:
    """Skipped samples leave the estimate as it was, but trust has to be earned again."""
    state.evidence = scale(power(plan.real(plan.config.forgetting), steps), state.evidence)
