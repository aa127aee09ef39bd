"""The paper's revision rate update (Section III-B)."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sim.clocks.base import Clock
from sim.compiler.arrays import Vector
from sim.part import NonNegative, Positive


class Adaptive(Clock):
    """Multiply λ by γ once it has held for τ/λ and ∇ₓS·V ≥ −ε, but keep it above `floor`.

    Once λ has fallen to the floor or to a tenth of its start, ∇ₓS·V < −`restart` sets it back.
    """

    gamma: Annotated[float, Field(gt=0, lt=1)] = 0.95
    tau: NonNegative = 1.0
    epsilon: NonNegative = 0.01
    floor: NonNegative = 0.0
    restart: Positive | None = None
    broadcast: Literal["graph", "instant"] = "graph"

    reads_dissipation = True

    @model_validator(mode="after")
    def _floor_is_below(self) -> Self:
        if self.floor > self.rate:
            raise ValueError(f"clock.floor={self.floor:g} must not exceed clock.rate={self.rate:g}")
        return self

    def parameters(self) -> Sequence[float]:
        return self.gamma, self.tau, self.epsilon, self.floor, self.restart or math.inf, self.rate

    @property
    def travels_over_graph(self) -> bool:
        return self.broadcast == "graph"

    @staticmethod
    def next_rate(tick: int, rate: float, age: int, dissipation: float, params: Vector) -> float:
        gamma, tau, epsilon = params[0], params[1], params[2]
        floor, restart, first_rate = params[3], params[4], params[5]
        # Until the rate has fallen, a large dissipation is the transient that is being dealt with.
        if dissipation < -restart and rate <= max(floor, first_rate / 10):
            return first_rate
        is_due = age * rate >= tau and dissipation >= -epsilon
        return max(gamma * rate, floor) if is_due else rate

    def expected_rings(self, horizon: int) -> float:
        """If, after a hundred ticks, the rate falls whenever it is due. A fall takes τ rings."""
        falls = math.log1p(self.rate * horizon) / (1 - self.gamma)
        return min(
            self.rate * horizon,
            self.rate * (100 + 1 / (1 - self.gamma)) + self.tau * falls + self.floor * horizon,
        )
