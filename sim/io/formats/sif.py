"""Cytoscape's simple interaction format: a node, a kind of link, and one or more nodes."""

from sim.io.formats.base import EdgeBag, Parsed, Source
from sim.io.numerals import are_numbers

TITLE = "Cytoscape SIF"
_MOST_RELATIONS = 8


def recognises(source: Source) -> bool:
    """Return whether the source looks like a SIF file."""
    if source.name.lower().endswith(".sif"):
        return True
    rows = [row for row in source.table.plain_head if row.width > 1]
    if source.header or len(rows) < 3 or any(row.width == 2 for row in rows):
        return False
    relations = {row.fields[1] for row in rows}
    sources = {row.fields[0] for row in rows}
    targets = {name for row in rows for name in row.fields[2 : row.width]}
    return (
        len(relations) <= min(_MOST_RELATIONS, len(rows) // 3)
        and not any(are_numbers([kind]) or "<" in kind or not kind for kind in relations)
        and not relations & (sources | targets)
        and len(sources & targets) > 1
        and sum(row.fields[1] == rows[0].fields[1] for row in rows) > 1  # It is no header.
    )


def read(source: Source) -> Parsed:
    """Read the graph in a SIF file."""
    bag = EdgeBag()
    rows = list(source.table.plain_rows())[bool(source.header) :]
    relations = {row.fields[1]: "" for row in rows if row.width > 2}
    chosen = relations if source.relation is None else source.chosen_relations(relations)
    for row in rows:
        if row.width == 2 or not row.fields[0]:
            raise row.error("needs a node, a kind of link and a node.")
        bag.of([row.fields[0], *filter(None, row.fields[2:])])
        for target in filter(None, row.fields[2:]) if row.field(1) in chosen else ():
            bag.add(row.fields[0], target, two_way=row.fields[1] == "--")
    return bag.parsed(
        [f"links of these kinds are read: {', '.join(sorted(chosen)[:_MOST_RELATIONS])}"]
    )
