"""The contract of a rule by which each agent chooses for itself."""

from abc import abstractmethod
from collections.abc import Callable
from numbers import Integral
from typing import Any, ClassVar

from sim.compiler.arrays import Given, Vector
from sim.compiler.reads import calls, names_used
from sim.errors import ModelError
from sim.now.at_ring import AtRing, earnings_of, payoff_of, payoffs_if
from sim.now.at_tick import draw_neighbour, neighbours
from sim.rules.base import Role, Rule

Choose = Callable[[AtRing, int, Vector, Given], int]
Outcomes = Callable[[AtRing, int, Given, Vector], None]


class AgentRule(Rule):
    """An agent sees the whole game, so strategies are numbered across all populations."""

    _kernels = ("choose",)
    _claims = (*Rule._claims, "_outcomes")

    _outcomes: ClassVar[Any] = None
    """`_outcomes(now, agent, params, out)` writes the chance of each result of `choose`."""

    def memory(self, strategies: int) -> int:
        """How many numbers each agent keeps. They start as zeros."""
        return 0

    @staticmethod
    @abstractmethod
    def choose(now: AtRing, agent: int, own: Vector, params: Vector) -> int:
        """The strategy that the agent ends with. `own` is its memory."""

    @staticmethod
    def probability(current: int, target: int, p: Vector, x: Vector, params: Vector) -> float:
        return float("nan")

    @property
    def memory_in_words(self) -> str:
        return "each agent chooses for itself"

    @property
    def has_storage(self) -> bool:
        return False

    def reads(self, *names: str) -> bool:
        """Whether `choose` can take any of these from `now`."""
        return not names_used(self.choose).isdisjoint(names)

    @property
    def plays_neighbours(self) -> bool:
        return calls(self.choose, payoff_of, earnings_of)

    @property
    def sums_payoffs(self) -> bool:
        """It counts an agent's payoff once for each neighbour."""
        return False

    @property
    def evaluates_game(self) -> bool:
        return self.plays_neighbours or calls(self.choose, payoffs_if)

    @property
    def uses_graph(self) -> bool:
        return self.plays_neighbours or calls(self.choose, neighbours, draw_neighbour)

    def check(self, role: Role) -> None:
        name, size = type(self).__name__, self.memory(role.game.strategies)
        if not isinstance(size, Integral) or size < 0:
            raise ModelError(f"{name}.memory must return a whole number from 0, not {size!r}.")
        if self.plays_neighbours and len(role.game.populations.masses) > 1:
            raise ModelError(
                f"{name} plays its neighbours, which is for one population, since an agent may "
                "hear nobody of another."
            )
