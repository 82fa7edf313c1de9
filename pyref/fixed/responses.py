"""Each response, as the bounds allow it."""

from typing import NamedTuple

import numpy as np

from glucofir.pyref.api.structs import Record
from glucofir.pyref.fixed.arithmetic import (
    INT16_MAX,
    INT16_MIN,
    Words,
    clipped,
    limited,
    product,
    rounded,
    words,
)
from glucofir.pyref.fixed.base import scrub
from glucofir.pyref.fixed.learn.cascade import spread_out, stages_passed
from glucofir.pyref.fixed.learn.learner import size_changes
from glucofir.pyref.fixed.logarithms import LOG_MILLION, bits, exp_of, log_of, scaled
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.fixed.vectors import dot, top_bit_of
from glucofir.pyref.interface import CARBS, INSULIN
from glucofir.pyref.kernels import Array

UNIT = 1 << 27  # of an impulse


class Response(NamedTuple):
    which: int
    weights: Words  # of each stage, within 2¹⁵
    q: int
    held: bool  # by a bound


def allowed_share(plan: FixedPlan, state: FixedState, theta: Array, which: int, ratio: int) -> int:
    """The logarithm of how much of its way from the start a response may keep."""
    c, size_bits = plan.responses, plan.units.size_bits
    offset = plan.learner.unit_size - (ratio >> (16 - size_bits))
    peak, early = (offset + change for change in size_changes(plan, words(theta))[which::2])
    by_peak = (c.log_room_below if peak < 0 else c.log_room_above) - log_of(peak)
    by_early = c.log_room_early - log_of(min(early, 0))
    return min(min(by_peak, by_early) + int(state.ratios[which]) + bits(8 + size_bits), 0)


def shorten_weights(plan: FixedPlan, weights: Words) -> tuple[Words, int]:
    """In 16 bits, and their Q. Neighbouring stages are alike, so each passes its error on."""
    basis_bits = plan.units.basis_bits
    shift = limited(top_bit_of(weights) - 14, basis_bits - 1, 16)
    short = np.diff(np.cumsum(weights) >> shift, prepend=0)
    return clipped(short, INT16_MIN, INT16_MAX), basis_bits + 10 - shift


def find_response(plan: FixedPlan, state: FixedState, theta: Array, which: int) -> Response:
    """start + share·(ḡ + Lθ − start), where start = ratio·ḡ"""
    count, ratio = plan.config.weights, exp_of(int(state.ratios[which]) + bits(24), 28)
    log = allowed_share(plan, state, theta, which, ratio)
    share = exp_of(log + bits(15), 15)
    of_mean = (ratio >> 1) + product((1 << 24) - ratio, share)
    amounts = rounded(np.append(product(words(theta[:count]), share), of_mean), 13)
    weights = (amounts @ plan.tables.basis.values).reshape(2, -1)[which]
    return Response(which, *shorten_weights(plan, weights), held=log < 0)


def response_to(of: Response, impulse: Words) -> int:
    """In Q(11 + q)."""
    return dot(impulse, of.weights)


def response_at(plan: FixedPlan, of: Response, lag: int) -> int:
    """e⁻ˣ·Σ wₖ·xᵏ ÷ k!, by Horner's rule in the share that x is of a power of two."""
    x = stages_passed(plan, of.which, lag)
    doublings, last = (x >> 22).bit_length(), len(of.weights) - 1
    share, total = x >> (6 + doublings), 0
    for k, term in enumerate((of.weights * plan.tables.term_factors)[::-1].tolist()):
        total = product(total, share) + (term >> (doublings * k))
    decay = (share * plan.cascade.log_e) >> (13 - doublings)
    return scaled(total, bits(11 + last * doublings) - plan.responses.log_term_unit - decay, 26)


def response_unit(state: FixedState, of: Response) -> int:
    """The logarithm that turns such a response into mmol/L per U or per g."""
    return int(state.scales[of.which]) - bits(11 + of.q)


def next_lag(plan: FixedPlan, impulse: Words, which: int) -> Words:
    """Unlike `impulse_after`, this gives smooth differences."""
    return clipped(spread_out(impulse, plan.tables.step_changes[which]), -UNIT, UNIT)


def fill_curve(plan: FixedPlan, state: FixedState, which: int) -> list[int]:
    now = find_response(plan, state, state.theta, which)
    unit = response_unit(state, now) + LOG_MILLION
    return [scaled(response_at(plan, now, k), unit, 30) for k in range(plan.last_lags[which] + 1)]


def fill_curves(plan: FixedPlan, state: FixedState, out: Record) -> bool:
    if not scrub(plan, state):
        return False
    out["insulin_nmol_per_u"] = fill_curve(plan, state, INSULIN)
    out["carb_nmol_per_g"] = fill_curve(plan, state, CARBS)
    return True
