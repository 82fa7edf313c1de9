"""Vectors, and matrices that are stored whole."""

import numpy as np

from glucofir.pyref.kernels.scalars import Array, Number, Real, snap

LANES = 4


def padded(length: int) -> int:
    return -(-length // LANES) * LANES


def total(terms: Array) -> Array:
    """The sum of the rows, strictly in order, which np.sum does not promise."""
    sums: Array = np.add.accumulate(terms, axis=0)[-1]
    return sums


def dot(a: Array, b: Array) -> Real:
    """a·b"""
    first, second, third, fourth = total((a * b).reshape(-1, LANES))
    product: Real = (first + second) + (third + fourth)
    return product


def dot_rows(matrix: Array, x: Array) -> Array:
    """`dot` of each row with x."""
    terms = (matrix * x).reshape(len(matrix), -1, LANES)
    first, second, third, fourth = np.add.accumulate(terms, axis=1)[:, -1].T
    products: Array = (first + second) + (third + fourth)
    return products


def all_at_least(x: Array, limit: Number) -> Array:
    """A NaN gives the limit."""
    return np.where(x > limit, x, limit)


def twice_if_positive(x: Array) -> Array:
    """And zero if not."""
    return np.asarray(x + np.abs(x))


def hold_within(x: Array, low: Number, high: Number) -> Array:
    return np.asarray(np.minimum(all_at_least(x, low), high))


def scale(factor: Number, x: Array) -> Array:
    return snap(factor * x)


def mix(a: Number, x: Array, b: Number, y: Array) -> Array:
    """a·x + b·y"""
    return snap(a * x + b * y)


def axpy(y: Array, factor: Number, x: Array) -> Array:
    """y + factor·x"""
    return snap(y + factor * x)


def combine_rows(matrix: Array, x: Array) -> Array:
    """matrixᵀ·x. Given a matrix `x`, the same for each of its rows."""
    if x.ndim == 1:
        return snap(total(matrix * x[:, None]))
    sums = np.zeros((len(x), matrix.shape[1]), matrix.dtype)
    for factors, row in zip(x.T, matrix, strict=True):
        sums += factors[:, None] * row
    return snap(sums)


def rank_one_update(matrix: Array, decay: Number, a: Array, b: Array) -> None:
    """matrix ← decay·matrix + a·bᵀ"""
    matrix[...] = decay * matrix + a[:, None] * b
