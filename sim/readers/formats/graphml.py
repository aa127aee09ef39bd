"""GraphML, with yEd's arrowheads, groups and labels. Nodes go by their ids."""

from sim.readers.formats.base import Parsed, Source
from sim.readers.formats.xml_graphs import Attributes, Dialect, has_root, read_xml

TITLE = "GraphML"


def recognises(source: Source) -> bool:
    return has_root(source, "graphml")


def read(source: Source) -> Parsed:
    return read_xml(source, Dialect("graphml", _is_two_way, by_label=False), TITLE)


def _is_two_way(graph: Attributes, edge: Attributes) -> bool:
    if "directed" in edge:
        return edge["directed"].lower() in ("false", "0")
    return graph.get("edgedefault") != "directed"
