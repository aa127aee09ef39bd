"""The homogeneous Poisson clock."""

from typing import ClassVar

from sim.parts.clocks.base import Clock


class Constant(Clock):
    """A rate that never changes.

    Examples
    --------
    >>> popsweep.simulate(clock=popsweep.Constant(rate=0.1), horizon=20).rate.values.tolist()
    [0.1, 0.1, 0.1]
    """

    next_rate: ClassVar = staticmethod(Clock.next_rate)
