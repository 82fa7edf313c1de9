"""Linear algebra for generation time, in a fixed order.

LAPACK and libm round differently from one machine to the next. These give the same bits
everywhere, so that a manifest rebuilds the same text.
"""

import decimal
import math

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]


def exp(x: float) -> float:
    return float(decimal.Context(prec=30).exp(decimal.Decimal(x)))


def power(base: float, exponent: int) -> float:
    return float(decimal.Context(prec=30).power(decimal.Decimal(base), exponent))


def product(left: Matrix, right: Matrix) -> Matrix:
    total = np.zeros((left.shape[0], right.shape[1]))
    for column, row in zip(left.T, right, strict=True):
        total += column[:, None] * row
    return total


def cholesky(matrix: Matrix) -> Matrix:
    rest = matrix.copy()
    lower = np.zeros_like(rest)
    for j in range(len(rest)):
        lower[j:, j] = rest[j:, j] / math.sqrt(rest[j, j])
        rest[j:, j:] -= lower[j:, j, None] * lower[j:, j]
    return lower


def solve_lower(lower: Matrix, right: Matrix) -> Matrix:
    solution = right.copy()
    for j in range(len(lower)):
        solution[j] /= lower[j, j]
        solution[j + 1 :] -= lower[j + 1 :, j, None] * solution[j]
    return solution


def inverse(matrix: Matrix) -> Matrix:
    """Of a symmetric positive definite matrix."""
    half = solve_lower(cholesky(matrix), np.eye(len(matrix)))
    return product(half.T, half)


def fit(design: Matrix, targets: Matrix, ridge: float) -> Matrix:
    """The x that minimises |design·x − targets|² + ridge·|x|², a column per target."""
    gram = product(design.T, design) + ridge * np.eye(design.shape[1])
    return product(inverse(gram), product(design.T, targets))
