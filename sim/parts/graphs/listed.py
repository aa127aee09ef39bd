"""A graph that is given edge by edge, with names for its nodes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pydantic import PrivateAttr

from sim.io.formats.base import Parsed
from sim.io.notes import lookalikes
from sim.parts.graphs.base import Graph
from sim.parts.graphs.links import Links, adjacency, from_edges
from sim.runtime.fingerprint.digests import fingerprint
from sim.runtime.locking import cached_property

_NAMES_SHOWN = 5


@dataclass(frozen=True, eq=False)
class Listing:
    """A graph that was read or given, with its nodes' names and the notes on reading it."""

    links: Links
    names: list[str]
    notes: list[str]
    aliases: Mapping[str, str] = field(default_factory=dict)
    ends: Any = None
    times: Any = None
    """Each timed contact has its speaker and listener, and its start and end."""
    weights: Any = None
    """Timed contacts have weights too."""
    leaders: Sequence[str] = ()

    @cached_property
    def digest(self) -> str:
        """Return a digest of what the graph holds, however it was written down."""
        timing = self.ends, self.times, self.weights
        return fingerprint((tuple(self.links), self.names, self.aliases, timing, self.leaders))


class ListedGraph(Graph):
    """It sets the number of agents, who are numbered in the order of their names."""

    _listing: Listing = PrivateAttr()

    @property
    def is_random(self) -> bool:
        return False

    def size(self, agents: int) -> int:
        return len(self._listing.names)

    def names(self, agents: int) -> Sequence[str]:
        return self._listing.names

    def is_renumbered(self, agents: int) -> bool:
        return not all(map(str.isdecimal, self._listing.names))

    def aliases(self) -> Mapping[str, str]:
        return self._listing.aliases

    def marked_leaders(self, agents: int) -> Sequence[str]:
        return self._listing.leaders

    def notes(self, agents: int = 0) -> Sequence[str]:
        return self._listing.notes

    def expected_edges(self, agents: int) -> float:
        return self._listing.links.edges

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        return self._listing.links


def number_nodes(parsed: Parsed, is_directed: bool) -> Listing:
    """Turn parsed edges into links between numbered agents."""
    # Numbers come first and by length, then words. The second sort keeps the first's order in ties.
    order = np.array(sorted(range(len(parsed.names)), key=parsed.names.__getitem__))
    lengths = np.array([len(name) if name.isdigit() else np.inf for name in parsed.names])
    order = order[np.argsort(lengths[order], kind="stable")]
    names = [parsed.names[old] for old in order.tolist()]
    number = order.argsort().astype(np.int32)
    speakers = number[parsed.speakers]
    listeners = number[parsed.listeners]
    links = from_edges(len(names), speakers, listeners, is_directed, parsed.weights)
    loops = int((speakers == listeners).sum())
    zeros = (
        0
        if parsed.weights is None
        else int(((parsed.weights == 0) & (speakers != listeners)).sum())
    )
    repeats = len(speakers) - loops - zeros - links.edges // (1 if is_directed else 2)
    notes = [*parsed.notes, *lookalikes(names)]
    if loops:
        notes.append(f"self-loops ignored: {loops}")
    if zeros:
        notes.append(f"edges of weight 0, which are no links: {zeros}")
    if parsed.times is not None:
        ends = np.array([speakers, listeners])
        return Listing(links, names, notes, {}, ends, parsed.times, parsed.weights)
    if repeats:
        notes.append(
            f"duplicate edges {'merged' if parsed.weights is None else 'added up'}: {repeats}"
        )
    return Listing(links, names, notes, parsed.aliases, leaders=parsed.leaders)


def summary(title: str, listing: Listing, is_directed: bool) -> str:
    """Return the note that says what was read."""
    names = listing.names
    edges = listing.links.edges
    links = (
        f"{edges} directed links (a b: b hears a)" if is_directed else f"{edges // 2} two-way links"
    )
    first = ", ".join(name[:30] for name in names[:_NAMES_SHOWN])
    more = ", ..." if len(names) > _NAMES_SHOWN else ""
    return f"read as {title}: {len(names)} agents ({first}{more}), {links}"


def largest_component_of(whole: Listing) -> Listing:
    """Return the largest component of a graph."""
    from scipy.sparse.csgraph import connected_components

    matrix = adjacency(whole.links)
    _, labels = connected_components(matrix, connection="strong")
    kept = np.flatnonzero(labels == np.bincount(labels).argmax())
    inner = matrix[kept][:, kept].tocoo()
    weights = inner.data if len(whole.links.weights) else None
    links = from_edges(len(kept), inner.col, inner.row, True, weights)
    note = (
        f"kept the largest strongly connected component: {len(kept)} of {len(labels)} nodes, "
        f"{links.edges} of {whole.links.edges} directed edges"
    )
    names = [whole.names[node] for node in kept]
    leaders = sorted({*whole.leaders} & {*names})
    part = Listing(links, names, [*whole.notes, note], whole.aliases, leaders=leaders)
    if whole.times is None:
        return part
    inside = np.isin(whole.ends, kept).all(axis=0)
    return replace(
        part,
        ends=np.searchsorted(kept, whole.ends[:, inside]),
        times=whole.times[:, inside],
        weights=None if weights is None else whole.weights[inside],
    )
