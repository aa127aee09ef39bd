"""Where to draw a graph's agents, and which of its links.

References
----------
U. Brandes and C. Pich (2007). Eigensolver methods for progressive multidimensional scaling of large
data. Graph Drawing 2006, Lecture Notes in Computer Science 4372, 42–53.
"""

from typing import Any

import numpy as np

from sim.parts.graphs.links import Links, from_edges, hops_from, link_ends
from sim.runtime.compiler.arrays import Table

MOST_LINKS_DRAWN = 5000
_PIVOTS = 24
_MOST_FOR_SPRINGS = 500


def lay_out(links: Links) -> Table:
    """Return places in the unit square.

    They come from Pivot MDS, which is classical scaling of the hop distances to a few pivots. It
    keeps a ring round. On a small graph, some springs follow.
    """
    rng = np.random.default_rng(0)
    if links.is_complete:
        angles = 2 * np.pi * np.arange(links.agents) / links.agents
        return np.c_[np.cos(angles), np.sin(angles)] / 2 + 0.5
    both_ways = from_edges(links.agents, *link_ends(links), directed=False)
    nearest = np.full(links.agents, np.inf)
    columns = []
    for _ in range(min(_PIVOTS, links.agents)):
        hops = hops_from(both_ways, int(nearest.argmax()))
        columns.append(np.where(hops < 0, hops.max() + 2, hops).astype(np.float32))
        nearest = np.minimum(nearest, columns[-1])
    squared = np.array(columns).T ** 2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1)[:, None] + squared.mean()
    places = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -2:]
    # Agents at equal distances from every pivot would hide each other.
    places = _stretched(places) + rng.normal(
        0, min(0.2 / np.sqrt(links.agents), 0.005), places.shape
    )
    return _stretched(_relaxed(both_ways, places) if links.agents <= _MOST_FOR_SPRINGS else places)


def links_to_draw(links: Links) -> np.ndarray:
    """Return pairs of a speaker and a listener, for all links or for a sample."""
    degrees = links.last - links.first
    count = min(links.edges, MOST_LINKS_DRAWN)
    chosen = np.sort(np.random.default_rng(0).choice(links.edges, count, replace=False))
    ends = degrees.cumsum()
    listeners = np.searchsorted(ends, chosen, side="right")
    speakers = links.sources[links.last[listeners] - (ends[listeners] - chosen)]
    return np.c_[speakers, listeners].astype(np.int32)


def _stretched(places: Table) -> Table:
    return (places - places.min(axis=0)) / np.maximum(np.ptp(places, axis=0), 1e-30)


def _relaxed(links: Links, places: Table) -> Table:
    import rustworkx

    graph: Any = rustworkx.generators.empty_graph(links.agents)
    graph.add_edges_from_no_data(
        [(a, b) for a, b in np.transpose(link_ends(links)).tolist() if a < b]
    )
    start: Any = dict(enumerate(map(tuple, 2 * places - 1)))
    settled = rustworkx.spring_layout(graph, start, num_iter=30, seed=0)
    return np.array([settled[agent] for agent in range(links.agents)])
