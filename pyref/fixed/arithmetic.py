"""Fixed-point arithmetic. A number in Qn is stored as its value times 2ⁿ.

Nothing in the C wraps around, so Python's unbounded integers give the same bits. Where the C
selects with a mask to keep its time constant, this side simply branches.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Words = NDArray[np.int64]

ONE = 1 << 16  # in Q16, the format of glucose in mmol/L, of shares and of logarithms
INT16_MIN, INT16_MAX, INT32_MAX = -(1 << 15), (1 << 15) - 1, (1 << 31) - 1


class Constant(int):
    """An integer that can say what it stands for."""

    note: str

    def meaning(self, note: str) -> "Constant":
        self.note = note
        return self


def noted(value: int, note: str) -> int:
    return Constant(value).meaning(note)


def fixed(value: float, bits: int = 16) -> int:
    return Constant(math.floor(value * 2.0**bits + 0.5)).meaning(f"{value:.6g} in Q{bits}")


def fixed_table(values: ArrayLike, bits: int = 16) -> Words:
    return words(np.floor(np.asarray(values, float) * 2.0**bits + 0.5))


def words(values: ArrayLike) -> Words:
    """A copy that is wide enough for any product."""
    return np.array(values, np.int64)


def limited(x: int, low: int, high: int) -> int:
    return int(min(max(x, low), high))


def clipped(x: Words, low: int, high: int) -> Words:
    return np.minimum(np.maximum(x, low), high)


def with_sign(size: int, of: int) -> int:
    return -size if of < 0 else size


def rounded(x: Any, shift: int) -> Any:
    return (x + ((1 << shift) >> 1)) >> shift


def product(a: Any, b: Any) -> Any:
    """a·b ÷ 2¹⁶, rounded down. The C's `share_of` is the same."""
    return (a * b) >> 16


def long_product(a: Any, b: Any) -> Any:
    """a·b ÷ 2²⁴, up to 3 too low."""
    return 2 * product(a, b >> 9) + (product(a, b & 511) >> 8)
