"""How much stronger insulin may be than was learned."""

from glucofir.pyref.fixed.arithmetic import fixed
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.floating.trust.stronger import USUAL_FACTOR


def stronger_insulin(plan: FixedPlan, state: FixedState) -> int:
    return fixed(USUAL_FACTOR)
