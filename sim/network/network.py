"""One seed's graph with its leaders, and what follows from the two."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sim.compiler.arrays import Counts, Flags, Table
from sim.compiler.fingerprint import remembered
from sim.errors import ModelError
from sim.graphs.base import Graph
from sim.graphs.links import Links, hops_from
from sim.leaders.base import Leaders
from sim.network.krylov import Reduction, reduce_consensus
from sim.network.lag import Lag, lag_of_links, lag_of_reduction
from sim.network.layout import lay_out
from sim.streams import Stream


@dataclass(frozen=True)
class Network:
    links: Links
    is_leader: Flags
    coordinator: int

    @cached_property
    def unled(self) -> int:
        """How many agents can never hear from a leader."""
        return int((hops_from(self.links, self.is_leader) < 0).sum())

    @cached_property
    def hops(self) -> Counts:
        """Each agent's distance from the coordinator."""
        hops = hops_from(self.links, self.coordinator)
        if unreached := int((hops < 0).sum()):
            raise ModelError(
                f"{unreached} of {len(hops)} agents can never hear the coordinator's rate. Set "
                "clock.broadcast=instant or, for a file, graph.largest_component=true."
            )
        return hops

    @cached_property
    def reduction(self) -> Reduction | None:
        if self.unled or self.is_leader.all():
            return None
        return reduce_consensus(self.links, self.is_leader)

    @cached_property
    def lag(self) -> Lag:
        if self.unled:
            return Lag(np.inf, 1.0)
        if self.is_leader.all():
            return Lag(0.0, 0.0)
        reduced = self.reduction and lag_of_reduction(self.reduction, self.is_leader)
        return reduced or lag_of_links(self.links, self.is_leader)

    @cached_property
    def places(self) -> Table:
        return lay_out(self.links)

    def require_everyone_led(self) -> None:
        if self.unled:
            raise ModelError(
                f"{self.unled} of {self.links.agents} agents can never hear from a leader. For a "
                "file, set graph.largest_component=true, or graph.directed=false if links carry "
                "both ways. Or put a leader in every part with leaders=listed."
            )


# Cells that differ only in game, rule, estimator or clock run back to back on one network.
@remembered(1)
def draw_network(graph: Graph, leaders: Leaders, agents: int, seed: int) -> Network:
    links = graph.links(agents, seed)
    is_leader = np.zeros(links.agents, bool)
    is_leader[leaders.choose(graph, links, Stream.LEADERS.generator(seed))] = True
    eligible = np.flatnonzero(is_leader) if is_leader.any() else np.arange(links.agents)
    return Network(links, is_leader, int(Stream.COORDINATOR.generator(seed).choice(eligible)))
