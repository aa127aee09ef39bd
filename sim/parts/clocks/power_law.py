"""A rate that decays on a timetable."""

from collections.abc import Sequence

import numpy as np

from sim.parts.clocks.base import Clock
from sim.parts.part import Positive
from sim.runtime.compiler.arrays import Vector


class PowerLaw(Clock):
    """A rate that falls as λ(t) = rate · (1 + t / timescale)^(−exponent), a tick at a time.

    Parameters
    ----------
    timescale
        The ticks after which the rate has halved, if the exponent is 1.
    exponent
        How fast the rate falls in the long run.

    Examples
    --------
    >>> run = popsweep.simulate(clock=popsweep.PowerLaw(timescale=20), horizon=20)
    >>> run.final_rate.item()
    0.5
    """

    timescale: Positive = 20.0
    exponent: Positive = 1.0

    def parameters(self) -> Sequence[float]:
        return self.rate, self.timescale, self.exponent

    @staticmethod
    def next_rate(tick: int, rate: float, age: int, dissipation: float, params: Vector) -> float:
        return params[0] * (1 + tick / params[1]) ** -params[2]

    def expected_rings(self, horizon: int) -> float:
        ticks = np.r_[0, np.geomspace(1, horizon, 100)]
        return float(
            np.diff(ticks) @ (self.rate * (1 + ticks[:-1] / self.timescale) ** -self.exponent)
        )
