"""GML. networkx refuses values such as NaN, even in attributes that we would never use."""

import html
import re
from collections.abc import Iterator

from sim.io.formats.base import EdgeBag, Parsed, Source
from sim.runtime.errors import ModelError

TITLE = "GML"
_START = re.compile(r"^\s*graph\s*\[", re.MULTILINE)
_TOKEN = re.compile(r'"[^"]*"|#.*|[\[\]]|[^\s\[\]]+')


def recognises(source: Source) -> bool:
    """Return whether the source looks like a GML file."""
    return bool(_START.search(source.opening))


def read(source: Source) -> Parsed:
    """Read the graph in a GML file."""
    start = _START.search(source.text)
    if not start:
        raise ModelError("it is not valid GML: no line starts with `graph [`")
    labels = {}
    edges = []
    graphs = []
    bag = EdgeBag()
    try:
        for path, values in _records(source.text[start.start() :]):
            if path == ["graph", "node"]:
                if values["id"] in labels:
                    raise ValueError(f"two nodes have the id {values['id']}")
                labels[values["id"]] = values.get("label", "")
                bag.unused_of_nodes.update(values.keys() - {"id", "label"})
            elif path == ["graph", "edge"]:
                edges.append((values["source"], values["target"], source.weight_in(values)))
                bag.unused_of_edges.update(source.unused_among(values))
            elif path == ["graph"]:
                graphs.append(values)
        if len(graphs) > 1:
            raise ValueError("it holds several graphs")
    except KeyError as error:
        raise ModelError(f"it is not valid GML: a node or an edge lacks its {error}") from None
    except ValueError as error:
        raise ModelError(f"it is not valid GML: {error}") from None
    bag.of(list(labels))
    bag.unused_of_edges -= {"source", "target", "id", "key"}
    two_way = graphs[0].get("directed", "0") == "0"
    for speaker, listener, weight in edges:
        unknown = [end for end in (speaker, listener) if end not in labels]
        if unknown:
            raise ModelError(f"it is not valid GML: an edge ends at {unknown[0]}, which is no node")
        bag.add(speaker, listener, two_way, weight)
    return bag.parsed(labels=labels)


def _records(text: str) -> Iterator[tuple[list[str], dict[str, str]]]:
    """Yield each `key [...]` as it closes: the keys that lead to it, and its plain values."""
    path: list[str] = []
    records: list[dict[str, str]] = [{}]
    tokens = (match[0] for match in _TOKEN.finditer(text) if not match[0].startswith("#"))
    for key in tokens:
        if key == "]" and path:
            yield path, records.pop()
            path.pop()
            continue
        value = next(tokens, "]")
        if value == "[":
            path.append(key)
            records.append({})
        elif value == "]" or key == "[":
            raise ValueError(f"{key[:40]} has no value")
        else:
            records[-1][key] = html.unescape(value.strip('"'))
    if path:
        raise ValueError("a bracket is never closed")
