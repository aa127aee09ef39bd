"""JSON with a list of nodes and one of links, as networkx and D3 write it."""

import json
import re

from sim.errors import ModelError
from sim.readers.formats.base import EXTRAS_IGNORED, EdgeBag, Parsed, Source

TITLE = "node-link JSON"


def recognises(source: Source) -> bool:
    return bool(re.match(r'\s*\{\s*"', source.opening))


def read(source: Source) -> Parsed:
    import networkx

    try:
        data = json.loads(source.text)
        graph = networkx.node_link_graph(data, edges="links" if "links" in data else "edges")
        if len(graph) != len(data["nodes"]):
            raise ValueError("each node needs an id of its own, and each link must end at two")
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise ModelError(f"it is not valid {TITLE}, with `nodes` and `links`: {error!r}") from None
    bag, notes = EdgeBag(map(str, graph)), set()
    for speaker, listener, values in graph.edges(data=True):
        bag.add(str(speaker), str(listener), not graph.is_directed(), source.weight_in(values))
        notes |= {EXTRAS_IGNORED} if values else set()
    labels = {str(node): str(own.get("name") or "") for node, own in graph.nodes(data=True)}
    return bag.parsed(sorted(notes), labels, by_label="id" not in [*data["nodes"], {}][0])
