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
    _key_prefix = "clock."
    _kernels = ("next_rate",)
    _claims = ("expected_rings",)

    rate: Positive = 1.0
    """The rate at time 0."""
    relative_rates: tuple[NonNegative, ...] | None = None
    """For each population, the factor by which its clocks run faster."""
    waiting: Waiting = "exponential"
    stages: Annotated[int, Field(ge=1, le=1000)] = 2
    """Of `erlang`."""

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
