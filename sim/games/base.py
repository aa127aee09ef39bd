"""The contract of a game: backlogs that evolve with the shares, and the payoffs they give."""

from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from pydantic import model_validator

from sim.compiler.arrays import Table, Vector
from sim.part import Fraction, Part

WorkRate = Callable[[float, float, Vector], float]
Payoff = Callable[[Vector, Vector, Vector, Vector], None]


class Dynamics(NamedTuple):
    """The numbers in eq. (1), with a row for each task. A static game has no tasks."""

    q0: Vector
    inflow: Vector
    q_max: float
    work_params: Table
    payoff_params: Vector


class Equilibrium(NamedTuple):
    q: Vector
    x: Vector


class Yardstick(NamedTuple):
    """How the metrics read a game: by its Nash gap or else its largest backlog."""

    by_nash_gap: bool
    best: float
    band: float


class Game(Part):
    _key_prefix = "game."

    x0: tuple[Fraction, ...] | None = None

    @property
    @abstractmethod
    def strategies(self) -> int: ...

    @abstractmethod
    def dynamics(self) -> Dynamics: ...

    @abstractmethod
    def equilibrium(self) -> Equilibrium: ...

    @abstractmethod
    def yardstick(self) -> Yardstick: ...

    @abstractmethod
    def payoff_spread(self) -> float:
        """How far apart two strategies' payoffs get."""

    @abstractmethod
    def antistorage(self, q: Table, x: Table) -> Vector:
        """The δ-antistorage function L, for each row of q and x."""

    @staticmethod
    @abstractmethod
    def work_rate(q: float, x: float, params: Vector) -> float:
        """F(q, x) for one task, given that task's parameters."""

    @staticmethod
    @abstractmethod
    def payoff(q: Vector, x: Vector, params: Vector, out: Vector) -> None:
        """Write the payoffs to `out`. None of them may fall when a backlog rises."""

    def initial_shares(self) -> Vector:
        shares = np.ones(self.strategies) if self.x0 is None else np.array(self.x0)
        return shares / shares.sum()

    @model_validator(mode="after")
    def _x0_on_simplex(self) -> Self:
        if self.x0 is None:
            return self
        if len(self.x0) != self.strategies:
            raise ValueError(
                f"game.x0={list(self.x0)} needs {self.strategies} entries, one for each strategy"
            )
        if abs(sum(self.x0) - 1) > 1e-5:
            raise ValueError(f"game.x0={list(self.x0)} sums to {sum(self.x0):g}; it must sum to 1")
        return self
