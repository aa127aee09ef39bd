"""The contract of a clock: the rate of the agents' Poisson alarms, tick by tick."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar

from sim.compiler.arrays import Given, Vector
from sim.part import NonNegative, Part, Positive

NextRate = Callable[[int, float, int, float, Given], float]


class Clock(Part):
    _key_prefix = "clock."
    _kernels = ("next_rate",)
    _claims = ("expected_rings",)

    rate: Positive = 1.0
    """The rate at time 0."""
    relative_rates: tuple[NonNegative, ...] | None = None
    """For each population, the factor by which its clocks run faster."""

    reads_dissipation: ClassVar[bool] = False
    """`next_rate` needs ∇ₓS·V, and so a rule with a storage function. Otherwise it gets NaN."""

    @staticmethod
    @abstractmethod
    def next_rate(tick: int, rate: float, held: int, dissipation: float, params: Vector) -> float:
        """The rate from `tick` on, given the present one and for how many ticks it has held."""

    @property
    def travels_over_graph(self) -> bool:
        """A change spreads from the coordinator one hop a tick. Otherwise all know it at once."""
        return False

    def expected_rings(self, horizon: int) -> float:
        """Roughly how often one agent's clock rings, by which a sweep's work is estimated."""
        return self.rate * horizon
