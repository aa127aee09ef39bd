"""Logit choice. Its rest point is a perturbed equilibrium, not the Nash equilibrium."""

import math

from sim.compiler.arrays import Vector
from sim.compiler.helpers import helper
from sim.rules.base import NoisyRule, place_of_highest


@helper
def _smooth_maximum(p: Vector, temperature: float) -> tuple[float, float]:
    """The highest payoff, and log Σ exp((p_i − highest) / η)."""
    highest, total = p[place_of_highest(p)], 0.0
    for i in range(len(p)):
        total += math.exp((p[i] - highest) / temperature)
    return highest, math.log(total)


class Logit(NoisyRule):
    """ρ_ji = σ_i ∝ exp(p_i / η), with S = η Σ x_i log(x_i / σ_i)."""

    monotone = True
    reads_shares = False
    _is_normalised = True

    @staticmethod
    def probability(current: int, target: int, p: Vector, x: Vector, params: Vector) -> float:
        temperature = params[0]
        highest, excess = _smooth_maximum(p, temperature)
        return math.exp((p[target] - highest) / temperature - excess)

    @staticmethod
    def _row(
        current: int,
        own: Vector,
        others: Vector,
        x: Vector,
        slack: float,
        params: Vector,
        out: Vector,
    ) -> None:
        """The best strategy's weight of 1 is kept apart, so that no subtraction cancels."""
        coldness, best, rest = 1 / params[0], place_of_highest(others), 1e-300
        for i in range(len(x)):
            out[i] = math.exp((others[i] - others[best]) * coldness)
            rest += out[i] if i != best else 0.0
        unit = 1 / (1 + rest)
        for i in range(len(x)):
            if own[i] == others[i]:
                out[i] *= unit
            else:
                rivals = rest if i == best else 1 + (rest - out[i])
                out[i] = 1 / (1 + rivals * math.exp((others[best] - own[i]) * coldness))
        out[current] = 0.0

    @staticmethod
    def storage(p: Vector, x: Vector, params: Vector) -> float:
        temperature, total = params[0], 0.0
        highest, excess = _smooth_maximum(p, temperature)
        for i in range(len(p)):
            if x[i] > 0:
                total += x[i] * (math.log(x[i]) - (p[i] - highest) / temperature + excess)
        return temperature * total
