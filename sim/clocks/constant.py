"""The homogeneous Poisson clock."""

from sim.clocks.base import Clock
from sim.compiler.arrays import Vector


class Constant(Clock):
    """A rate that never changes.

    Examples
    --------
    >>> popsweep.simulate(clock=popsweep.Constant(rate=0.1), horizon=20).rate.values.tolist()
    [0.1, 0.1, 0.1]
    """

    @staticmethod
    def next_rate(tick: int, rate: float, age: int, dissipation: float, params: Vector) -> float:
        return rate
