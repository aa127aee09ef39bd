"""The contract of a clock: the rate of the agents' alarms, tick by tick, and how they wait."""

import inspect
from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from sim.clocks.waiting import LAWS, Waiting
from sim.compiler.arrays import Given, Vector
from sim.compiler.blame import FromZero
from sim.inheritance import is_redeclared
from sim.part import NonNegative, Part, Positive

NextRate = Callable[[int, float, int, float, Given], FromZero]


class Clock(Part):
    """How often agents revise. Subclass it to write a schedule of your own.

    Each agent's clock rings at the rate λ, which changes only at ticks. A subclass must write
    `next_rate`. It may write `wait` for a law of waiting, and `parameters` for the numbers that
    those two get as `params`.

    Parameters
    ----------
    rate
        λ at time 0: the mean number of rings of one agent's clock in a tick.
    relative_rates
        For each population, the factor by which its clocks run faster.
    waiting
        The law of the time between rings: `exponential` (a Poisson clock), `erlang`, `periodic`, or
        `synchronous` (periodic, and all at once).
    stages
        The number of stages under `waiting=erlang`. More make the clock more regular.

    Examples
    --------
    >>> class Halving(popsweep.Clock):
    ...     @staticmethod
    ...     def next_rate(tick, rate, age, dissipation, params):
    ...         return rate / 2 if age >= 10 else rate
    >>> popsweep.simulate(clock=Halving(), agents=200, horizon=20).rate.values.tolist()
    [1.0, 0.5, 0.25]
    """

    _key_prefix = "clock."
    _kernels = ("next_rate",)
    _claims = ("expected_rings",)

    rate: Positive = 1.0
    relative_rates: tuple[NonNegative, ...] | None = None
    waiting: Waiting = "exponential"
    stages: Annotated[int, Field(ge=1, le=1000)] = 2

    reads_dissipation: ClassVar[bool] = False
    """`next_rate` needs ∇ₓS·V, and so a rule with a storage function. Otherwise it gets NaN."""

    @staticmethod
    @abstractmethod
    def next_rate(tick: int, rate: float, age: int, dissipation: float, params: Vector) -> float:
        """The rate from `tick` on, given the present one and its `age` in ticks."""

    @staticmethod
    def wait(is_first: bool, rng: np.random.Generator, params: Vector) -> float:
        """A subclass's own law of waiting: a positive draw, with mean 1."""
        return 1.0

    @property
    def law(self) -> str:
        """`waiting`, or the class's name if it has a law of its own."""
        if self.wait is not Clock.wait and isinstance(
            inspect.getattr_static(self, "wait"), staticmethod
        ):
            return type(self).__name__
        return "exponential" if is_redeclared(type(self), "waiting", Clock) else self.waiting

    def waiting_kernel(self) -> tuple[Any, Vector]:
        """With its `params`."""
        if self.law in LAWS:
            return LAWS[self.law], np.array([self.stages], float)
        return self.wait, self.packed_parameters()

    @model_validator(mode="after")
    def _waits_one_way(self) -> Self:
        if self.law not in LAWS and self.waiting != "exponential":
            raise ValueError(f"{self.law} has a `wait` of its own, so leave clock.waiting out")
        return self

    @property
    def travels_over_graph(self) -> bool:
        """A change spreads from the coordinator one hop a tick. Otherwise all know it at once."""
        return False

    def expected_rings(self, horizon: int) -> float:
        """Roughly how often one agent's clock rings, by which a sweep's work is estimated."""
        return self.rate * horizon
