"""A graph that Python hands over: networkx's, a sparse matrix or a path."""

import os
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np

from sim.io.formats.array import from_entries
from sim.io.formats.base import Parsed
from sim.io.notes import left_out
from sim.io.weights import with_weights
from sim.parts.graphs.file import GraphFile
from sim.parts.graphs.links import leaders_of, weights_of
from sim.parts.graphs.listed import ListedGraph, number_nodes
from sim.runtime.errors import ModelError


class GivenGraph(ListedGraph):
    """An edge a → b, or an entry in row a and column b, means that b hears a."""

    source: Any

    def model_post_init(self, context: Any) -> None:
        parsed = (
            _from_networkx(self.source) if _is_networkx(self.source) else _from_sparse(self.source)
        )
        parsed = with_weights(
            parsed, False, "GraphFunction(function=lambda: a_networkx_graph, weights=True)"
        )
        self._listing = number_nodes(parsed, not parsed.undirected)

    def is_renumbered(self, agents: int) -> bool:
        return _is_networkx(self.source) and list(map(str, self.source)) != self._listing.names

    def _contents(self) -> Iterable[Any]:
        return [self._listing.digest]


def as_graph(value: Any) -> Any:
    """Wrap a networkx graph or a sparse matrix as a part. Anything else stays as it is."""
    if isinstance(value, str | os.PathLike):
        return GraphFile(path=os.fspath(value))
    return GivenGraph(source=value) if _is_networkx(value) or hasattr(value, "tocoo") else value


def _is_networkx(value: Any) -> bool:
    return "networkx" in sys.modules and isinstance(value, sys.modules["networkx"].Graph)


def _from_networkx(graph: Any) -> Parsed:
    names = list(map(str, graph))
    number = {node: index for index, node in enumerate(graph)}
    if len(set(names)) < len(names) or not names:
        raise ModelError("The graph needs nodes, and no two of them may be written alike.")
    ends = np.array([(number[a], number[b]) for a, b in graph.edges()], np.int32).reshape(-1, 2)
    is_weighted = any(weight != 1 for weight in weights_of(graph))
    unused = left_out("edge attribute", ["weight"]) if is_weighted else []
    parsed = Parsed(names, ends[:, 0], ends[:, 1], not graph.is_directed(), [])
    return parsed._replace(leaders=leaders_of(graph), unused=unused)


def _from_sparse(matrix: Any) -> Parsed:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ModelError(f"The graph's matrix must be square, and has the shape {matrix.shape}.")
    return from_entries(matrix.tocoo(), counts_from=0)
