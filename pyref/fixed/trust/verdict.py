"""Whether to trust the read-outs."""

from glucofir.pyref.api.structs import Record
from glucofir.pyref.fixed.arithmetic import ONE, long_product, product
from glucofir.pyref.fixed.learn.portions import is_mislogged
from glucofir.pyref.fixed.logarithms import bits, log_of, scaled
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.responses import response_at
from glucofir.pyref.fixed.state import (
    BOLUSES,
    LONE_BOLUSES,
    MEAL_SIZES,
    MEAL_SURPRISES,
    MEALS,
    STEPS,
    SUM_G,
    SUM_GG,
    SUM_U,
    SUM_UG,
    SUM_UU,
    FixedState,
)
from glucofir.pyref.fixed.trust.intervals import Shape, log_bias, size_intervals, timing_intervals
from glucofir.pyref.interface import CARBS, INSULIN, Doubt


def half_days(plan: FixedPlan, state: FixedState) -> int:
    """Half of the days in memory."""
    return int(long_product(int(state.evidence[STEPS]), plan.trust.days_a_step)) >> 1


def lacking(plan: FixedPlan, state: FixedState) -> Doubt:
    needed = max(half_days(plan, state), ONE)
    doubts = Doubt.TOO_FEW_DAYS if state.evidence[STEPS] < plan.trust.trusted_steps else Doubt(0)
    if state.evidence[BOLUSES] < needed:
        doubts |= Doubt.NO_BOLUSES
    if state.evidence[MEALS] < needed:
        doubts |= Doubt.NO_MEALS
    return doubts


def follows_glucose(plan: FixedPlan, state: FixedState) -> bool:
    """Whether small doses are correlated with glucose, as in a closed loop."""
    sums = state.evidence.tolist()
    steps = log_of(sums[STEPS]) - bits(16)
    u, g = (scaled(sums[i], -steps, 15) for i in (SUM_U, SUM_G))
    uu, gg, ug = (scaled(sums[i], bits(6) - steps, 24) for i in (SUM_UU, SUM_GG, SUM_UG))
    both = ug - ((u * g) >> 8)
    covariance = log_of(both) - bits(15)
    variances = log_of(uu - ((u * u) >> 8)) + log_of(gg - ((g * g) >> 7)) - bits(31)
    correlated = 2 * covariance > plan.trust.log_closed_loop + variances
    return both > 0 and covariance + 2 * steps > plan.trust.log_least_feedback and correlated


def clocks_disagree(plan: FixedPlan, state: FixedState, carbs: Shape) -> bool:
    """Glucose rises before meals are logged, or not until long after."""
    c, sums = plan.trust, state.evidence.tolist()
    late = sums[MEAL_SURPRISES] > product(sums[MEAL_SIZES], c.late_entries)
    onset = response_at(plan, carbs.model, c.onset_lag)
    return bool(late or onset < product(carbs.height, c.early_entries))


def assess(plan: FixedPlan, state: FixedState, shapes: list[Shape], balance: Record) -> Doubt:
    """Fill in the intervals, which a closed loop widens, and find what stands against them."""
    c, insulin = plan.trust, shapes[INSULIN]
    bias = c.log_closed_loop_bias if follows_glucose(plan, state) else 0
    variance = size_intervals(plan, state, shapes, balance, bias + log_bias(plan, state))
    for shape in shapes:
        timing_intervals(plan, state, shape, bias)

    vague = variance > c.log_vague_variance or insulin.size["prior_share_ppm"] > c.vague_prior_ppm
    if doubts := lacking(plan, state):
        return doubts
    if state.evidence[LONE_BOLUSES] < (half_days(plan, state) if vague else ONE):
        doubts |= Doubt.BOLUSES_FOLLOW_CARBS
    elif vague:
        doubts |= Doubt.INPUTS_EXPLAIN_LITTLE
    if insulin.peak_lag < c.early_lag:
        doubts |= Doubt.EARLY_PEAK
    if is_mislogged(plan, state):
        doubts |= Doubt.CARBS_MISLOGGED
    return doubts | Doubt.CLOCKS_DISAGREE if clocks_disagree(plan, state, shapes[CARBS]) else doubts
