"""The least lag that a graph's own links allow."""

import numpy as np

from sim.parts.graphs.links import Links, from_edges, hops_from, link_ends, only
from sim.parts.part import Count
from sim.parts.wiring.base import Wiring
from sim.runtime.compiler.arrays import Flags


class Downhill(Wiring):
    """A follower hears only neighbours that are fewer hops from a leader.

    A leader hears nobody.

    No news then goes round in circles, so each lag is the least that the links allow.

    Parameters
    ----------
    keep
        The most neighbours that a follower hears: those with the heaviest links, and among equals
        at random. By default, all.

    Examples
    --------
    >>> ring = popsweep.Model(graph=popsweep.Ring(), leaders=popsweep.ListedLeaders(names=[0]))
    >>> popsweep.design_network(ring, agents=10, wiring=popsweep.Downhill()).nodes[3]["lag"]
    3.0
    """

    keep: Count | None = None

    needs_everyone_led = False

    @property
    def leads_downhill(self) -> bool:
        return True

    def rewired(self, links: Links, is_leader: Flags, rng: np.random.Generator) -> Links:
        links = _from_leaders(is_leader, self.keep, rng) if links.is_complete else links
        hops = hops_from(links, is_leader).astype(np.int32)
        (speakers, listeners) = link_ends(links)
        links = only(links, (hops[speakers] >= 0) & (hops[speakers] < hops[listeners]))
        if self.keep is None:
            return links
        listeners = link_ends(links)[1]
        by_weight = [-links.weights] if len(links.weights) else []
        order = np.lexsort([rng.random(links.edges), *by_weight, listeners])
        is_kept = np.empty(links.edges, bool)
        is_kept[order] = np.arange(links.edges) - links.first[listeners] < self.keep
        return only(links, is_kept)

    def bytes_needed(self, agents: float, edges: float) -> float:
        return 20 * edges


def _from_leaders(is_leader: Flags, keep: int | None, rng: np.random.Generator) -> Links:
    """Return links from the leaders of a complete graph, whose other links are too many to list."""
    leaders = np.flatnonzero(is_leader)
    followers = np.flatnonzero(~is_leader)
    each = min(keep or len(leaders), len(leaders))
    speakers = [rng.choice(leaders, each, replace=False) for _ in followers]
    return from_edges(len(is_leader), np.ravel(speakers), followers.repeat(each), directed=True)
