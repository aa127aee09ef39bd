"""The contract of a learning rule, and the dynamics that follow from it."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Literal, Self

from sim.compiler.arrays import Table, Vector
from sim.compiler.helpers import helper
from sim.games.base import Game
from sim.part import Part, Positive

Probability = Callable[[int, int, Vector, Vector, Vector], float]
Storage = Callable[[Vector, Vector, Vector], float]

_DIFFERENCE_STEP = 1e-7
FAR_TOO_WEAK = 20
"""The factor by which a rule must be too weak for a game before the user is told."""


class Rule(Part):
    """How an agent whose clock rings picks a strategy. Agents and the ODE run the same kernel."""

    _key_prefix = "rule."

    monotone: ClassVar[bool] = False
    """Switching to i gets no less likely as p_i rises or as any other payoff falls.

    The engine can then bound the probability and skip most rings that change nothing.
    """

    reads_shares: ClassVar[bool] = True
    """The probability depends on the true population state x."""

    @staticmethod
    @abstractmethod
    def probability(current: int, target: int, p: Vector, x: Vector, params: Vector) -> float:
        """The chance of switching from `current` to a different strategy, `target`."""

    @staticmethod
    def storage(p: Vector, x: Vector, params: Vector) -> float:
        """The δ-storage function S(p, x), for rules that have one."""
        return float("nan")

    @property
    def has_storage(self) -> bool:
        return self.storage is not Rule.storage

    def check(self, game: Game) -> None:
        """Raise ModelError if the rule does not fit the game."""

    def fitted_to(self, game: Game) -> Self:
        """The rule with a number for any setting that is left to the game."""
        return self

    def notes(self, game: Game) -> Sequence[str]:
        """What the user should know of this rule in this game."""
        return ()


class GainRule(Rule):
    """A rule whose probability is `scale` times a gain in payoff."""

    scale: Positive | Literal["auto"] = 1 / 400

    monotone = True

    def parameters(self) -> Sequence[Any]:
        return [self.scale]

    def fitted_to(self, game: Game) -> Self:
        is_open = self.scale == "auto"
        return self.model_copy(update={"scale": _suitable_scale(game)}) if is_open else self

    def notes(self, game: Game) -> Sequence[str]:
        suitable = _suitable_scale(game)
        if self.scale == "auto" or not game.payoff_spread() or FAR_TOO_WEAK * self.scale > suitable:
            return ()
        return [
            f"rule.scale={self.scale:.3g} is far too small for payoffs that differ by about "
            f"{game.payoff_spread():.3g}, so agents hardly switch. rule.scale=auto would be "
            f"{suitable:.3g}."
        ]


def _suitable_scale(game: Game) -> float:
    """Keeps the chances of a switch summing to at most 1. It is the paper's 1/400 in its game."""
    return 1 / ((game.strategies - 1) * (game.payoff_spread() or 1.0))


@helper
def mean_dynamic(
    probability: Probability, p: Vector, x: Vector, params: Vector, out: Vector, chances: Vector
) -> bool:
    """Write V(p, x), the EDM at rate 1. Return whether probabilities had to be rescaled."""
    for i in range(len(x)):
        out[i] = 0.0
    rescaled = False
    for current in range(len(x)):
        total = switching_chances(probability, current, p, x, params, chances)
        rescaled |= total > 1 and x[current] > 0
        revising = x[current] / total if total > 1 else x[current]
        for target in range(len(x)):
            out[target] += revising * chances[target]
        out[current] -= revising * total
    return rescaled


@helper
def switching_chances(
    probability: Probability, current: int, p: Vector, x: Vector, params: Vector, out: Vector
) -> float:
    """Write the chance of each switch and return their sum, which may be above 1."""
    total = 0.0
    for target in range(len(x)):
        chance = 0.0 if target == current else probability(current, target, p, x, params)
        if not chance >= 0:
            raise ValueError("the rule gave a probability that is negative or NaN")
        out[target] = chance
        total += chance
    return total


@helper
def dissipation(
    probability: Probability, storage: Storage, p: Vector, x: Vector, params: Vector, work: Table
) -> float:
    """∇ₓS·V, as the slope of S over a short step along V, so that a rule need only state S."""
    velocity, ahead = work[0], work[1]
    mean_dynamic(probability, p, x, params, velocity, ahead)
    speed = 1e-100
    for i in range(len(x)):
        speed = max(speed, abs(velocity[i]))
    step = _DIFFERENCE_STEP / speed
    for i in range(len(x)):
        ahead[i] = x[i] + step * velocity[i]
    return (storage(p, ahead, params) - storage(p, x, params)) / step
