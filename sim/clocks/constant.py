"""The homogeneous Poisson clock."""

from sim.arrays import Vector
from sim.clocks.base import Clock


class Constant(Clock):
    """The rate never changes."""

    @staticmethod
    def next_rate(tick: int, rate: float, held: int, dissipation: float, params: Vector) -> float:
        return rate
