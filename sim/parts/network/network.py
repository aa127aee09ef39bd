"""One seed's graph with its leaders, and what follows from the two."""

from dataclasses import dataclass

import numpy as np

from sim.parts.graphs.base import Graph
from sim.parts.graphs.links import Links, hops_from
from sim.parts.leaders.base import Leaders
from sim.parts.network.krylov import Reduction, reduce_consensus
from sim.parts.network.lag import Lag, lag_of_links, lag_of_reduction
from sim.parts.network.layout import lay_out
from sim.parts.wiring.base import Wiring
from sim.runtime.compiler.arrays import Counts, Flags, Table
from sim.runtime.errors import ModelError
from sim.runtime.fingerprint.digests import remembered
from sim.runtime.locking import cached_property
from sim.runtime.streams import Stream


@dataclass(frozen=True)
class Network:
    """One seed's links and leaders."""

    links: Links
    is_leader: Flags
    coordinator: int
    broadcast: Links
    """Every link that was drawn or added."""
    leads_downhill: bool = False
    seed: int = 0

    @cached_property
    def distances(self) -> Counts:
        """Return each agent's hops from the nearest leader, or −1."""
        return hops_from(self.links, self.is_leader)

    @property
    def unled(self) -> int:
        """Return how many agents can never hear from a leader."""
        return int((self.distances < 0).sum())

    @property
    def mean_lag(self) -> float:
        """Return the followers' mean lag in ticks."""
        return self.over_followers(self.lag.of_agent)

    def over_followers(self, values: np.ndarray) -> float:
        """Return the mean of a value for each agent, over those who follow."""
        return 0.0 if self.is_leader.all() else float(values[~self.is_leader].mean())

    @cached_property
    def hops(self) -> Counts:
        """Return each agent's distance from the coordinator."""
        hops = hops_from(self.broadcast, self.coordinator)
        unreached = int((hops < 0).sum())
        if unreached:
            raise ModelError(
                f"{unreached} of {len(hops)} agents can never hear the coordinator's rate. Set "
                "clock.broadcast=instant or, for a file, graph.largest_component=true."
            )
        return hops

    @cached_property
    def reduction(self) -> Reduction | None:
        """Return consensus on this network in its reduced form, or None if it has none."""
        if self.unled or self.is_leader.all():
            return None
        return reduce_consensus(self.links, self.is_leader)

    @cached_property
    def lag(self) -> Lag:
        """Return the lag of consensus on this network."""
        if self.unled:
            return Lag(np.where(self.is_leader, 0, np.inf), 1.0)
        if self.is_leader.all() or self.leads_downhill:
            return Lag(self.distances.astype(float), 0.0)
        reduced = self.reduction and lag_of_reduction(self.reduction, self.is_leader)
        return reduced or lag_of_links(self.links, self.is_leader)

    @cached_property
    def places(self) -> Table:
        """Return the places at which the agents are drawn."""
        return lay_out(self.broadcast)

    def require_everyone_led(self) -> None:
        """Refuse a network in which some agent can hear from no leader."""
        if self.unled:
            raise ModelError(
                f"{self.unled} of {self.links.agents} agents can never hear from a leader. For a "
                "file, set graph.largest_component=true, or graph.directed=false if links carry "
                "both ways. Or put a leader in every part with leaders=listed."
            )


# Cells that differ only in game, rule, estimator or clock run back to back on one network.
@remembered(1)
def draw_network(graph: Graph, leaders: Leaders, agents: int, seed: int) -> Network:
    """Draw a seed's graph and leaders."""
    links = graph.links(agents, seed)
    is_leader = np.zeros(links.agents, bool)
    is_leader[leaders.choose(graph, links, Stream.LEADERS.generator(seed))] = True
    eligible = np.flatnonzero(is_leader) if is_leader.any() else np.arange(links.agents)
    coordinator = int(Stream.COORDINATOR.generator(seed).choice(eligible))
    return Network(links, is_leader, coordinator, links, seed=seed)


@remembered(1)
def wire_network(graph: Graph, leaders: Leaders, wiring: Wiring, agents: int, seed: int) -> Network:
    """Draw a seed's graph and leaders, and apply the wiring."""
    drawn = draw_network(graph, leaders, agents, seed)
    if wiring.needs_everyone_led:
        drawn.require_everyone_led()
    wiring.check(drawn.links.agents, drawn.links.edges, int(drawn.is_leader.sum()))
    links = wiring.rewired(drawn.links, drawn.is_leader, Stream.WIRING.generator(seed))
    broadcast = links if wiring.adds_links else drawn.links
    return Network(
        links, drawn.is_leader, drawn.coordinator, broadcast, wiring.leads_downhill, seed
    )
