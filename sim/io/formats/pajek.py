"""Pajek's .net files. networkx drops the list sections, and makes one kind of arcs and edges."""

import re

from sim.io.delimited import COMMENT, Row
from sim.io.formats.base import WEIGHTS_IGNORED, EdgeBag, Parsed, Source
from sim.runtime.errors import ModelError

TITLE = "Pajek"
_VERTEX = re.compile(r'\s*\d+\s+(?:"([^"]*)"|(\S+))')
_LINK_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")


def recognises(source: Source) -> bool:
    """Return whether the source looks like a Pajek file."""
    return bool(re.search(r"^\s*\*vertices\s+\d", source.opening, re.IGNORECASE | re.MULTILINE))


def read(source: Source) -> Parsed:
    """Read the graph in a Pajek file."""
    bag = EdgeBag()
    labels = {}
    notes = []
    section = ""
    size = 0
    first_side = 0
    matrix_row = 0
    for row in _chosen_rows(source):
        if row.fields[0].startswith("*"):
            section = row.fields[0][1:].lower()
            matrix_row = 0
            if section in ("partition", "vector", "permutation", "cluster", "hierarchy"):
                notes.append(f"everything from line {row.number} on is not part of the network")
                break
            if section == "vertices":
                if size:
                    raise row.error("starts a second network. Save each in a file of its own.")
                size, first_side = _sizes(row)
                source.require_room_for(size)
                bag.of([str(node + 1) for node in range(size)])
            elif section not in (*_LINK_SECTIONS, "network"):
                raise row.error("starts a section that Pajek's networks do not have.")
        elif section == "vertices":
            vertex = _VERTEX.match(row.line)
            if vertex:
                labels[_node(row, row.fields[0], size)] = vertex[1] or vertex[2]
                if row.line[vertex.end() :].strip():
                    bag.unused_of_nodes.add("how it is drawn")
        elif section == "matrix":
            matrix_row += 1
            for column in _linked_columns(row, first_side, size):
                weight = row.fields[column - first_side - 1]
                bag.add(_node(row, str(matrix_row), size), str(column), first_side > 0, weight)
                if float(weight) != 1 and not notes:
                    notes.append(WEIGHTS_IGNORED)
        elif section in _LINK_SECTIONS:
            ends = row.fields if section.endswith("list") else [row.field(0), row.field(1)]
            third = row.field(2) if len(ends) < len(row.fields) else ""
            weight = third if re.match(r"[-+.\d]", third) else ""  # Or else a drawing's setting.
            for target in ends[1:]:
                two_way = section.startswith("edges")
                bag.add(_node(row, ends[0], size), _node(row, target, size), two_way, weight)
            if weight and source.weights is False:
                bag.unused_of_edges.add("weight")
            if len(row.fields) > len(ends) + bool(weight):
                bag.unused_of_edges.add("how it is drawn")
    if not size:
        raise ModelError("it has no line that starts with *Vertices, as Pajek's files do")
    return bag.parsed(notes, labels)


def _chosen_rows(source: Source) -> list[Row]:
    """Return the rows without comments, and without the links of relations not asked for.

    A section names its relation as in `*Arcs :1 "likes"`, and a line as in `1: 2 3`.
    """
    rows = []
    relations = dict[str, str]()
    current = ""
    for number, line in enumerate(source.text.split("\n"), start=1):
        own = current
        heading = re.match(r'\s*(\*\w+)\s*(?::\s*(\d+)\s*"?([^"]*))?', line)
        prefix = re.match(r"\s*(\d+)\s*:", line)
        if heading:
            own = ""
            current = heading[2] or ""
            if current:
                relations[current] = heading[3].strip() or relations.get(current, "")
                line = heading[1]
        elif prefix:
            own = prefix[1]
            line = line[prefix.end() :]
            relations.setdefault(own, "")
        if line.strip() and not COMMENT.match(line):
            rows.append((own, Row(number, line, line.split())))
    has_choice = len(relations) > 1 or source.relation is not None
    chosen = source.chosen_relations(relations) if has_choice else relations
    return [row for own, row in rows if not own or own in chosen]


def _sizes(row: Row) -> tuple[int, int]:
    """Return the number of vertices and, with two modes, how many are on the first side."""
    if not re.fullmatch(r"\d{1,18}", row.field(1)):
        raise row.error("must give the number of vertices.")
    return int(row.fields[1]), int(row.fields[2]) if re.fullmatch(r"\d{1,18}", row.field(2)) else 0


def _node(row: Row, word: str, size: int) -> str:
    if not (re.fullmatch(r"\d{1,18}", word) and 1 <= int(word) <= size):
        raise row.error(f"needs vertex numbers from 1 to {size}.")
    return str(int(word))


def _linked_columns(row: Row, first_side: int, size: int) -> list[int]:
    try:
        entries = zip(range(first_side + 1, size + 1), map(float, row.fields), strict=True)
        return [column for column, entry in entries if entry]
    except ValueError:
        raise row.error(f"must have {size - first_side} numbers.") from None
