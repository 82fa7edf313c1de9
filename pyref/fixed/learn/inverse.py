"""The inverse P is symmetric, so its lower triangle is kept, by rows, in Q29.

Forgetting never touches it: a weight grows instead, and when that has doubled, P doubles in its
place.
"""

import numpy as np

from glucofir.pyref.fixed.arithmetic import (
    INT16_MAX,
    ONE,
    Words,
    limited,
    product,
    rounded,
    words,
)
from glucofir.pyref.fixed.logarithms import bits, exp_of, log_of, log_of_one_plus
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.vectors import (
    dot,
    dots,
    narrow,
    top_bit_of,
    triangle,
    unfolded,
)
from glucofir.pyref.kernels import Array


def start_inverse(side: int) -> Words:
    return words(np.equal(*triangle(side))) << 29


def grow(growth: int, step: int) -> tuple[int, int]:
    """A whole doubling if there is one, and what is left of the logarithm, in Q28."""
    return divmod(growth + step, 1 << 28)


def inverse_times(p: Array, z: Words) -> Words:
    return dots(unfolded(p), z)


def variance_along(z: Words, k: Words) -> int:
    return dot(k >> 1, z)


def gain_of(plan: FixedPlan, weight: int, variance: int, q: int) -> int:
    """w ÷ (1 + w·s), from and to a logarithm."""
    spread = log_of(max(variance, 0)) - bits(q)
    shrinking = min(weight + spread, plan.inverse.log_most_shrinking)
    return shrinking - spread - log_of_one_plus(shrinking)


def downdate(p: Array, v: Words, shift: int, doubling: int) -> None:
    rows, columns = triangle(len(v))
    p[:] = (words(p) << doubling) - rounded(v[rows] * v[columns], shift)


def add_multiple(theta: Array, factor: int, v: Words) -> None:
    """θ ← θ + factor·v ÷ 2¹⁶"""
    theta[:] = theta + product(factor, v)


def sherman_morrison(p: Array, k: Words, q: int, gain: int, doubling: int) -> tuple[Words, int]:
    """P ← (P − gain·kkᵀ)·2^doubling. Returns k as it was used, and the factor's logarithm.

    k is first scaled by the root of its factor and rounded, so the change has rank one exactly,
    and rounding stays out of the directions that are well known.
    """
    root = (gain + bits(doubling)) >> 1
    mantissa, unshifted = exp_of(bits(14) + (root & (ONE - 1)), 15), q - 2 - (root >> 16)
    kept = limited(unshifted - max(top_bit_of(k) - 15, 0), 15, 29)
    v = narrow(product(k, mantissa), limited(unshifted - kept, 0, 30), INT16_MAX)
    downdate(p, v, 2 * kept - 29, doubling)
    return v, root + bits(24 - kept - doubling)
