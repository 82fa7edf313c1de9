"""Single numbers. A comparison with NaN is false, and each of these matches its twin then."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Real = np.floating[Any]  # float32 or float64, as the build's dtype says
Number = Real | float  # numpy rounds a Python float to the dtype that it meets, as the C's are
Reals = TypeVar("Reals", Real, Array)

SNAP = {4: 2.0**-20, 8: 2.0**-200}  # by the size of a real, in bytes
POWER_BITS = 16


def snap(x: Reals) -> Reals:
    """Round away what is tiny: the result is 0 or at least 2⁻⁴⁴ (2⁻²⁵³ in float64).

    Products of snapped numbers are never subnormal, so cores that flush subnormals agree with
    those that do not. Unlike a comparison, this needs no branch.
    """
    offset = SNAP[x.itemsize]
    return (x + offset) - offset


def at_most(x: Real, limit: Number) -> Real:
    return x if x < limit else type(x)(limit)


def at_least(x: Real, limit: Number) -> Real:
    return x if x > limit else type(x)(limit)


def clamp(x: Real, low: Number, high: Number) -> Real:
    return at_most(at_least(x, low), high)


def power(base: Real, exponent: int) -> Real:
    """For a base of at most 1. A larger exponent than 65535 counts as that."""
    result, bits = type(base)(1), min(exponent, (1 << POWER_BITS) - 1)
    while bits:
        if bits & 1:
            result = snap(result * base)
        base, bits = snap(base * base), bits >> 1
    return result


def in_turn(turn: int, count: int) -> int:
    """A cyclic index, whatever the state held."""
    return turn if turn < count else 0
