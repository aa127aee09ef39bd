"""Each row has a node and then those who hear it."""

import re

from sim.io.delimited import WHITESPACE, Row
from sim.io.formats.base import EdgeBag, Parsed, Source, ambiguous

TITLE = "an adjacency list"
_NODE_AND_COLON = re.compile(r"^([^#%\s:,;]+) *:(?= |$)", re.MULTILINE)


def recognises(source: Source) -> bool:
    """Return whether the source looks like an adjacency list."""
    if source.name.lower().endswith(".adjlist") or _has_colons(source):
        return True
    table = source.table
    if _is_metis(source):
        return True
    rows = table.plain_head[bool(source.header) :]
    lists = {row.fields[0]: _neighbours(row) for row in rows}
    lengths = {len(others) for others in lists.values()}
    if len(lists) < len(rows) or len(rows) < 3 or max(lengths) < 2:
        return False
    further = [name for others in lists.values() for name in others[1:]]
    if any(len(set(others)) < len(others) for others in lists.values()):
        return False
    are_nodes = lists.keys() >= set(further) or (
        not table.is_all_head and all(name.isdecimal() for name in further)
    )
    is_mutual = all(node in lists.get(other, []) for node in lists for other in lists[node])
    if is_mutual or (are_nodes and (len(lengths) > 2 or 0 in lengths)):
        return True
    if len(lengths) > 2 or (len(lengths) > 1 and are_nodes):
        alike = {name.isdecimal() for name in [*lists, *further]}
        if len(alike) == 1 and not any(re.search(r"[{#%]", name) for name in further):
            raise ambiguous(
                max(rows, key=lambda row: row.width),
                {
                    "graph.format=adjacency_list": "a node and its neighbours",
                    "'graph.columns=[0,1]'": "one edge and its attributes",
                },
            )
    return False


def read(source: Source) -> Parsed:
    """Read the graph in an adjacency list."""
    bag = EdgeBag()
    if _has_colons(source):
        text = re.sub(r"[\[\],]", " ", _NODE_AND_COLON.sub(r"\1 ", source.text))
        source = Source(text, delimiter=WHITESPACE, skip_lines=source.skip_lines)
    rows = source.table.plain_rows()
    if _is_metis(source):
        next(rows)
        for node, row in enumerate(rows, start=1):
            for other in row.fields[: row.width]:
                bag.add(str(node), other)
        return bag.parsed(["the first line counts, and line k has node k's neighbours (METIS)"])
    if source.header:
        next(rows)
    for row in rows:
        if not row.fields[0]:
            raise row.error("must start with a node.")
        bag.of(row.fields[:1])
        for other in _neighbours(row):
            bag.add(row.fields[0], other)
    return bag.parsed()


def _neighbours(row: Row) -> list[str]:
    names = list(filter(None, row.fields[1:]))
    return names[: names.index("#")] if "#" in names else names


def _has_colons(source: Source) -> bool:
    """Return whether the lines are written as in `a: b c`."""
    lines = source.opening.split("\n")[:50]
    plain = [line for line in lines if line.strip() and not line.startswith(("#", "%"))]
    return len(plain) > 1 and all(map(_NODE_AND_COLON.match, plain))


def _is_metis(source: Source) -> bool:
    table = source.table
    first, *rows = table.plain_head
    if first.width != 2 or not all(f.isdecimal() and len(f) < 19 for f in first.fields[:2]):
        return False
    nodes, edges = map(int, first.fields[:2])
    if nodes < len(rows) or all(row.width == 2 for row in rows):
        return False
    if nodes != table.count_plain_rows() - 1:
        return False
    return sum(row.width for row in table.plain_rows()) - first.width == 2 * edges
