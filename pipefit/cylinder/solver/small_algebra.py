"""Linear algebra on a handful of unknowns, for use inside kernels."""

from typing import TypeAlias

import numpy as np

from pipefit.arrays import Floats
from pipefit.jit import inline, kernel, summing

Six: TypeAlias = tuple[float, float, float, float, float, float]
"""Sums that are kept in a tuple stay in registers, where those in an array would not."""
NO_SUMS = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@summing
def plus(sums: Six, weight: float, row: Six) -> Six:
    return (
        *(sums[0] + weight * row[0], sums[1] + weight * row[1], sums[2] + weight * row[2]),
        *(sums[3] + weight * row[3], sums[4] + weight * row[4], sums[5] + weight * row[5]),
    )


@inline
def add_equation(system: Floats, row: Floats, value: float, weight: float) -> None:
    """Add `row · x = value` to normal equations: the lower triangle of `system`, with the right side as last row."""
    for i in range(len(row)):
        weighted = weight * row[i]
        for j in range(i + 1):
            system[i, j] += weighted * row[j]
        system[len(row), i] += weighted * value


@kernel
def solve_normal(system: Floats, solution: Floats) -> None:
    """Cholesky, in place. An unknown that the equations leave free comes out as zero."""
    size = len(solution)
    for j in range(size):
        pivot = system[j, j]
        for k in range(j):
            pivot -= system[j, k] ** 2
        system[j, j] = np.sqrt(pivot) if pivot > 1e-14 * system[j, j] else np.inf
        for i in range(j + 1, size + 1):
            for k in range(j):
                system[i, j] -= system[i, k] * system[j, k]
            system[i, j] /= system[j, j]
    for j in range(size - 1, -1, -1):
        value = system[size, j]
        for i in range(j + 1, size):
            value -= system[i, j] * solution[i]
        solution[j] = value / system[j, j]


@kernel
def diagonalise(matrix: Floats, vectors: Floats) -> None:
    """Jacobi's method on a symmetric 3 x 3: eigenvalues end on its diagonal, falling, their vectors in rows."""
    for i in range(3):
        for j in range(3):
            vectors[i, j] = 1.0 if i == j else 0.0
    for turn in range(15):
        p, q = (0, 1) if turn % 3 == 0 else (0, 2) if turn % 3 == 1 else (1, 2)
        half, off = 0.5 * (matrix[p, p] - matrix[q, q]), matrix[p, q]
        if half >= 0 and abs(off) <= 1e-12 * half:
            continue
        # The rotation that also puts the larger value first.
        length = np.sqrt(half * half + off * off)
        cos, sin = (length + half, off) if half >= 0 else (off, length - half)
        norm = np.sqrt(cos * cos + sin * sin)
        cos, sin = cos / norm, sin / norm
        mean, r = 0.5 * (matrix[p, p] + matrix[q, q]), 3 - p - q
        matrix[p, p], matrix[q, q], matrix[p, q], matrix[q, p] = mean + length, mean - length, 0.0, 0.0
        matrix[p, r], matrix[q, r] = cos * matrix[p, r] + sin * matrix[q, r], cos * matrix[q, r] - sin * matrix[p, r]
        matrix[r, p], matrix[r, q] = matrix[p, r], matrix[q, r]
        for k in range(3):
            first, second = vectors[p, k], vectors[q, k]
            vectors[p, k], vectors[q, k] = cos * first + sin * second, cos * second - sin * first
