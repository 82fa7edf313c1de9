"""How much stronger insulin may be than was learned."""

from glucofir.pyref.floating.learn.plan import LearnPlan
from glucofir.pyref.floating.learn.state import LearnState
from glucofir.pyref.kernels import Real

USUAL_FACTOR = 1.4


def stronger_insulin(plan: LearnPlan, state: LearnState) -> Real:
    return plan.real(USUAL_FACTOR)
