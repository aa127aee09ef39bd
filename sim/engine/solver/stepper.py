"""Error control, and the choice between explicit and implicit steps. No step crosses a tick."""

from typing import Any

import numpy as np

from sim.engine.error_state import BAD_STATE, STALLED_STATE, UNDEFINED_STATE, ErrorState
from sim.engine.solver.explicit import explicit_step
from sim.engine.solver.implicit import find_jacobian, implicit_step
from sim.engine.solver.system import (
    CUBE,
    END,
    ERROR,
    K1,
    K4,
    LINEAR,
    ROWS,
    SQUARE,
    START,
    STRIKES,
    Step,
    System,
    bounded_derivative,
)
from sim.runtime.compiler.arrays import Vector
from sim.runtime.compiler.helpers import helper
from sim.runtime.compiler.records import virtual

_SMALL = 1e-2
_SLACK_IF_SMALL = 100
_WORST_IF_SMALL = 1e-7
"""An entry below this size may have this many times the relative error, up to this much."""
_SHORT_STEP = 1e-5
_MOST_STRIKES = 100
"""In so short a step, or after so many of them, a small entry is held to an absolute error."""
_LARGEST_VALUE = 1e100
_SHORTEST_STEP = 1e-15
_MOST_ATTEMPTS = 200_000
_STRAIN_TO_SUSPECT_STIFFNESS = 40
_EXPLICIT_REACH = 1.5
"""The most step × stiffness for an explicit step, which turns unstable at about 2.5."""
MOST_ENTRIES_FOR_IMPLICIT = 500
"""An implicit step solves a dense system, which costs the cube of the entries."""


class Solver(Step):
    """Takes steps as long as the tolerance allows. Times count from the last tick."""

    next_step: float = 0.1
    until: float = 1.0
    """No step goes beyond this time."""
    stiffness: float = 0.0
    """The Jacobian's spectral radius, when it was last found."""
    has_slope: bool = False
    attempts: int = 0
    strain: int = 0
    """Recent attempts, by which stiffness is suspected."""

    def restart(self, time: float, y: Vector) -> None:
        """Go on from y, since the equation has changed."""
        for i in range(len(y)):
            self.rows[END, i] = y[i]
        self.begins = self.ends = time
        self.has_slope = False
        self.attempts = 0
        self.strain = max(self.strain - 3, 0)

    def begin_interval(self, tick: int, y: Vector) -> None:
        """Go on from y, and count time from this tick."""
        self.origin = tick
        for i in range(len(y)):
            self.rows[STRIKES, i] = max(0.9 * self.rows[STRIKES, i] - 0.1, 0.0)
        self.restart(0.0, y)

    def solve_to(self, time: float, out: Vector) -> None:
        """Write the solution at this time, which must not lie before the last step."""
        while self.ends < time:
            self.take_step()
        rows = self.rows
        is_end = time == self.ends
        s = 0.0 if is_end else (time - self.begins) / (self.ends - self.begins)
        for i in range(len(out)):
            change = s * (rows[LINEAR, i] + s * (rows[SQUARE, i] + s * rows[CUBE, i]))
            value = rows[END, i] if is_end else rows[START, i] + change
            out[i] = min(max(value, self.low[i]), self.high[i])

    @virtual
    def take_step(self) -> None:
        """Try steps until one is accepted, and choose the length of the next."""
        rows = self.rows
        time = self.ends
        for i in range(rows.shape[1]):
            rows[START, i] = min(max(rows[END, i], self.low[i]), self.high[i])
            rows[K1, i] = rows[K4, i]
        if not self.has_slope:
            bounded_derivative(self, time, START, K1)
        while True:
            h = min(self.next_step, self.until - time)
            self.attempts = self.attempts + 1
            self.strain = self.strain + 1
            is_strained = self.strain > _STRAIN_TO_SUSPECT_STIFFNESS + 4 * rows.shape[1]
            if len(self.jacobian) and (is_strained or h * self.stiffness > _EXPLICIT_REACH):
                self.stiffness = find_jacobian(self, time)
                self.strain = 0
            if h * self.stiffness > _EXPLICIT_REACH:
                implicit_step(self, time, h)
            else:
                explicit_step(self, time, h)
            error, worst = _relative_error(self, h)
            # To get over a jump, the shortest step may make a larger error.
            is_accepted = error <= 1 or (h <= _SHORTEST_STEP and error * self.tolerance < 1e-6)
            if self.attempts > _MOST_ATTEMPTS or (h <= _SHORTEST_STEP and not is_accepted):
                is_undefined = np.isnan(rows[ERROR, worst]) and abs(rows[START, worst]) < 1e10
                kind = UNDEFINED_STATE if is_undefined else BAD_STATE
                kind = STALLED_STATE if self.attempts > _MOST_ATTEMPTS else kind
                self.error_state.fail(kind, self.origin + time, worst)
            if not is_accepted or h == self.next_step:
                factor = 4.0 if error < 0.008 else max(0.8 * error ** (-1 / 3), 0.2)
                self.next_step = min(max(h * factor, _SHORTEST_STEP), 1.0)
            if is_accepted:
                self.begins = time
                self.ends = self.until if h == self.until - time else time + h
                self.has_slope = True
                return


def start_solver(
    system: System, y: Vector, bounds: tuple[Any, Any], tolerance: float, error_state: ErrorState
) -> Solver:
    """Return a solver at y, which holds each entry within the `bounds`."""
    rows = np.zeros((ROWS, len(y)))
    size = len(y) if len(y) <= MOST_ENTRIES_FOR_IMPLICIT else 0
    rows[START] = rows[END] = y
    return Solver(
        system=system,
        rows=rows,
        low=np.full(len(y), bounds[0], float),
        high=np.full(len(y), bounds[1], float),
        tolerance=tolerance,
        jacobian=np.zeros((size, size)),
        pivots=np.zeros(size, np.int64),
        error_state=error_state,
    )


@helper
def _relative_error(solver: Step, h: float) -> tuple[float, int]:
    """Return the largest error as a multiple of what is allowed, and its entry.

    No step can meet a relative bound on an entry that leaves 0, or that is mere rounding. A small
    entry therefore counts as _SMALL in a short step, and in any once that has often been needed.
    """
    rows = solver.rows
    largest = 0.0
    worst = 0
    tolerance = solver.tolerance
    loosest = max(tolerance, min(_SLACK_IF_SMALL * tolerance, _WORST_IF_SMALL))
    for i in range(rows.shape[1]):
        size = max(abs(rows[START, i]), abs(rows[END, i]), 1e-280)
        made = abs(rows[ERROR, i])
        allowed = tolerance * max(size, _SMALL)
        if made > loosest * size and (h <= _SHORT_STEP or rows[STRIKES, i] > _MOST_STRIKES):
            rows[STRIKES, i] += 1
        else:
            allowed = min(allowed, loosest * size)
        error = made / allowed
        if not (error < np.inf and abs(rows[END, i]) < _LARGEST_VALUE):
            return np.inf, i
        if error > largest:
            largest = error
            worst = i
    return largest, worst
