"""The paper's revision rate update (Section III-B)."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field

from sim.clocks.base import Clock
from sim.compiler.arrays import Vector
from sim.part import NonNegative


class Adaptive(Clock):
    """Multiply λ by γ once it has held for τ/λ and ∇ₓS·V ≥ −ε."""

    gamma: Annotated[float, Field(gt=0, lt=1)] = 0.95
    tau: NonNegative = 1.0
    epsilon: NonNegative = 0.01
    broadcast: Literal["graph", "instant"] = "graph"

    reads_dissipation = True

    def parameters(self) -> Sequence[float]:
        return self.gamma, self.tau, self.epsilon

    @property
    def travels_over_graph(self) -> bool:
        return self.broadcast == "graph"

    @staticmethod
    def next_rate(tick: int, rate: float, held: int, dissipation: float, params: Vector) -> float:
        gamma, tau, epsilon = params[0], params[1], params[2]
        return gamma * rate if held * rate >= tau and dissipation >= -epsilon else rate

    def expected_rings(self, horizon: int) -> float:
        """If, after a hundred ticks, the rate falls whenever it is due. A fall takes τ rings."""
        falls = math.log1p(self.rate * horizon) / (1 - self.gamma)
        return min(self.rate * horizon, self.rate * (100 + 1 / (1 - self.gamma)) + self.tau * falls)
