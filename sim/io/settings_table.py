"""A table with a named column for each setting, and a row for each set of values."""

from collections.abc import Callable, Container
from typing import NamedTuple

from sim.io import numerals
from sim.io.document import Document
from sim.io.headed import HeadedTable, Record, find_table
from sim.io.notes import left_out
from sim.io.text import is_remarks
from sim.runtime.errors import ModelError


class Records(NamedTuple):
    """What such a table holds."""

    rows: dict[int, Record]
    """The rows by their lines, with the columns in the file's order."""
    notes: list[str]


def read_records(
    document: Document, is_heading: Callable[[str], bool], texts: Container[str]
) -> Records:
    """Return the rows below the first line with a heading. Columns in `texts` hold no numbers."""
    table = find_table(document, is_heading)
    if table is None:
        raise ModelError("no line names a key. The header needs keys, such as clock.rate.")
    _require_keys_along_the_top(table, is_heading)
    _require_headings(table)
    for row in table.body:  # A lookup that finds nothing sets nothing.
        row.fields[:] = ["" if text.upper() == "#N/A" else text for text in row.fields]
    used = {name: at for at, name in enumerate(table.names) if name and not is_remarks(name)}
    words = {name: at for name, at in used.items() if name in texts}
    numbers = {name: at for name, at in used.items() if name not in texts}
    rows = {
        line: {name: record[name] for name in used if name in record}
        for line, record in table.records(numbers, words).items()
    }
    notes = [*document.notes, *table.notes]
    if not table.names[0]:
        notes.append("the column with no heading is taken for the rows' numbers")
    remarks = [name for name in table.names if is_remarks(name)]
    return Records(rows, notes + left_out("column", remarks))


def _require_keys_along_the_top(table: HeadedTable, is_heading: Callable[[str], bool]) -> None:
    others = table.header.fields[1 : table.header.width]
    if not others or any(map(is_heading, others)):
        return
    if numerals.are_numbers(others) or any(is_heading(row.field(0)) for row in table.body):
        raise ModelError(
            "its keys run down the first column, and must run along the first row, with a row for "
            "each case below. If these are SALib's bounds, write each as an override, as in "
            "'clock.gamma=interval(0.8,0.99)', and add samples=32."
        )


def _require_headings(table: HeadedTable) -> None:
    """Refuse a column without a heading of its own, except a first that numbers the rows."""
    for place, name in enumerate(table.names):
        if name and table.names.count(name) > 1:
            raise table.header.error(f"has {name} twice.")
        column = [row.field(place) for row in table.body]
        if not name and any(column) and (place or not all(map(str.isdecimal, column))):
            raise table.header.error(f"has no heading over column {place + 1}.")
