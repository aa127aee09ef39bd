"""The Bogacki–Shampine step of third order, with Hermite's cubic between its ends.

The slope at a step's end is the next step's first, so a step takes three new evaluations.

References
----------
P. Bogacki and L. F. Shampine (1989). A 3(2) pair of Runge–Kutta formulas. Applied Mathematics
Letters 2, 321–325.
"""

from sim.engine.solver.system import (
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
from sim.runtime.compiler.helpers import helper


@helper
def explicit_step(solver: Step, time: float, h: float) -> None:
    """Try a step of length h, from START and its slope in K1. Write END, ERROR and the cubic."""
    rows = solver.rows
    size = rows.shape[1]
    for i in range(size):
        rows[TRIAL, i] = rows[START, i] + h / 2 * rows[K1, i]
    bounded_derivative(solver, time + h / 2, TRIAL, K2)
    for i in range(size):
        rows[TRIAL, i] = rows[START, i] + 3 / 4 * h * rows[K2, i]
    bounded_derivative(solver, time + 3 / 4 * h, TRIAL, K3)
    for i in range(size):
        rows[END, i] = rows[START, i] + h / 9 * (
            2 * rows[K1, i] + 3 * rows[K2, i] + 4 * rows[K3, i]
        )
    bounded_derivative(solver, time + h, END, K4)
    for i in range(size):
        k1 = h * rows[K1, i]
        k2 = h * rows[K2, i]
        k3 = h * rows[K3, i]
        k4 = h * rows[K4, i]
        change = rows[END, i] - rows[START, i]
        rows[ERROR, i] = (-5 * k1 + 6 * k2 + 8 * k3 - 9 * k4) / 72
        rows[LINEAR, i] = k1
        rows[SQUARE, i] = 3 * change - 2 * k1 - k4
        rows[CUBE, i] = k1 + k4 - 2 * change
