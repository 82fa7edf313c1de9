"""How far a reading counts. The two noises are in Q22."""

from typing import NamedTuple

from glucofir.pyref.fixed.arithmetic import Words, limited, long_product, product, with_sign
from glucofir.pyref.fixed.learn.intake import Moment
from glucofir.pyref.fixed.logarithms import NOTHING, bits, exp_of, log_of, log_of_one_plus, one_over
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.reading import is_pinned
from glucofir.pyref.fixed.state import FixedState


class Observation(NamedTuple):
    """One whitened reading."""

    phi: Words  # within 2¹⁴
    q: int
    error: int  # y less what θ makes of φ
    surplus: int  # what the prior makes of the carbs that boluses imply
    weight: int  # a logarithm, as are the next
    surprise: int  # the squared drift, over the usual
    sizes: list[int]  # of each response, over the prior's


def follow_noise(plan: FixedPlan, noise: int, square: int, rate: int) -> tuple[int, int]:
    """The noise after one more square, and by how much that was past the limit for outliers."""
    limit = plan.weight.log_outlier + log_of(max(noise, plan.weight.least_noise))
    excess = max(square + bits(22) - limit, 0)
    move = long_product(exp_of(square + bits(22) - excess, 30) - noise, rate) + (rate > 0)
    return limited(noise + move, 0, plan.limits.noise_limit), excess


def follow_drift(plan: FixedPlan, state: FixedState, error: int, precision: int) -> int:
    """The logarithm of the residual's squared drift over hours."""
    c, limit = plan.weight, plan.limits.drift_limit
    more = with_sign(exp_of(log_of(error) + precision, 29), error)
    state.drift = limited(product(state.drift, c.drift_kept) + more, -limit, limit)
    variance = product(state.drift_variance, c.drift_variance_kept) + exp_of(
        precision + bits(20), 29
    )
    state.drift_variance = limited(variance, c.least_drift_variance, limit)
    return 2 * log_of(state.drift) - log_of(state.drift_variance) - bits(12)


def credence(plan: FixedPlan, state: FixedState) -> int:
    """Readings count less while a sensor settles, and after insulin that nothing explains."""
    uncovered = log_of(state.uncovered) - plan.weight.log_half_weight
    settled = plan.weight.log_settling_weight if state.settling > 0 else 0
    return settled - log_of_one_plus(4 * uncovered)


def level_discount(plan: FixedPlan, glucose: int) -> int:
    """Insulin does more at high glucose, and near a low, food goes unlogged. A logarithm."""
    c = plan.weight
    high, low = max(glucose - c.high_mmol, 0) >> 7, max(c.near_low_mmol - glucose, 0) >> 7
    excess = product(high * high, c.high_discount) + product(4 * low * low, c.low_discount)
    return log_of((1 << 18) + excess) - bits(18)


def weigh(
    plan: FixedPlan, state: FixedState, now: Moment, error: int, precision: int
) -> tuple[int, int]:
    """As logarithms: the reading's weight, and the squared drift over the usual."""
    c, present = plan.weight, now.reading.present
    state.readings = min(state.readings + present, c.noise_readings)
    rate = one_over(state.readings) if present else 0
    square = 2 * (log_of(error) - bits(16)) + precision
    state.noise, outlier = follow_noise(plan, state.noise, square, rate)
    drift = follow_drift(plan, state, error, precision)
    state.slow_noise, _ = follow_noise(plan, state.slow_noise, drift, rate)

    # Squared: slow residuals bring bias as well as noise, so the prior must count for more.
    slow = log_of(state.slow_noise) - bits(22)
    level = level_discount(plan, now.level) - c.log_reading_weight
    discount = outlier + 2 * max(slow, c.log_least_slow_noise) + level
    usable = present and state.pause == 0 and not is_pinned(plan, state.glucose)
    return precision + credence(plan, state) - discount if usable else NOTHING, drift - slow
