"""How much stronger insulin may be than was learned."""

from glucofir.pyref.floating.learn.budget import current_sizes
from glucofir.pyref.floating.learn.plan import LearnPlan
from glucofir.pyref.floating.learn.state import LearnState
from glucofir.pyref.floating.trust.intervals import interval_factor, variance_along
from glucofir.pyref.floating.trust.verdict import log_bias
from glucofir.pyref.interface import INSULIN
from glucofir.pyref.kernels import Real, at_least, at_most


def stronger_insulin(plan: LearnPlan, state: LearnState) -> Real:
    """The top of the drop's interval over the drop, at the time of the prior's peak."""
    tuning, size = plan.tuning.intervals, current_sizes(plan, state)[INSULIN]
    relative = at_least(variance_along(plan, state, plan.drop_slope), 0) / (size * size)
    bias = log_bias(plan, state) * tuning.size_bias[INSULIN]
    return at_most(interval_factor(plan, relative, bias), tuning.strongest)
