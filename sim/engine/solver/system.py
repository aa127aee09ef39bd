"""What the solver works on."""

from typing import Any, NamedTuple

from sim.compiler.arrays import Counts, Table, Vector
from sim.compiler.helpers import by_type, helper

BAD_STATE, UNDEFINED_STATE, STALLED_STATE, BAD_PAYOFF = range(4)
START, END, LINEAR, SQUARE, CUBE, ERROR, K1, K2, K3, K4, TRIAL, CLIPPED, BY_TIME = range(13)
STRIKES = 13
"""For each entry, how often of late its relative error could not be met."""
ROWS = 14


class Solver(NamedTuple):
    """Holds one step, over which y = START + s·(LINEAR + s·(SQUARE + s·CUBE)) for s in [0, 1]."""

    rows: Table
    origin: Vector
    """The tick from which times count."""
    clock: Vector
    counts: Counts
    low: Vector
    high: Vector
    tolerance: float
    jacobian: Table
    pivots: Counts
    fault: Vector


class Fault(ArithmeticError):
    """Compiled code cannot write a message, so it leaves kind, time and entry in an array."""


@helper
def fail(fault: Vector, kind: int, t: float, entry: int) -> None:
    fault[0], fault[1], fault[2] = kind, t, entry
    raise Fault


@by_type
def derivative(system: Any, t: float, y: Vector, out: Vector) -> None:
    """Write dy/dt to `out`, which starts as zeros."""
    raise NotImplementedError


@helper
def bounded_derivative(system: Any, solver: Solver, time: float, source: int, target: int) -> None:
    """From one of the solver's rows to another. Nothing moves outwards at a bound."""
    y, clipped, out = solver.rows[source], solver.rows[CLIPPED], solver.rows[target]
    for i in range(len(y)):
        clipped[i], out[i] = min(max(y[i], solver.low[i]), solver.high[i]), 0.0
    derivative(system, solver.origin[0] + time, clipped, out)
    for i in range(len(y)):
        if (y[i] <= solver.low[i] and out[i] < 0) or (y[i] >= solver.high[i] and out[i] > 0):
            out[i] = 0.0
