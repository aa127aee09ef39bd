"""Games that are played in groups of more than two."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from numbers import Real
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PrivateAttr

from sim.parts.games.base import Game, Names
from sim.parts.games.compositions import compositions, count_compositions, log_orderings
from sim.parts.part import Count, Fraction, NonNegative
from sim.runtime.compiler.arrays import Counts, Table, Vector
from sim.runtime.compiler.helpers import helper
from sim.runtime.errors import ModelError
from sim.runtime.fingerprint.digests import remembered
from sim.runtime.progress import progress

MOST_PAYOFFS = 1_000_000
"""A table has at most this many payoffs: the strategies times the ways to compose a player's
partners.
"""
Size = Annotated[int, Field(ge=2, le=500)]


class GroupGame(Game):
    """A game of `size` players from one population. Subclass it to write your own.

    A subclass must write `group_payoff`, in plain Python, and give `strategy_names` or `x0`, which
    tell how many strategies there are. Well mixed, a strategy earns the mean over partners who are
    drawn from the other agents without replacement, and in the mean field with replacement. On a
    graph each agent forms a group with those it hears, and earns the mean over the groups it is in.

    Parameters
    ----------
    size
        How many players a group has. On a graph, it is that of the group in hand.

    Examples
    --------
    >>> class Volunteer(popsweep.GroupGame):
    ...     def group_payoff(self, strategy, partners):
    ...         return 0.75 if strategy == 0 else float(partners[0] > 0)
    >>> game = Volunteer(size=3, strategy_names=["volunteer", "wait"])
    >>> popsweep.rest_points(game, popsweep.Smith(scale=1)).x.round(6).values.tolist()
    [[0.5, 0.5]]
    """

    size: Size = 5

    _agents: int = PrivateAttr(0)

    @abstractmethod
    def group_payoff(self, strategy: int, partners: Counts) -> float:
        """Return what a player of this strategy earns, if `partners` counts the others on each."""

    def check(self) -> None:
        if len(self.populations.masses) > 1 or self.q0:
            raise ModelError(
                f"{type(self).__name__} is a group game: one population, and no state."
            )
        super().check()

    @property
    def counts_agents(self) -> bool:
        return True

    def among(self, agents: int) -> Self:
        if 0 < agents < self.size:
            raise ModelError(f"agents={agents} cannot fill a group of game.size={self.size}.")
        game = self.model_copy()
        game._agents = agents
        return game

    def in_the_limit(self) -> Self:
        return self.among(0) if self._agents else self

    def table_for(self, size: int) -> Table:
        """Return each strategy's payoff in a group of this size, for any set of partners."""
        self.require_table(self.entries_for(size), size)
        return _tabulate(self.in_the_limit().model_copy(update={"size": size}))

    def require_table(self, entries: int, size: int) -> None:
        """Refuse too many payoffs, for groups of up to this size."""
        if entries > MOST_PAYOFFS:
            raise ModelError(
                f"Groups of {size} with {self.strategies} strategies need a table of over "
                f"{MOST_PAYOFFS:,} payoffs, which is the most that is taken. Lower game.size or, "
                "on a graph, the degree."
            )

    def entries_for(self, size: int) -> int:
        """Return how many payoffs that table has."""
        return self.strategies * count_compositions(size - 1, self.strategies)

    def packed_parameters(self) -> Vector:
        """Return the agents, or 0.

        Then for each composition its orderings, its counts and its payoffs.
        """
        table = self.table_for(self.size)
        counts = compositions(self.size - 1, self.strategies)
        return np.r_[self._agents, np.c_[np.exp(log_orderings(counts)), counts, table].ravel()]

    @staticmethod
    def payoff(t: float, q: Vector, x: Vector, params: Vector, out: Vector) -> None:
        n = len(x)
        agents = params[0]
        for strategy in range(n):
            total = weights = 0.0
            for row in range(1, len(params), 1 + 2 * n):
                weight = params[row]
                for other in range(n):
                    is_own = other == strategy
                    draws = int(params[row + 1 + other])
                    weight *= _chance_in_a_row(x[other], draws, agents, is_own)
                total = total + weight * params[row + 1 + n + strategy]
                weights = weights + weight
            out[strategy] = total / weights if weights else 0.0

    def _payoff_range(self) -> tuple[float, float]:
        table = self.table_for(self.size)
        return table.min(initial=0), table.max(initial=0)

    def payoff_spreads(self) -> Vector:
        return np.array([np.ptp(self.table_for(self.size))])


@helper
def _chance_in_a_row(share: float, draws: int, agents: float, is_own: bool) -> float:
    """Return the chance of drawing so many players of one strategy in a row, up to a factor."""
    step = 1 / agents if agents else 0.0
    chance = 1.0
    for drawn in range(is_own, is_own + draws):
        left = share - drawn * step
        chance *= left if left > 1e-9 * step else 0.0
    return chance


@remembered(16)
def _tabulate(game: GroupGame) -> Table:
    counts = compositions(game.size - 1, game.strategies)
    name = type(game).__name__
    table = np.empty(counts.shape)
    with progress("group payoffs", len(counts)) as advance:
        for row, partners in zip(table, counts, strict=True):
            for strategy in range(len(row)):
                value = game.group_payoff(strategy, partners.copy())
                if not (isinstance(value, Real | np.bool_) and math.isfinite(value)):
                    raise ModelError(
                        f"{name}.group_payoff gave {value!r} for strategy {strategy} with the "
                        f"partners {partners.tolist()}, and must give a finite number."
                    )
                row[strategy] = value
            advance()
    return table


class _Dilemma(GroupGame):
    """A group game in which the first of two strategies pays for a common good.

    Parameters
    ----------
    cost
        What a cooperator pays.
    """

    cost: NonNegative = 1.0
    strategy_names: Names | None = ("cooperate", "defect")

    def sizes(self) -> Sequence[int]:
        return [2]


class PublicGoods(_Dilemma):
    """Cooperators pay into a pot, which is multiplied and shared by the whole group.

    With k cooperators in a group of n, everyone gets factor · cost · k / n.

    Parameters
    ----------
    factor
        By how much the pot is multiplied. Below the group's size, defecting pays.

    Examples
    --------
    >>> popsweep.PublicGoods(size=5, factor=3).group_payoff(0, [4, 0])
    2.0
    """

    factor: NonNegative = 3.0

    def group_payoff(self, strategy: int, partners: Counts) -> float:
        cooperates = strategy == 0
        return self.cost * (self.factor * (partners[0] + cooperates) / self.size - cooperates)


class CollectiveRisk(_Dilemma):
    """A group risks all that it has, unless enough of it cooperate (Santos and Pacheco, 2011).

    Everyone keeps 1 if there are at least `threshold` cooperators, and otherwise 1 − risk.

    Parameters
    ----------
    threshold
        How many cooperators avert the loss.
    risk
        The chance of the loss, if they are fewer.

    Examples
    --------
    >>> game, rule = popsweep.CollectiveRisk(), popsweep.Fermi(temperature=1)
    >>> found = popsweep.fixation(game=game, rule=rule, agents=50, mutant=1, resident=0)
    >>> found.probability.round(8).item()
    0.0036821
    """

    size: Size = 6
    cost: NonNegative = 0.1
    threshold: Count = 3
    risk: Fraction = 1.0

    def group_payoff(self, strategy: int, partners: Counts) -> float:
        cooperates = strategy == 0
        is_safe = partners[0] + cooperates >= self.threshold
        return (1.0 if is_safe else 1 - self.risk) - self.cost * cooperates
