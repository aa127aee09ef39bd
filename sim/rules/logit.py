"""Logit choice. Its rest point is a perturbed equilibrium, not the Nash equilibrium."""

import math
from collections.abc import Sequence

from sim.compiler.arrays import Vector
from sim.compiler.helpers import helper
from sim.part import Positive
from sim.rules.base import Role, Rule


@helper
def _log_choice(strategy: int, p: Vector, temperature: float) -> float:
    best, total = p[0], 0.0
    for i in range(len(p)):
        best = max(best, p[i])
    for i in range(len(p)):
        total += math.exp((p[i] - best) / temperature)
    return (p[strategy] - best) / temperature - math.log(total)


class Logit(Rule):
    """ρ_ji = σ_i ∝ exp(p_i / η), with S = η Σ x_i log(x_i / σ_i)."""

    temperature: Positive = 10.0

    monotone = True
    reads_shares = False

    def parameters(self) -> Sequence[float]:
        return [self.temperature]

    def notes(self, role: Role) -> Sequence[str]:
        if not 0 < 3 * (spread := role.payoff_spread) <= self.temperature:
            return ()
        return [
            f"{role.key}.temperature={self.temperature:.3g} is far above the payoffs' "
            f"differences of about {spread:.3g}, so agents choose almost at random."
        ]

    @staticmethod
    def probability(current: int, target: int, p: Vector, x: Vector, params: Vector) -> float:
        return math.exp(_log_choice(target, p, params[0]))

    @staticmethod
    def storage(p: Vector, x: Vector, params: Vector) -> float:
        total = 0.0
        for i in range(len(p)):
            if x[i] > 0:
                total += x[i] * (math.log(x[i]) - _log_choice(i, p, params[0]))
        return params[0] * total
