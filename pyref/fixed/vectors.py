"""Vectors of integers."""

import functools
import math
from typing import Any

import numpy as np

from glucofir.pyref.fixed.arithmetic import Words, clipped, product, rounded, words


def hold(x: Words, limit: int) -> bool:
    """Keep `x` within its format. Returns whether that changed it."""
    if np.abs(x).max() <= limit:
        return False
    x[...] = clipped(x, -limit, limit)
    return True


def top_bit_of(x: Words) -> int:
    """The highest bit that any entry needs, apart from its sign."""
    return (int(np.bitwise_or.reduce(x ^ (x >> 63))) | 1).bit_length() - 1


def narrow(x: Words, shift: int, limit: int) -> Words:
    return clipped(rounded(x, shift), -limit, limit)


def dots(a: Any, b: Words) -> Words:
    """Σ a·b ÷ 2¹⁶ along the last axis. The first term makes up for rounding each product down."""
    return words((b.shape[-1] >> 1) + product(a, b).sum(axis=-1))


def dot(a: Any, b: Words) -> int:
    return int(dots(a, b))


@functools.cache
def triangle(side: int) -> tuple[Words, Words]:
    """The row and column of each word of a symmetric matrix, whose lower triangle is kept."""
    rows, columns = np.tril_indices(side)
    return rows, columns


def unfolded(lower: Any) -> Words:
    side = math.isqrt(2 * len(lower))
    (rows, columns), matrix = triangle(side), np.empty((side, side), np.int64)
    matrix[rows, columns] = matrix[columns, rows] = lower
    return matrix
