"""Trips as a table with a row for each pair, or as a matrix with a row for each origin."""

from collections.abc import Collection, Sequence
from functools import cache
from typing import Any

from sim.io.cells import is_absent, may_be_total
from sim.io.delimited import Row, Table
from sim.io.document import Document
from sim.io.headed import HeadedTable, find_table
from sim.io.notes import left_out
from sim.io.numerals import readings
from sim.io.roads import headings
from sim.io.roads.rows import NODES, TRIPS, Trips, checked_row, node_name, too_many
from sim.io.text import is_remarks
from sim.runtime.errors import ModelError

_COUNT = {"trips": ["trips", "demand|flow|volume|count"]}


def trips_in_table(document: Document, known: Collection[str]) -> Trips:
    """Return the trips. `known` has the nodes and the zones, by which a matrix is recognised."""
    try:
        return _from_pairs(document)
    except ModelError:
        matrix = _with_names(document, known) or _without_names(document, known)
        if matrix is None:
            raise
    return _from_matrix(matrix, known)


def trips_in_array(matrix: Any, known: Collection[str]) -> Trips:
    """Return the trips in a square array, whose zones are numbered from 1."""
    if matrix.shape[0] != matrix.shape[1]:
        raise ModelError(
            f"a matrix without names must be square, and it has the shape {matrix.shape}"
        )
    _require_plain_numbering(matrix.diagonal().tolist(), known)
    origins, destinations = matrix.nonzero()
    if len(origins) > TRIPS.most + matrix.shape[0]:
        raise too_many(TRIPS)
    counts = matrix.tocsr() if hasattr(matrix, "tocsr") else matrix
    rows = [
        checked_row(TRIPS, (row + 1, column + 1, counts[row, column]), f"row {row + 1}")
        for row, column in zip(origins.tolist(), destinations.tolist(), strict=True)
    ]
    return Trips(rows, [_on_numbering(matrix.shape[0])])


def _from_pairs(document: Document) -> Trips:
    table = headings.find_road_table(document, _COUNT, headings.TRIP_ENDS)
    if table is None:
        raise ModelError(
            f"{headings.no_header(TRIPS)}. Or it needs to be a matrix, whose first row and first "
            "column name nodes or zones of the network"
        )
    ends = headings.find_ends(table.names, headings.TRIP_ENDS, TRIPS)
    count = headings.find_columns(table.names, _COUNT)
    if not count:
        raise headings.no_column("trips", table.names)
    rows = []
    blanks = 0
    for line, record in table.records(count, ends).items():
        values = record.get("origin"), record.get("destination"), record.get("trips", 0)
        rows.append(checked_row(TRIPS, values, f"line {line}"))
        blanks += "trips" not in record
    notes = table.notes + left_out("column", table.other_columns((ends | count).values()))
    if blanks:
        notes.append(f"pairs whose trips are blank have none: {blanks}")
    origin = headings.word_of(table.names[ends["origin"]])
    if "zone" in origin:
        return Trips(rows, notes, "zones")
    return Trips(rows, notes, "nodes" if "node" in origin else None)


def _with_names(document: Document, known: Collection[str]) -> HeadedTable | None:
    """Return the matrix, if its first row names destinations."""
    table = find_table(document, lambda heading: node_name(heading) in known)
    if table is None:
        return None
    table = headings.without_footer(table)
    origins = sorted(node_name(row.field(0)) for row in table.body)
    names = [node_name(name) for name in table.names]
    if sorted(filter(None, names)) == origins and names[0]:  # R writes no corner.
        return table._replace(names=["", *table.names])
    is_square = sorted(filter(None, names[1:])) == origins
    if names[0] not in known and not readings(names[0]):
        return table if is_square or set(origins) & set(known) else None
    # A number or a zone in the corner mostly shows a row of data, as in a symmetric matrix.
    are_zones = len(set(origins)) == len(origins) and set(origins) <= set(known)
    return table if is_square and are_zones else None


def _without_names(document: Document, known: Collection[str]) -> HeadedTable | None:
    """Return a square of bare numbers, with its zones' numbers as names."""
    try:
        table = Table(document.text, document.delimiter)
        rows = list(table.rows())
    except ModelError:
        return None
    holds_number = cache(lambda text: is_absent(text) or bool(readings(text)))
    body = [row for row in rows if not row.is_marked and all(map(holds_number, row.fields))]
    if len(body) < 2 or any(len(row.fields) != len(body) != row.width for row in body):
        return None
    lines = {row.number for row in body}
    unread = [row for row in rows if row.number not in lines]
    if any(len(row.fields) == row.width == len(body) and not row.is_marked for row in unread):
        return None  # It is a header that we do not know, or a row with a fault.
    _require_plain_numbering([row.field(place) for place, row in enumerate(body)], known)
    zones = [str(place + 1) for place in range(len(body))]
    named = [
        row._replace(fields=[zone, *row.fields]) for zone, row in zip(zones, body, strict=True)
    ]
    no_header = Row(0, "", [])
    return HeadedTable(no_header, ["", *zones], named, table.delimiter, [r.number for r in unread])


def _require_plain_numbering(diagonal: Sequence[Any], known: Collection[str]) -> None:
    """Refuse a matrix without names that could mean something else."""
    has_stays = any(any(readings(str(entry)).values()) for entry in diagonal)
    if len(diagonal) == len(TRIPS.columns) and has_stays:
        raise ModelError(
            "its three rows of three numbers may be a matrix, or pairs with their trips. Give it "
            "a header, or give the pairs as a list"
        )
    if "0" in known:
        raise ModelError(
            "it is a matrix without names, and the network has a node 0, so its rows may count "
            "from 0 or from 1. Name the zones along its first row and down its first column"
        )


def _on_numbering(zones: int) -> str:
    return f"read as a matrix without names, with a row for each origin from 1 to {zones}"


def _from_matrix(table: HeadedTable, known: Collection[str]) -> Trips:
    def is_zone(name: str) -> bool:
        return node_name(name) in known or not (may_be_total(name) or is_remarks(name))

    if len(table.names) > NODES.most:
        raise too_many(TRIPS)
    totals = [row.number for row in table.body if not is_zone(row.field(0))]
    body = [row for row in table.body if row.number not in totals]
    table = table._replace(body=body, unread=[*table.unread, *totals])
    destinations: dict[str, int] = {}
    for column, name in enumerate(table.names):
        if column and name and is_zone(name) and destinations.setdefault(name, column) != column:
            raise table.header.error(f"has {name} twice.")
    others = table.other_columns([0, *destinations.values()])
    for other in others:
        if isinstance(other, int):
            raise table.header.error(f"names no destination over column {other + 1}.")
    rows = []
    for row, record in zip(body, table.records(destinations, {}).values(), strict=True):
        for destination, count in record.items():
            if count != 0:
                values = row.field(0), destination, count
                rows.append(checked_row(TRIPS, values, f"line {row.number}"))
        if len(rows) > TRIPS.most + len(body):
            raise too_many(TRIPS)
    is_named = bool(table.header.fields)
    note = "read as a matrix, with a row for each origin" if is_named else _on_numbering(len(body))
    return Trips(rows, [note, *table.notes, *left_out("column", others)])
