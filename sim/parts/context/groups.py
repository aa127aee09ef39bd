"""A group game on a graph: each agent hosts a group of itself and those whom it hears."""

import math
from functools import cache

import numpy as np

from sim.parts.context.listeners import Listeners, listeners_of
from sim.parts.context.presence import Presence
from sim.parts.games.compositions import compositions
from sim.parts.games.groups import MOST_PAYOFFS, GroupGame
from sim.parts.graphs.links import Links
from sim.runtime.compiler.arrays import Counts, IndexTable, Indices, Table, signed
from sim.runtime.compiler.records import Record, virtual
from sim.runtime.errors import PartError

_MOST_ON_A_MOVING_GRAPH = MOST_PAYOFFS // 20
"""There the largest group is unknown, so all sizes up to this many payoffs are made."""


class Groups(Record):
    """What an agent earns in groups. In this base class the game has none."""

    are_played: bool = False

    @virtual
    def earned(self, agent: int, strategy: int, t: float) -> float:
        """Return its payoff, summed over its groups, if it played this strategy."""
        return 0.0

    @virtual
    def joined(self, agent: int, t: float) -> float:
        """Return how many groups it is in."""
        return 0.0


@cache
def no_groups() -> Groups:
    """Return the record for a game that is not played in groups."""
    return Groups()


class OnGraph(Groups):
    """Those who are away are in no group, and one who has crashed hosts none."""

    listeners: Listeners
    strategies: Indices
    presence: Presence
    payoffs: Table
    starts: Counts
    """The rows of `payoffs` for k partners begin at `starts[k]`, which is −1 without any."""
    steps: IndexTable
    """A composition's place among those is Σⱼ steps[j, the partners on the strategies up to j]."""
    partners: Counts

    def earned(self, agent: int, strategy: int, t: float) -> float:
        self.listeners.turn_for(t)
        hosts = self.listeners.turned
        total = self._in_group(agent, agent, strategy)
        for host in hosts.sources[hosts.first[agent] : hosts.last[agent]]:
            if not self.presence.has_crashed(host):
                total += self._in_group(signed(host), agent, strategy)
        return total

    def joined(self, agent: int, t: float) -> float:
        self.listeners.turn_for(t)
        hosts = self.listeners.turned
        groups = 1.0
        for host in hosts.sources[hosts.first[agent] : hosts.last[agent]]:
            groups += not self.presence.has_crashed(host)
        return groups

    def _in_group(self, host: int, agent: int, strategy: int) -> float:
        links = self.listeners.links
        partners = self.partners
        count = 0
        row = 0
        for other in range(len(partners)):
            partners[other] = 0
        partners[self.strategies[host]] += host != agent and not self.presence.is_away(host)
        for member in links.sources[links.first[host] : links.last[host]]:
            if member != agent and not self.presence.is_away(member):
                partners[self.strategies[member]] += 1
        for other in range(len(partners)):
            count += partners[other]
            if count >= len(self.starts):
                raise PartError("game", "a group on the moving graph is too large for its table")
            row += self.steps[other, count]
        return self.payoffs[self.starts[count] + row, strategy]


def start_groups(
    game: GroupGame, links: Links, moves: bool, strategies: Indices, presence: Presence
) -> OnGraph:
    """Return the record, with a table for each size of group that can occur."""
    n = game.strategies
    counts = np.unique(links.last - links.first).tolist()
    if moves:
        fit = (k for k in range(links.agents) if n * math.comb(k + n, n) <= _MOST_ON_A_MOVING_GRAPH)
        counts = list(fit)
    elif len(presence.reasons):
        counts = list(range(counts[-1] + 1))
    game.require_table(sum(game.entries_for(count + 1) for count in counts), counts[-1] + 1)
    steps = np.zeros((n, counts[-1] + 1), np.uint32)
    for place in range(n - 1):  # The combinatorial number system.
        steps[place] = [math.comb(count + place, place + 1) for count in range(counts[-1] + 1)]
    starts = np.full(counts[-1] + 1, -1)
    tables = list[Table]()
    for count in counts:
        places = steps[range(n), compositions(count, n).cumsum(axis=1)].sum(axis=1)
        starts[count] = sum(map(len, tables))
        tables.append(game.table_for(count + 1)[np.argsort(places)])
    return OnGraph(
        are_played=True,
        listeners=listeners_of(links, moves),
        strategies=strategies,
        presence=presence,
        payoffs=np.concatenate(tables),
        starts=starts,
        steps=steps,
        partners=np.zeros(n, np.int64),
    )
