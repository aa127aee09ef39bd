"""One sheet of a workbook, and the CSV that a spreadsheet would save of it."""

import csv
import io
import re
import unicodedata
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from itertools import product
from typing import Any

from sim.io.archive import beyond_limit
from sim.io.delimited import line_numbers

Place = tuple[int, int]
"""A row and a column, which count from 0."""


@dataclass
class Worksheet:
    """A sheet's cells, and what else bears on their meaning."""

    rows: list[list[Any]] = field(default_factory=list)
    """The values from the cell A1 on. An empty cell is an empty text."""
    errors: dict[Place, str] = field(default_factory=dict)
    """The cells that hold an error, or a formula with no stored value."""
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    """The first and the last cell of each merged range."""
    hidden: list[int] = field(default_factory=list)
    """The rows that are hidden."""
    height: int = 0
    """The number of rows, up to the last that holds anything."""
    width: int = 0
    """The number of columns, up to the last that holds anything."""

    def reach(self, row: int, column: int) -> None:
        """Make the sheet large enough for this cell."""
        self.height = max(self.height, row + 1)
        self.width = max(self.width, column + 1)

    @property
    def is_empty(self) -> bool:
        """Return whether no cell holds anything."""
        return not self.errors and all(cell == "" for row in self.rows for cell in row)

    @property
    def has_several_columns(self) -> bool:
        """Return whether several columns hold anything. A single one may hold pasted lines."""
        used = {column for _, column in self.errors}
        for row in self.rows:
            used.update(column for column, cell in enumerate(row) if cell != "")
            if len(used) > 1:
                return True
        return len(used) > 1


def as_csv(sheet: Worksheet, limit_mb: float) -> tuple[str, list[str]]:
    """Return the text, in which a line's number is its row's, and notes."""
    rows = sheet.rows
    width = max(sheet.width, *map(len, rows[:1]), 0)
    rows = [row + [""] * (width - len(row)) for row in rows + [[]] * (sheet.height - len(rows))]
    for (row, column), error in sheet.errors.items():
        rows[row][column] = error
    filled = [row + 1 for corners in sheet.merged for row in _fill(rows, *corners)]
    hidden = [row + 1 for row in sheet.hidden if row < len(rows) and any(rows[row])]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for cells in rows:
        writer.writerow(map(_as_field, cells))
        if text.tell() > limit_mb * 1e6:
            raise beyond_limit("its cells hold more than", limit_mb)
    notes = {"merged cells are filled in, in rows": filled, "hidden rows are read too": hidden}
    return text.getvalue(), [f"{note}: {line_numbers(at)}" for note, at in notes.items() if at]


def _fill(rows: list[list[Any]], first: Place, last: Place) -> set[int]:
    """Give a merged cell's value to each row that has anything else in it. Return those rows.

    A number fills its columns too, where a word that is merged across is a heading.
    """
    (top, left) = first
    (bottom, right) = last
    if top >= len(rows) or left >= len(rows[0]):
        return set()
    value = rows[top][left]
    if value == "":
        return set()
    used = [row for row in range(top, min(bottom + 1, len(rows))) if set(rows[row]) != {""}]
    stop = left + 1 if isinstance(value, str) else min(right + 1, len(rows[0]))
    places = set(product(used, range(left, stop))) - {first}
    for row, column in places:
        rows[row][column] = value
    return {row for row, _ in places}


def _as_field(cell: Any) -> str:
    if isinstance(cell, float):
        # A fourth decimal keeps 1.125 from looking like thousands.
        return re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell).removesuffix(".0"))
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return unicodedata.normalize("NFC", " ".join(str(cell).split()))
