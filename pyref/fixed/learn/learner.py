"""Both responses, by recursive least squares on whitened readings, within a budget."""

from glucofir.pyref.fixed.arithmetic import (
    Words,
    limited,
    long_product,
    product,
    rounded,
    with_sign,
    words,
)
from glucofir.pyref.fixed.learn.intake import Moment, faded, note_range
from glucofir.pyref.fixed.learn.inverse import (
    add_multiple,
    downdate,
    gain_of,
    grow,
    inverse_times,
    sherman_morrison,
    variance_along,
)
from glucofir.pyref.fixed.learn.weight import Observation, weigh
from glucofir.pyref.fixed.learn.whitener import whiten
from glucofir.pyref.fixed.logarithms import NOTHING, bits, exp_of, log_of, log_of_one_plus, scaled
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.fixed.vectors import dot, dots, hold, narrow, top_bit_of
from glucofir.pyref.interface import CARBS, INSULIN


def fill_channels(plan: FixedPlan, state: FixedState) -> Words:
    """φ, the glucose that the prior's mean leaves unexplained, and its response to the surplus."""
    basis, surplus, terms = plan.tables.basis.values, words(state.surplus), 4 * words(state.cascade)
    terms[len(surplus) :] += product(16 * surplus, state.eaten_share >> 10)
    *phi, of_mean = dots(terms, basis)
    y = ((state.glucose - state.resting) >> (8 - plan.units.basis_bits)) - of_mean
    effect = 4 * dot(surplus, basis[-1, len(surplus) :])
    return words([*phi, plan.learner.resting_spread_mmol, y, effect])


def size_changes(plan: FixedPlan, change: Words) -> list[int]:
    """What a change in θ does to each response, in the prior's: at the peak, and early on."""
    return list(dots(change, plan.tables.size_slopes.values).tolist())


def current_size(plan: FixedPlan, state: FixedState, which: int) -> int:
    """The logarithm of a response's size over the prior's."""
    size = plan.learner.unit_size + size_changes(plan, words(state.theta))[which]
    return log_of(max(size, plan.learner.least_size)) - bits(8 + plan.units.size_bits)


def observe(plan: FixedPlan, state: FixedState, now: Moment) -> Observation:
    present, theta = now.reading.present, words(state.theta)
    innovations, precision = whiten(plan, state, now, fill_channels(plan, state))
    needed, y = top_bit_of(innovations[:-2]) - 13, int(innovations[-2])
    note_range(state, present and (needed > 8 or abs(y) > 1 << 22), plan.pause_steps)
    shift = limited(needed, 0, 8)
    phi = narrow(innovations[:-2], shift, 1 << 14)
    error = y - rounded(dot(theta, phi), 8 - shift)
    weight, surprise = weigh(plan, state, now, error, precision)
    sizes = [current_size(plan, state, which) for which in (INSULIN, CARBS)]
    return Observation(phi, 16 - shift, error, int(innovations[-1]), weight, surprise, sizes)


def follow_recent(plan: FixedPlan, state: FixedState, seen: Observation, now: Moment) -> None:
    """A Kalman filter of one state, on what the slow estimate leaves."""
    c, direction = plan.learner, plan.tables.insulin_direction
    gap, left = now.reading.skipped > 0, bits(15) - product(c.recent_decay, now.reading.skipped + 1)
    lost = (1 << 15) - exp_of(left, 15) if gap else c.recent_lost
    value = faded(state.recent, lost, gap)
    explained = faded(faded(state.recent_explained, lost, gap), lost, gap)
    variance = c.recent_variance - explained

    effect = int(seen.phi[: plan.config.weights] @ direction.values)
    size = log_of(effect) + seen.sizes[INSULIN] - bits(seen.q + direction.bits)
    pull = seen.weight + size + log_of(variance) - bits(28)
    gain = pull - log_of_one_plus(pull + size)
    by_error = scaled(with_sign(seen.error, effect), gain + bits(8), 28)
    share = exp_of(gain + size + bits(24), 24)
    state.recent = limited(
        value - long_product(value, share) + by_error, c.least_recent, c.most_recent
    )
    state.recent_explained = limited(explained + long_product(variance, share), 0, c.most_explained)


def spend(plan: FixedPlan, state: FixedState, seen: Observation, k: Words, gain: int) -> int:
    """The logarithm of the share of this reading's move that the budget has room for."""
    c, limit, moves = plan.learner, plan.limits.spent_limit, []
    allowance = -((state.weighed * c.allowance_decay) >> 6)
    reach = gain + log_of(seen.error) - bits(seen.q + plan.units.size_bits - 3)
    for size, per_gain in zip(seen.sizes, size_changes(plan, k), strict=False):
        share = size + c.log_budget_share
        allowed = share + log_of_one_plus(allowance - share)
        moves.append(scaled(with_sign(per_gain, seen.error), reach - allowed, 19))
    spent = product(words(state.spent), c.spent_kept)
    squares = int((rounded(spent + moves, 5) ** 2).sum())
    room = -log_of_one_plus(4 * (log_of(squares) - bits(22)))
    state.spent = (spent + product(words(moves), exp_of(bits(16) + room, 16))).clip(-limit, limit)
    state.weighed = min(state.weighed + (seen.weight > NOTHING), c.most_weighed)
    return room


def learn_reading(plan: FixedPlan, state: FixedState, seen: Observation) -> bool:
    """Returns whether the inverse is still positive along φ."""
    k = inverse_times(state.inverse, seen.phi)
    variance = variance_along(seen.phi, k)
    doubling, state.growth = grow(state.growth, plan.learner.growth)
    weight = seen.weight + (state.growth >> 12) + bits(doubling)
    whole = gain_of(plan, weight, variance, 2 * seen.q - 4)
    gain = whole + spend(plan, state, seen, k, whole)
    v, log = sherman_morrison(state.inverse, k, seen.q + 13, gain, doubling)
    add_multiple(state.theta, scaled(seen.error, log, 29), v)
    note_range(state, hold(state.theta, plan.limits.theta_limit), plan.pause_steps)
    return variance > -plan.inverse.rounding


def top_up_prior(plan: FixedPlan, state: FixedState) -> bool:
    """Give one entry what forgetting took from all. Returns whether its variance is positive."""
    c, entry = plan.learner, state.ridge_turn
    error = (int(state.centre[entry]) << 14) - int(state.theta[entry])
    # So small a weight is its own gain.
    root = exp_of(((c.log_top_up + (state.growth >> 12)) >> 1) + bits(c.top_up_bits), 14)
    k = words(state.inverse[plan.tables.places[entry]])
    variance, v = int(k[entry]), rounded(product(k, root), 13)
    downdate(state.inverse, v, 2 * c.top_up_bits - 29, 0)
    add_multiple(state.theta, product(error, root) >> (2 * c.top_up_bits - 32), v)
    state.ridge_turn = (entry + 1) % plan.config.unknowns
    return variance > 0
