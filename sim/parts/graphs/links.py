"""Who hears whom, and the searches on it."""

from typing import Any, NamedTuple

import numpy as np

from sim.runtime.compiler.arrays import Counts, Indices, Vector
from sim.runtime.compiler.jit import compiled_in_place
from sim.runtime.errors import ModelError

UNWEIGHTED = np.empty(0)


class Links(NamedTuple):
    """Agent k hears `sources[first[k]:last[k]]`.

    Unlike in CSR, the slices may overlap, which lets a complete graph take O(N) memory.
    """

    first: Counts
    last: Counts
    sources: Indices
    weights: Vector = UNWEIGHTED
    """Beside `sources`, or empty if all count alike."""

    @property
    def agents(self) -> int:
        """Return the number of agents."""
        return len(self.first)

    @property
    def edges(self) -> int:
        """Return the number of directed edges. A two-way link counts twice."""
        return int((self.last - self.first).sum())

    @property
    def is_complete(self) -> bool:
        """Return whether everyone hears everyone else, and alike."""
        return self.edges == self.agents * (self.agents - 1) and not len(self.weights)


def from_edges(
    agents: int, speakers: Any, listeners: Any, directed: bool, weights: Any = None
) -> Links:
    """Return the links of these edges, without self-loops and with sources in rising order.

    Repeated edges add their weights.
    """
    from scipy.sparse import csr_array

    speakers = np.asarray(speakers, np.int32)
    listeners = np.asarray(listeners, np.int32)
    values = np.ones(len(speakers), bool) if weights is None else checked_weights(weights)
    if not directed:
        speakers, listeners = np.r_[speakers, listeners], np.r_[listeners, speakers]
        values = np.tile(values, 2)
    keep = (speakers != listeners) & (values > 0)
    matrix = csr_array((values[keep], (listeners[keep], speakers[keep])), shape=(agents, agents))
    links = from_offsets(matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32))
    return links if weights is None else links._replace(weights=matrix.data)


def checked_weights(weights: Any) -> Vector:
    """Return the weights as floats, and refuse any that is negative or not finite."""
    try:
        values = np.asarray(weights, float)
    except (TypeError, ValueError) as error:
        raise ModelError(f"a link's weight is no number: {error}") from None
    bad = values[~((values >= 0) & (values < 1e100))]
    if len(bad):
        raise ModelError(
            f"a link has the weight {bad[0]:g}, and weights must be finite and at least 0"
        )
    return values


def from_offsets(offsets: Counts, sources: Indices) -> Links:
    """Return the links of a matrix in compressed sparse rows."""
    return Links(offsets[:-1], offsets[1:], sources)


def nodes_in_order(graph: Any) -> list[Any]:
    """Return the nodes in the agents' order.

    Nodes that are 0 to N − 1 are the agents' numbers. Others keep the graph's own order.
    """
    return list(range(len(graph)) if set(graph) == set(range(len(graph))) else graph)


def from_networkx(graph: Any, weighted: bool = False) -> Links:
    """Return the links of a networkx graph. An edge a → b means that b hears a."""
    number = {node: index for index, node in enumerate(nodes_in_order(graph))}
    pairs = np.array([(number[a], number[b]) for a, b in graph.edges()]).reshape(-1, 2)
    weights = weights_of(graph) if weighted else None
    return from_edges(len(number), pairs[:, 0], pairs[:, 1], graph.is_directed(), weights)


def weights_of(graph: Any) -> list[Any]:
    """Return the weight of each edge of a networkx graph, with 1 where it has none."""
    return [weight for *_, weight in graph.edges(data="weight", default=1)]


def leaders_of(graph: Any) -> list[str]:
    """Return the names of the nodes that a networkx graph marks as leaders."""
    return [str(node) for node, leads in graph.nodes(data="is_leader") if leads]


def unlinked(agents: int, sources: Indices, weights: Vector = UNWEIGHTED) -> Links:
    """Return links over which nobody hears anyone yet."""
    return Links(np.zeros(agents, np.int64), np.zeros(agents, np.int64), sources, weights)


def complete(agents: int) -> Links:
    """Return the links of a complete graph, in memory that grows only with the agents."""
    first = np.arange(1, agents + 1)
    return Links(first, first + agents - 1, np.tile(np.arange(agents, dtype=np.uint32), 2))


def repack(links: Links, order: Indices) -> Links:
    """Return the same links, laid out in memory to be read in `order`."""
    packed = Links(*map(np.empty_like, links))
    _copy_in_order(links, order, packed)
    return packed


