"""The homogeneous Poisson clock."""

from sim.clocks.base import Clock
from sim.compiler.arrays import Vector


class Constant(Clock):
    """The rate never changes."""

    @staticmethod
    def next_rate(tick: int, rate: float, age: int, dissipation: float, params: Vector) -> float:
        return rate
