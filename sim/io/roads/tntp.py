"""The network, trips and node files of Transportation Networks for Research."""

import re

from sim.io import tntp
from sim.io.delimited import Row
from sim.io.notes import left_out
from sim.io.roads.rows import (
    LINKS,
    NODES,
    TRIPS,
    Links,
    Nodes,
    Trips,
    checked_row,
    too_many,
    usable_tolls,
)
from sim.runtime.errors import ModelError

_ORIGIN = re.compile(r"\s*origin\s+(\d+)\s*$", re.IGNORECASE)
_ENTRY = re.compile(r"\s*(\d+)\s*:\s*([^\s;:]+)\s*(?:;|$)")
_COLUMNS = tntp.LINK_COLUMNS.split()
_KEPT = [0, 1, *map(_COLUMNS.index, list(LINKS.columns)[2:])]
_TOLL = _COLUMNS.index("toll")
_TOLERATED = 0.01
_ROUNDING = 1e-3
"""The parts by which the trips may differ from their stated total: at all, and without a note."""


def _place_of(row: Row) -> str:
    return f"line {row.number} ({' '.join(row.line.split())[:60]!r})"


def has_origins(text: str) -> bool:
    """Return whether it is a trips file, which may come without metadata."""
    return bool(re.search(r"(?im)^\s*origin\s+\d+\s*$", text[:10_000]))


def read_network(text: str) -> Links:
    """Read the links of a TNTP network.

    The format fixes the order of the columns, whatever their headings say.
    """
    if has_origins(text):
        raise ModelError("it is a file of trips, which belongs in game.trips")
    if len(re.findall(r"(?m)^\s*\d", text[: 400 * LINKS.most])) > LINKS.most:
        raise too_many(LINKS)
    network = tntp.read_links(text)
    rows = [
        checked_row(LINKS, [row.field(column) for column in _KEPT], _place_of(row))
        for row in network.rows
    ]
    tolls = usable_tolls(row.field(_TOLL) for row in network.rows)
    used = _KEPT if tolls is None else [*_KEPT, _TOLL]
    notes = network.columns_left_out(used) + network.tags_left_out("FIRST THRU NODE")
    return Links(rows, notes, tolls, network.number("FIRST THRU NODE"))


def read_trips(text: str) -> Trips:
    """Read lines such as `Origin 3`, each followed by entries such as `5 : 200.0;`."""
    if not has_origins(text):
        raise ModelError("it has no line such as 'Origin 1', as a file of trips does")
    file = tntp.read(text)
    rows = []
    origin = None
    for row in file.rows:
        data = row.line.partition("~")[0]
        named = _ORIGIN.match(data)
        if named:
            origin = int(named[1])
            continue
        if origin is None or _ENTRY.sub("", data).strip():
            raise row.error("is neither 'Origin 1' nor entries below one, such as '2 : 100.0;'.")
        for destination, count in _ENTRY.findall(data):
            if count.strip("0."):
                rows.append(checked_row(TRIPS, (origin, int(destination), count), _place_of(row)))
        if len(rows) > TRIPS.most + len(file.metadata) + NODES.most:
            raise too_many(TRIPS)
    notes = _against_total(file, sum(row[2] for row in rows))
    return Trips(rows, notes + file.tags_left_out("TOTAL OD FLOW"))


def _against_total(file: tntp.Tntp, total: float) -> list[str]:
    """Return a note if the trips do not add up to the stated total.

    A file that was cut short shows only by its total.
    """
    stated = file.metadata.get("TOTAL OD FLOW", "")
    if not re.fullmatch(r"[\d.]+([eE]\+?\d+)?", stated) or stated.count(".") > 1:
        return []
    remark = f"its trips sum to {total:,.10g}, and <TOTAL OD FLOW> is {stated}"
    if abs(total - float(stated)) > _TOLERATED * float(stated):
        raise ModelError(f"{remark}. If that is meant, take the tag out")
    is_off = abs(total - float(stated)) > _ROUNDING * float(stated)
    return [remark] if is_off else []


def read_nodes(text: str) -> Nodes:
    """Return a node and its two coordinates in each row, under a header or none."""
    file = tntp.read(text)
    has_header = bool(file.rows) and not file.rows[0].fields[0].isdecimal()
    header = file.rows.pop(0) if has_header else Row(0, "", [])
    rows = [checked_row(NODES, row.fields[:3], _place_of(row)) for row in file.rows]
    others = range(len(NODES.columns), max((row.width for row in file.rows), default=0))
    notes = left_out("column", [header.field(column) or column for column in others])
    return Nodes(rows, notes + file.tags_left_out())