@compiled_in_place
def _copy_in_order(links: Links, order: Indices, packed: Links) -> None:
    place = 0
    for agent in order:
        packed.first[agent] = place
        for link in range(links.first[agent], links.last[agent]):
            packed.sources[place] = links.sources[link]
            if len(links.weights):
                packed.weights[place] = links.weights[link]
            place += 1
        packed.last[agent] = place


def adjacency(links: Links) -> Any:
    """Return a SciPy matrix with a weight in row k for each agent that k hears."""
    from scipy.sparse import csr_array

    if links.is_complete:
        return csr_array(1 - np.eye(links.agents))
    offsets = np.r_[links.first, links.last[-1]]
    weights = links.weights.copy() if len(links.weights) else np.ones(links.edges)
    entries = weights, links.sources.astype(np.int64), offsets
    return csr_array(entries, shape=(links.agents, links.agents))


def averaging_matrix(links: Links, is_leader: Any) -> Any:
    """Return the matrix of one round of consensus.

    Its rows sum to 1, but those of leaders and of agents who hear nobody are 0.
    """
    matrix = adjacency(links)
    sums = np.where(is_leader, np.inf, matrix.sum(axis=1))
    matrix.data /= np.repeat(sums, np.diff(matrix.indptr))
    matrix.eliminate_zeros()
    return matrix


def only(links: Links, is_kept: Any) -> Links:
    """Return the links that are kept. `is_kept` runs beside `link_ends`."""
    speakers, listeners = link_ends(links)
    offsets = np.r_[0, np.bincount(listeners[is_kept], minlength=links.agents).cumsum()]
    kept = from_offsets(offsets, speakers[is_kept].astype(np.uint32))
    return kept._replace(weights=links.weights[is_kept]) if len(links.weights) else kept


def link_ends(links: Links) -> tuple[Any, Any]:
    """Return each link's speaker and listener."""
    listeners = np.repeat(np.arange(links.agents, dtype=np.int32), links.last - links.first)
    return adjacency(links).indices if links.is_complete else links.sources, listeners


def listener_counts(links: Links) -> Counts:
    """Return how many listeners each agent has."""
    if links.is_complete:
        return links.last - links.first
    return np.bincount(links.sources, minlength=links.agents)


def hops_from(links: Links, origins: Any) -> Counts:
    """Return each agent's hops from the nearest origin, or −1 if news never comes."""
    hops = np.full(links.agents, -1)
    hops[origins] = 0
    if links.is_complete and (hops == 0).any():
        return np.abs(hops)
    if not _spread_by_listening(links, hops):
        _search_from_front(reverse(links), hops)
    return hops


def is_strongly_connected(links: Links) -> bool:
    """Return whether news from every agent can reach every other."""
    upstream = np.full(links.agents, -1)
    upstream[0] = 0
    _search_from_front(links, upstream)
    return bool(upstream.min() >= 0 and hops_from(links, 0).min() >= 0)


@compiled_in_place
def _spread_by_listening(links: Links, hops: Counts) -> bool:
    """Search breadth-first, with no reversed graph. Give up if a few levels do not finish it."""
    for level in range(12):
        reached = 0
        for agent in range(len(hops)):
            if hops[agent] < 0:
                for source in links.sources[links.first[agent] : links.last[agent]]:
                    if hops[source] == level:
                        hops[agent] = level + 1
                        reached += 1
                        break
        if reached == 0:
            return True
    return False


def _search_from_front(links: Links, hops: Counts) -> None:
    """Continue a breadth-first search from the farthest agents so far towards their sources."""
    front = np.flatnonzero(hops == hops.max())
    queue = np.empty_like(hops)
    queue[: len(front)] = front
    _search(links, hops, queue, len(front), int((hops < 0).sum()))


@compiled_in_place
def _search(links: Links, hops: Counts, queue: Counts, tail: int, unreached: int) -> None:
    head = 0
    while head < tail and unreached:
        agent = queue[head]
        head += 1
        for source in links.sources[links.first[agent] : links.last[agent]]:
            if hops[source] < 0:
                hops[source] = hops[agent] + 1
                queue[tail] = source
                tail += 1
                unreached -= 1


def reverse(links: Links) -> Links:
    """Return the links with each one turned round."""
    return from_edges(links.agents, *link_ends(links)[::-1], directed=True)
