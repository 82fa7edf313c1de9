"""Counts of what the estimate rests on, from which `trusted` is judged."""

from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.state import BOLUSES, MEALS, CommonState
from glucofir.pyref.interface import CARBS, INSULIN
from glucofir.pyref.kernels import Array, Real, at_least, at_most, mix


def boluses_in(plan: CommonPlan, doses: Array) -> Real:
    return plan.real(doses[INSULIN] > plan.tuning.smallest_bolus)


def meals_in(plan: CommonPlan, doses: Array) -> Real:
    return plan.real(doses[CARBS] > plan.tuning.smallest_meal)


def evidence_kept(plan: CommonPlan, state: CommonState) -> float:
    """A gap ages the evidence only once the new clock has held, so one wrong date costs nothing."""
    if state.pause > 0 or state.away < plan.tuning.absence_steps:
        return plan.config.forgetting
    state.away -= plan.tuning.absence_steps
    return plan.absence_kept


def add_evidence(plan: CommonPlan, state: CommonState, more: Array) -> None:
    """`more` counts only while learning. A kind of dose that was ever seen stays so."""
    learning = plan.real(state.pause == 0 and state.reading_age <= plan.fresh_steps)
    evidence, least = state.evidence, 2 * plan.tuning.least_evidence
    floors = {kind: at_most(evidence[kind], least) for kind in (BOLUSES, MEALS)}
    state.evidence = mix(evidence_kept(plan, state), evidence, learning, more)
    for kind, floor in floors.items():
        evidence[kind] = at_least(evidence[kind], floor)
