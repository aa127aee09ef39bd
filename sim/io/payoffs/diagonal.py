"""Tables that leave their diagonal open, as those of travel times may."""

from sim.io.cells import is_absent
from sim.io.delimited import WHITESPACE, Row
from sim.io.payoffs.base import Cells, counts
from sim.io.payoffs.values import is_value


class Gap(str):
    """A 0 that stands for a cell with no value, and can be told from one that was written."""


GAP = Gap("0")


def is_open(text: str) -> bool:
    """Return whether a cell is left open, which some mark with a cross."""
    return is_absent(text) or text in ("x", "X", "×")


def with_gaps_filled(rows: list[Row], delimiter: str, has_header: bool | None) -> list[Row]:
    """Return the rows with a gap in each open cell among the numbers, so that they form a block."""
    numeric = [row for row in rows if _is_numeric(row)]
    if not numeric:
        return rows
    width = max(row.width for row in rows if row.number <= numeric[-1].number)
    is_corner_a_cell = not has_header and _is_bare(numeric, width)
    lines = {row.number for row in numeric}
    top = next((row for row in rows if row.width > 1), None)  # R's heading is one short.
    filled = []
    for row in rows:
        fields = row.fields
        if row.number in lines:
            # A blank at a row's end was cut off. Between spaces, none can be seen.
            if row is not top and len(fields) == width - 1 and delimiter != WHITESPACE:
                fields = [*fields, ""]
            first = GAP if is_corner_a_cell and is_open(fields[0]) else fields[0]
            fields = [first, *(GAP if is_open(text) else text for text in fields[1:])]
        filled.append(row._replace(fields=fields))
    return filled


def _is_numeric(row: Row) -> bool:
    """Return whether it has numbers, and nothing else but a name and open cells."""
    cells = [text for text in row.fields[1:] if not is_open(text)]
    return all(map(is_value, cells)) and bool(cells or is_value(row.fields[0]))


def _is_bare(rows: list[Row], width: int) -> bool:
    """Return whether an open corner starts the diagonal, and not a row of column numbers."""
    is_heading = width > 2 and counts(rows[0].fields[1:])
    return len(rows) == width and not is_heading


def require_gaps_on_diagonal(cells: Cells) -> None:
    """Refuse a table in which another cell is open."""
    for place, row in enumerate(cells.rows):
        for column, text in enumerate(row.fields):
            if text is GAP and column != place:
                name = cells.column_names[column] if cells.column_names else column + 1
                raise row.error(f"has no number for {name}. Only the diagonal may be left open.")
