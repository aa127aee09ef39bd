"""A table of nodes: their places on the map, and the zones that they belong to."""

from collections.abc import Collection
from typing import Any

from sim.io.cells import is_absent
from sim.io.document import Document
from sim.io.notes import left_out
from sim.io.roads import headings
from sim.io.roads.rows import NODES, ZONES, Nodes, checked_row
from sim.io.text import as_word

_PLACE = {
    "x": ["x", "xcoord", "lon|long|lng|longitude"],
    "y": ["y", "ycoord", "lat|latitude"],
}
_TEXTS = {"node": ["node", "nodeid", "id", "name"], "zone": ["zoneid"], "kind": ["nodetype"]}


def nodes_in_table(document: Document) -> Nodes:
    """Return the nodes. Where the table gives zones, a node needs no place."""
    table = headings.find_road_table(document, _PLACE | _TEXTS)
    if table is None:
        raise headings.no_header(NODES)
    texts = headings.find_columns(table.names, _TEXTS)
    place = headings.find_columns(table.names, _PLACE)
    for column in ["node"] if "zone" in texts and not place else NODES.columns:
        if column not in texts | place:
            raise headings.no_column(column, table.names)
    rows = []
    zones: list[Any] = []
    centroids = set()
    for line, record in table.records(place, texts).items():
        where = f"line {line}"
        if "zone" not in texts or "x" in record or "y" in record:
            rows.append(checked_row(NODES, [record.get(name) for name in NODES.columns], where))
        zone = str(record.get("zone", ""))
        if not is_absent(zone) and zone.upper() != "NULL":
            zones.append(checked_row(ZONES, (zone, record.get("node")), where))
            if "centroid" in as_word(str(record.get("kind", ""))):
                centroids.add(zones[-1][1])
    used = [at for column, at in (texts | place).items() if column != "kind" or centroids]
    notes = table.notes + left_out("column", table.other_columns(used))
    return Nodes(rows, notes, _centroids_alone(zones, centroids), centroids)


def _centroids_alone(zones: list[tuple[str, str]], centroids: set[str]) -> list[tuple[str, str]]:
    """Return the pairs of a zone and a node where its trips start.

    The trips of a zone that has a centroid start there, and not at its other nodes.
    """
    with_centroid = {zone for zone, node in zones if node in centroids}
    return [(zone, node) for zone, node in zones if node in centroids or zone not in with_centroid]


def first_thru_node(centroids: Collection[str], nodes: Collection[str]) -> int | None:
    """Return the number below which there are just the centroids, if there is one."""
    others = set(nodes).difference(centroids)
    if not (centroids and others and all(map(str.isdecimal, [*nodes, *centroids]))):
        return None
    first = min(map(int, others))
    return first if max(map(int, centroids)) < first else None


def places_in(graph: Any) -> list[tuple[Any, ...]] | None:
    """Return the places in the nodes' attribute `pos`, or `x` and `y`, if all have them."""
    nodes = graph.nodes(data=True)
    rows = [(node, *own.get("pos", (own.get("x"), own.get("y")))) for node, own in nodes]
    return rows if all(len(row) == 3 and row[1] is not None for row in rows) else None
