"""What the solver works on."""

from sim.engine.error_state import ErrorState
from sim.runtime.compiler.arrays import Counts, Table, Vector
from sim.runtime.compiler.helpers import rare_helper
from sim.runtime.compiler.records import Record, virtual

START, END, LINEAR, SQUARE, CUBE, ERROR, K1, K2, K3, K4, TRIAL, CLIPPED, BY_TIME = range(13)
STRIKES = 13
"""This counts for each entry how often of late its relative error could not be met."""
ROWS = 14


class System(Record):
    """An equation dy/dt = f(t, y). A subclass must write `derivative`."""

    @virtual
    def derivative(self, t: float, y: Vector, out: Vector) -> None:
        """Write dy/dt to `out`, which starts as zeros."""
        raise NotImplementedError


class Step(Record):
    """One step, over which y = START + s·(LINEAR + s·(SQUARE + s·CUBE)) for s in [0, 1]."""

    system: System
    rows: Table
    origin: float = 0.0
    """The tick from which times count."""
    begins: float = 0.0
    ends: float = 0.0
    low: Vector
    high: Vector
    tolerance: float
    jacobian: Table
    pivots: Counts
    error_state: ErrorState


@rare_helper
def bounded_derivative(step: Step, time: float, source: int, target: int) -> None:
    """Write the slope at the row `source` to the row `target`. Nothing moves out past a bound."""
    y = step.rows[source]
    clipped = step.rows[CLIPPED]
    out = step.rows[target]
    for i in range(len(y)):
        clipped[i] = min(max(y[i], step.low[i]), step.high[i])
        out[i] = 0.0
    step.system.derivative(step.origin + time, clipped, out)
    for i in range(len(y)):
        if (y[i] <= step.low[i] and out[i] < 0) or (y[i] >= step.high[i] and out[i] > 0):
            out[i] = 0.0
