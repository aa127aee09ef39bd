"""Gephi's GEXF."""

from sim.readers.formats.base import Parsed, Source
from sim.readers.formats.xml_graphs import Attributes, Dialect, has_root, read_xml

TITLE = "GEXF"


def recognises(source: Source) -> bool:
    return has_root(source, "gexf")


def read(source: Source) -> Parsed:
    return read_xml(source, Dialect("gexf", _is_two_way, by_label=True), TITLE)


def _is_two_way(graph: Attributes, edge: Attributes) -> bool:
    return edge.get("type", graph.get("defaultedgetype", "undirected")).lower() != "directed"
