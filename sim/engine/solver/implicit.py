"""The step for stiff equations: the modified Rosenbrock formula of `ode23s`.

It is L-stable and of second order, and a third stage estimates its error.

References
----------
L. F. Shampine and M. W. Reichelt (1997). The MATLAB ODE suite. SIAM Journal on Scientific Computing
18, 1–22.
"""

import math

from sim.engine.solver.system import (
    BY_TIME,
    CUBE,
    END,
    ERROR,
    K1,
    K2,
    K3,
    K4,
    LINEAR,
    SQUARE,
    START,
    TRIAL,
    Step,
    bounded_derivative,
)
from sim.runtime.compiler.arrays import Counts, Table, Vector
from sim.runtime.compiler.helpers import rare_helper

_D = 1 / (2 + math.sqrt(2))
_POWERS = 6
_E32 = 6 + math.sqrt(2)


@rare_helper
def find_jacobian(solver: Step, time: float) -> float:
    """Find the Jacobian at START, whose slope is in K1. Return roughly its spectral radius."""
    rows = solver.rows
    jacobian = solver.jacobian
    size = rows.shape[1]
    for j in range(size):
        for i in range(size):
            rows[TRIAL, i] = rows[START, i]
        step = 1e-7 * (abs(rows[START, j]) + 1e-3)
        step = -step if rows[START, j] + step >= solver.high[j] else step
        rows[TRIAL, j] += step
        bounded_derivative(solver, time, TRIAL, K2)
        for i in range(size):
            jacobian[i, j] = (rows[K2, i] - rows[K1, i]) / step
    # Powers of |J|, since a norm would depend on the units of the entries.
    growth = before = 0.0
    for power in range(_POWERS):
        largest = 1e-300
        for i in range(size):
            rows[K2, i] = 0.0
            for j in range(size):
                rows[K2, i] += abs(jacobian[i, j]) * (rows[TRIAL, j] if power else 1.0)
            largest = max(largest, rows[K2, i])
        for i in range(size):
            rows[TRIAL, i] = rows[K2, i] / largest
        before = growth
        growth = largest
    # The growth can alternate from one power to the next, so two of them are averaged.
    return math.sqrt(growth * before)


@rare_helper
def implicit_step(solver: Step, time: float, h: float) -> None:
    """Try a step as `explicit_step` does. This overwrites the Jacobian.

    LINEAR, SQUARE and ERROR first hold the three stages.
    """
    rows = solver.rows
    matrix = solver.jacobian
    size = rows.shape[1]
    first = rows[LINEAR]
    second = rows[SQUARE]
    third = rows[ERROR]
    for i in range(size):
        for j in range(size):
            matrix[i, j] = (i == j) - h * _D * matrix[i, j]
    _factorise(matrix, solver.pivots)
    bounded_derivative(solver, time + h / 1024, START, K2)
    for i in range(size):
        rows[BY_TIME, i] = _D * 1024 * (rows[K2, i] - rows[K1, i])
        first[i] = rows[K1, i] + rows[BY_TIME, i]
    _solve(matrix, solver.pivots, first)
    for i in range(size):
        rows[TRIAL, i] = rows[START, i] + h / 2 * first[i]
    bounded_derivative(solver, time + h / 2, TRIAL, K3)
    for i in range(size):
        second[i] = rows[K3, i] - first[i]
    _solve(matrix, solver.pivots, second)
    for i in range(size):
        second[i] += first[i]
        rows[END, i] = rows[START, i] + h * second[i]
    bounded_derivative(solver, time + h, END, K4)
    for i in range(size):
        lags = _E32 * (second[i] - rows[K3, i]) + 2 * (first[i] - rows[K1, i])
        third[i] = rows[K4, i] - lags + rows[BY_TIME, i]
    _solve(matrix, solver.pivots, third)
    for i in range(size):
        k1 = h * first[i]
        k2 = h * second[i]
        k3 = h * third[i]
        rows[ERROR, i] = (k1 - 2 * k2 + k3) / 6
        rows[CUBE, i] = 0.0
        rows[LINEAR, i] = (k1 - 2 * _D * k2) / (1 - 2 * _D)
        rows[SQUARE, i] = (k2 - k1) / (1 - 2 * _D)


@rare_helper
def _factorise(matrix: Table, pivots: Counts) -> None:
    """Factorise the matrix as LU with partial pivoting.

    It is done in place, since kernels make no arrays.
    """
    size = len(matrix)
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            best = i if abs(matrix[i, k]) > abs(matrix[best, k]) else best
        pivots[k] = best
        for j in range(k, size):
            matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        for i in range(k + 1, size):
            matrix[i, k] /= matrix[k, k]
            for j in range(k + 1, size):
                matrix[i, j] -= matrix[i, k] * matrix[k, j]


@rare_helper
def _solve(factors: Table, pivots: Counts, vector: Vector) -> None:
    size = len(factors)
    for k in range(size):
        vector[k], vector[pivots[k]] = vector[pivots[k]], vector[k]
        for i in range(k + 1, size):
            vector[i] -= factors[i, k] * vector[k]
    for k in range(size - 1, -1, -1):
        for j in range(k + 1, size):
            vector[k] -= factors[k, j] * vector[j]
        vector[k] /= factors[k, k]
