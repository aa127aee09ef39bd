"""Error control, and the choice between explicit and implicit steps. No step crosses a tick."""

from typing import Any

import numpy as np

from sim.compiler.arrays import Vector
from sim.compiler.helpers import helper
from sim.engine.solver.explicit import explicit_step
from sim.engine.solver.implicit import find_jacobian, implicit_step
from sim.engine.solver.system import (
    BAD_STATE,
    CUBE,
    END,
    ERROR,
    K1,
    K4,
    LINEAR,
    ROWS,
    SQUARE,
    STALLED_STATE,
    START,
    STRIKES,
    UNDEFINED_STATE,
    Solver,
    bounded_derivative,
    fail,
)

_FROM, _TO, _NEXT_STEP, _STIFFNESS = range(4)
_HAS_SLOPE, _ATTEMPTS, _STRAIN = range(3)
_SMALL, _SLACK_IF_SMALL = 1e-2, 100
"""Below this size the relative error may grow, by up to this factor, as long as it stays below:"""
_WORST_IF_SMALL = 1e-7
_SHORT_STEP, _MOST_STRIKES = 1e-5, 100
_LARGEST_VALUE = 1e100
_SHORTEST_STEP = 1e-15
_MOST_ATTEMPTS = 200_000
_STRAIN_TO_SUSPECT_STIFFNESS = 40
_MOST_ENTRIES_FOR_IMPLICIT = 500


def start_solver(y: Vector, tick: int, low: Any, high: Any, tolerance: float) -> Solver:
    rows, size = np.zeros((ROWS, len(y))), len(y) * (len(y) <= _MOST_ENTRIES_FOR_IMPLICIT)
    rows[START] = rows[END] = y
    return Solver(
        rows=rows,
        origin=np.array([float(tick)]),
        clock=np.array([0.0, 0.0, 0.1, 0.0]),
        counts=np.zeros(3, np.int64),
        low=np.full(len(y), low, float),
        high=np.full(len(y), high, float),
        tolerance=tolerance,
        jacobian=np.zeros((size, size)),
        pivots=np.zeros(size, np.int64),
        fault=np.zeros(3),
    )


@helper
def restart(solver: Solver, time: float, y: Vector) -> None:
    """Go on from y, since the equation has changed."""
    for i in range(len(y)):
        solver.rows[END, i] = y[i]
    solver.clock[_FROM] = solver.clock[_TO] = time
    solver.counts[_HAS_SLOPE] = solver.counts[_ATTEMPTS] = 0
    solver.counts[_STRAIN] = max(solver.counts[_STRAIN] - 3, 0)


@helper
def begin_interval(solver: Solver, tick: int, y: Vector) -> None:
    solver.origin[0] = tick
    for i in range(len(y)):
        solver.rows[STRIKES, i] = max(0.9 * solver.rows[STRIKES, i] - 0.1, 0.0)
    restart(solver, 0.0, y)


@helper
def reaches(solver: Solver, time: float) -> bool:
    return solver.clock[_TO] >= time


@helper
def interpolate(solver: Solver, time: float, out: Vector) -> None:
    """The solution at a time within the last step."""
    rows, clock = solver.rows, solver.clock
    is_end = time == clock[_TO]
    s = 0.0 if is_end else (time - clock[_FROM]) / (clock[_TO] - clock[_FROM])
    for i in range(len(out)):
        change = s * (rows[LINEAR, i] + s * (rows[SQUARE, i] + s * rows[CUBE, i]))
        value = rows[END, i] if is_end else rows[START, i] + change
        out[i] = min(max(value, solver.low[i]), solver.high[i])


@helper
def take_step(system: Any, solver: Solver) -> None:
    rows, clock, counts = solver.rows, solver.clock, solver.counts
    time = clock[_TO]
    for i in range(rows.shape[1]):
        rows[START, i] = min(max(rows[END, i], solver.low[i]), solver.high[i])
        rows[K1, i] = rows[K4, i]
    if not counts[_HAS_SLOPE]:
        bounded_derivative(system, solver, time, START, K1)
    while True:
        h = min(clock[_NEXT_STEP], 1 - time)
        counts[_ATTEMPTS] += 1
        counts[_STRAIN] += 1
        is_strained = counts[_STRAIN] > _STRAIN_TO_SUSPECT_STIFFNESS + 4 * rows.shape[1]
        if len(solver.jacobian) and (is_strained or h * clock[_STIFFNESS] > 1.5):
            clock[_STIFFNESS], counts[_STRAIN] = find_jacobian(system, solver, time), 0
        if h * clock[_STIFFNESS] > 1.5:
            implicit_step(system, solver, time, h)
        else:
            explicit_step(system, solver, time, h)
        error, worst = _relative_error(solver, h)
        # To get over a jump, the shortest step may make a larger error.
        is_accepted = error <= 1 or (h <= _SHORTEST_STEP and error * solver.tolerance < 1e-6)
        if counts[_ATTEMPTS] > _MOST_ATTEMPTS or (h <= _SHORTEST_STEP and not is_accepted):
            is_undefined = np.isnan(rows[ERROR, worst]) and abs(rows[START, worst]) < 1e10
            kind = UNDEFINED_STATE if is_undefined else BAD_STATE
            kind = STALLED_STATE if counts[_ATTEMPTS] > _MOST_ATTEMPTS else kind
            fail(solver.fault, kind, solver.origin[0] + time, worst)
        if not is_accepted or h == clock[_NEXT_STEP]:
            factor = 4.0 if error < 0.008 else max(0.8 * error ** (-1 / 3), 0.2)
            clock[_NEXT_STEP] = min(max(h * factor, _SHORTEST_STEP), 1.0)
        if is_accepted:
            clock[_FROM], clock[_TO] = time, 1.0 if h == 1 - time else time + h
            counts[_HAS_SLOPE] = 1
            return


@helper
def _relative_error(solver: Solver, h: float) -> tuple[float, int]:
    """The largest error as a multiple of what is allowed, and its entry.

    No step can meet a relative bound on an entry that leaves 0, or that is mere rounding. A small
    entry therefore counts as _SMALL in a short step, and in any once that has often been needed.
    """
    rows, largest, worst, tolerance = solver.rows, 0.0, 0, solver.tolerance
    loosest = max(tolerance, min(_SLACK_IF_SMALL * tolerance, _WORST_IF_SMALL))
    for i in range(rows.shape[1]):
        size, made = max(abs(rows[START, i]), abs(rows[END, i]), 1e-280), abs(rows[ERROR, i])
        allowed = tolerance * max(size, _SMALL)
        if made > loosest * size and (h <= _SHORT_STEP or rows[STRIKES, i] > _MOST_STRIKES):
            rows[STRIKES, i] += 1
        else:
            allowed = min(allowed, loosest * size)
        error = made / allowed
        if not (error < np.inf and abs(rows[END, i]) < _LARGEST_VALUE):
            return np.inf, i
        if error > largest:
            largest, worst = error, i
    return largest, worst
