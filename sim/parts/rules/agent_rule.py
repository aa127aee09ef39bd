"""The contract of a rule by which each agent chooses for itself."""

from abc import abstractmethod
from collections.abc import Callable
from numbers import Integral
from typing import Any, ClassVar

from sim.parts.context.at_ring import AtRing, earnings_of
from sim.parts.context.at_tick import MEASURING
from sim.parts.rules.base import Role, Rule
from sim.runtime.compiler.arrays import Given, Vector
from sim.runtime.compiler.blame import Whole
from sim.runtime.compiler.reach import reach_of
from sim.runtime.errors import ModelError

Choose = Callable[[AtRing, int, Vector, Given], Whole]
Outcomes = Callable[[AtRing, int, Given, Vector], None]


class AgentRule(Rule):
    """A rule by which each agent chooses with all that it can see and remember. Subclass it.

    A subclass must write `choose`. It may write `memory`, for the numbers that each agent keeps,
    and `parameters`. An agent sees the whole game, so strategies are numbered across all
    populations. Such a rule has no mean field and no storage function.

    Examples
    --------
    >>> class Greedy(popsweep.AgentRule):
    ...     @staticmethod
    ...     def choose(now, agent, own, params):
    ...         return now.estimate.argmax()
    >>> run = popsweep.simulate(rule=Greedy(), clock=popsweep.Constant(rate=0.01), horizon=20)
    """

    _kernels = ("choose",)
    _claims = (*Rule._claims, "_outcomes", "_log_switches")

    _outcomes: ClassVar[Any] = None
    """`_outcomes(now, agent, params, out)` writes the chance of each result of `choose`."""
    _log_switches: ClassVar[Any] = None
    """This gives the logarithms of the same chances, for every strategy but the agent's own."""

    def memory(self, strategies: int) -> int:
        """Return how many numbers each agent keeps. They start as zeros."""
        return 0

    @staticmethod
    @abstractmethod
    def choose(now: AtRing, agent: int, own: Vector, params: Vector) -> int:
        """Return the strategy that the agent ends with. `own` is its memory."""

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
        """Return whether `choose` may take any of these from `now`."""
        return reach_of(self.choose).may_read(*names)

    @property
    def plays_neighbours(self) -> bool:
        """Return whether `choose` reads what agents earn among their neighbours."""
        return reach_of(self.choose).calls(earnings_of)

    @property
    def sums_payoffs(self) -> bool:
        """Return whether it counts an agent's payoff once for each neighbour."""
        return False

    @property
    def uses_graph(self) -> bool:
        """Return whether `choose` reads the graph."""
        return reach_of(self.choose).may_read("channel", apart_from=MEASURING)

    def check(self, role: Role) -> None:
        name = type(self).__name__
        size = self.memory(role.game.strategies)
        if not isinstance(size, Integral) or size < 0:
            raise ModelError(f"{name}.memory must return a whole number from 0, not {size!r}.")
        is_unclear = not (self.plays_neighbours or reach_of(self.choose).is_whole)
        if is_unclear and role.game.counts_agents:
            raise ModelError(
                f"{name}.choose calls code that cannot be looked into, so whether it plays its "
                "neighbours is unknown, and game.self_play=false depends on that. Let it call "
                "only Python functions, plain or compiled by Numba."
            )
        if self.plays_neighbours and len(role.game.populations.masses) > 1:
            raise ModelError(
                f"{name} plays its neighbours, which is for one population, since an agent may "
                "hear nobody of another."
            )
