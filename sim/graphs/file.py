"""Graphs from files: edge lists, GraphML and GML."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, PrivateAttr

from sim.errors import ModelError
from sim.graphs.base import Graph
from sim.graphs.links import Links, adjacency, from_edges
from sim.readers.edge_list import parse_edge_list
from sim.readers.text import decode


class _Parsed(NamedTuple):
    nodes: set[str]
    edges: list[tuple[str, str]]
    directed: bool
    notes: list[str]


@dataclass(frozen=True, eq=False)
class _Loaded:
    links: Links
    names: list[str]
    notes: list[str]


class GraphFile(Graph):
    """The graph in a file, which also sets the number of agents. `a b` means that b hears a.

    Agents are numbered in the order of their names, so the order of the lines does not matter.
    """

    path: Path
    directed: bool | None = None
    """By default an edge list is directed, and GraphML and GML say for themselves."""
    largest_component: bool = False
    delimiter: Literal["comma", "semicolon", "tab", "pipe", "whitespace"] | None = None
    header: bool | None = None
    skip_lines: Annotated[int, Field(ge=0)] = 0
    encoding: str | None = None

    _loaded: _Loaded = PrivateAttr()

    def model_post_init(self, context: Any) -> None:
        try:
            status = self.path.expanduser().stat()
            version = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
            self._loaded = _load(version, **dict(self))
        except OSError as error:
            raise ModelError(f"graph.path={self.path} cannot be read: {error.strerror}.") from None
        except ModelError as error:
            raise ModelError(f"graph.path={self.path}: {error}") from None

    @property
    def is_random(self) -> bool:
        return False

    def size(self, agents: int) -> int:
        return len(self._loaded.names)

    def names(self, agents: int) -> Sequence[str]:
        return self._loaded.names

    def notes(self) -> Sequence[str]:
        return [f"{self.path.name}: {note}" for note in self._loaded.notes]

    def expected_edges(self, agents: int) -> float:
        return self._loaded.links.edges

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        return self._loaded.links


@lru_cache(maxsize=8)
def _load(
    version: object,
    path: Path,
    directed: bool | None,
    largest_component: bool,
    encoding: str | None,
    **layout: Any,
) -> _Loaded:
    text = decode(path.expanduser().read_bytes(), encoding)
    if re.match(r"\s*<(\?xml|graphml|!--|!DOCTYPE)", text.content):
        parsed = _from_markup(text.content, _parse_graphml, directed)
    elif re.search(r"^\s*graph\s*\[", text.content[:10_000], re.MULTILINE):
        parsed = _from_markup(text.content, _parse_gml, directed)
    else:
        edges, notes = parse_edge_list(text.content, **layout)
        nodes = {name for edge in edges for name in edge}
        parsed = _Parsed(nodes, edges, directed is not False, notes)
    if text.guessed_code_page:
        parsed.notes.append("read as Windows-1252; set graph.encoding if names look wrong")
    loaded = _number_nodes(parsed)
    return _largest_component(loaded) if largest_component else loaded


def _number_nodes(parsed: _Parsed) -> _Loaded:
    names = sorted(parsed.nodes, key=lambda name: (len(name) if name.isdigit() else np.inf, name))
    number = {name: index for index, name in enumerate(names)}
    speakers, listeners = np.array([[number[a], number[b]] for a, b in parsed.edges]).T
    links = from_edges(len(names), speakers, listeners, parsed.directed)
    loops = int((speakers == listeners).sum())
    repeats = len(speakers) - loops - links.edges // (1 if parsed.directed else 2)
    notes = list(parsed.notes)
    if loops:
        notes.append(f"self-loops ignored: {loops}")
    if repeats:
        notes.append(f"duplicate edges merged: {repeats}")
    return _Loaded(links, names, notes)


def _largest_component(whole: _Loaded) -> _Loaded:
    from scipy.sparse.csgraph import connected_components

    matrix = adjacency(whole.links)
    _, labels = connected_components(matrix, connection="strong")
    kept = np.flatnonzero(labels == np.bincount(labels).argmax())
    listeners, speakers = matrix[kept][:, kept].nonzero()
    links = from_edges(len(kept), speakers, listeners, directed=True)
    note = (
        f"kept the largest strongly connected component: {len(kept)} of {len(labels)} nodes, "
        f"{links.edges} of {whole.links.edges} directed edges"
    )
    return _Loaded(links, [whole.names[node] for node in kept], [*whole.notes, note])


def _from_markup(text: str, parse: Any, directed: bool | None) -> _Parsed:
    import networkx

    try:
        graph = parse(text)
    except (networkx.NetworkXError, SyntaxError, ValueError, KeyError) as error:
        raise ModelError(f"it is not valid GraphML or GML: {error}") from None
    if directed and not graph.is_directed():
        raise ModelError("the file declares an undirected graph, against graph.directed=true")
    edges = [(str(a), str(b)) for a, b in graph.edges()]
    if not edges:
        raise ModelError("it holds no edges")
    weighted = any(data.keys() - {"id", "key"} for *_, data in graph.edges(data=True))
    notes = ["weights and other edge attributes are ignored"] if weighted else []
    is_directed = graph.is_directed() and directed is not False
    return _Parsed({str(node) for node in graph}, edges, is_directed, notes)


def _parse_graphml(text: str) -> Any:
    import networkx

    if len(re.findall(r"<graph[\s>]", text)) > 1:
        raise ValueError("it holds several graphs, or nested ones")
    # The text is already decoded, whatever its declaration says.
    return networkx.parse_graphml(re.sub(r"^\s*<\?xml.*?\?>", "", text), force_multigraph=True)


def _parse_gml(text: str) -> Any:
    """Nodes go by their labels if all have distinct ones, and otherwise by their ids."""
    import networkx

    if not re.search(r"\bmultigraph\s+1", text):
        text = re.sub(r"\bmultigraph\s+0", "", text)
        text = re.sub(r"^(\s*graph\s*\[)", r"\1 multigraph 1 ", text, count=1, flags=re.MULTILINE)
    graph = networkx.parse_gml(text, label=None)
    labels = {node: str(label) for node, label in graph.nodes(data="label") if label is not None}
    distinct = len(set(labels.values())) == len(graph)
    return networkx.relabel_nodes(graph, labels) if distinct else graph
