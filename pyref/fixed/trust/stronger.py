"""How much stronger insulin may be than was learned."""

from glucofir.pyref.fixed.arithmetic import words
from glucofir.pyref.fixed.learn.learner import current_size
from glucofir.pyref.fixed.logarithms import bits, log_of
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.fixed.trust.intervals import interval_factor, log_bias
from glucofir.pyref.fixed.vectors import dot
from glucofir.pyref.interface import INSULIN


def stronger_insulin(plan: FixedPlan, state: FixedState) -> int:
    """The top of the drop's interval over the drop, at the time of the prior's peak, in Q16."""
    table = plan.tables.drop_variance
    along = dot(words(state.inverse[: len(table.values)]), table.values)
    variance = log_of(max(along, 0)) + (state.growth >> 12) - bits(13 + table.bits)
    relative = variance - 2 * current_size(plan, state, INSULIN)
    bias = plan.tables.size_biases[INSULIN] + log_bias(plan, state)
    return 16 * min(interval_factor(plan, relative, bias), plan.intervals.strongest)
