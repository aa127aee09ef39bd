"""JSON with a list of nodes and one of links, as networkx and D3 write it."""

import json
import re
from typing import Any

from sim.io.delimited import without_first_lines
from sim.io.formats.base import EdgeBag, Parsed, Source
from sim.runtime.errors import ModelError

TITLE = "node-link JSON"
_START = re.compile(r"""\s*\{\s*"|.*?[{,]\s*["']?nodes["']?\s*:\s*\[""", re.DOTALL)
"""A comment or some code may come first. The file is then still no edge list."""


def recognises(source: Source) -> bool:
    """Return whether the text is meant as such JSON."""
    return bool(_START.match(source.opening))


def read(source: Source) -> Parsed:
    """Return the graph. D3 writes no word on direction, which leaves that to the user."""
    data, graph = _load(source)
    bag = EdgeBag(map(str, graph))
    for speaker, listener, values in graph.edges(data=True):
        bag.add(str(speaker), str(listener), not graph.is_directed(), source.weight_in(values))
        bag.unused_of_edges.update(source.unused_among(values))
    labels = {}
    for node, values in graph.nodes(data=True):
        labels[str(node)] = str(values.get("name") or "")
        bag.unused_of_nodes.update(values.keys() - {"name"})
    has_ids = any("id" in node for node in data["nodes"][:1])
    parsed = bag.parsed(labels=labels, by_label=not has_ids)
    return parsed._replace(is_usually_two_way="directed" not in data)


def _load(source: Source) -> tuple[Any, Any]:
    import networkx

    try:
        data = json.loads(without_first_lines(source.text, source.skip_lines))
        if data.get("directed", True) not in (True, False):
            raise ValueError("`directed` must be true or false, without quotation marks")
        edges = "links" if "links" in data else "edges"
        graph = networkx.node_link_graph(data, directed=True, edges=edges)
        if len(graph) != len(data["nodes"]):
            raise ValueError("each node needs an id of its own, and each link must end at two")
    except json.JSONDecodeError as error:
        raise ModelError(
            f"it is not valid JSON, which allows no comments or code: {error}"
        ) from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise ModelError(f"it is not valid {TITLE}, with `nodes` and `links`: {error!r}") from None
    return data, graph
