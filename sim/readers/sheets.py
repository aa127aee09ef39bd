"""A workbook's sheet as the CSV that a spreadsheet would save, so that both are read alike."""

import csv
import io
import re
import unicodedata
from datetime import date, time, timedelta
from itertools import product
from typing import Any

from sim.errors import ModelError
from sim.readers import sheet_marks
from sim.readers.archive import beyond_limit, members_of
from sim.readers.delimited import line_numbers
from sim.readers.sheet_marks import Marks

_OLD_EXCEL = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_BYTES_PER_CELL = 32
"""calamine holds the whole rectangle up to a sheet's last cell, however empty."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((_OLD_EXCEL, b"PK\x03\x04"))


def read(data: bytes, limit_mb: float) -> dict[str, tuple[Any, Marks] | None]:
    """Each sheet by its name. An empty one is None."""
    from python_calamine import CalamineWorkbook

    try:
        marks = _marks(data, limit_mb)
        if _BYTES_PER_CELL * sum(one.height * one.width for one in marks) > limit_mb * 1e6:
            raise beyond_limit("its sheets span more cells than", limit_mb)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = zip(map(book.get_sheet_by_name, book.sheet_names), marks, strict=False)
        return {one.name: (one, own) if one.height or own.errors else None for one, own in sheets}
    except ModelError:
        raise
    except Exception as error:  # Two libraries, each with many ways to fail on a damaged file.
        raise ModelError(f"it is no workbook that can be read ({error}); save it as CSV") from None


def _marks(data: bytes, limit_mb: float) -> list[Marks]:
    if data.startswith(_OLD_EXCEL):
        return list(sheet_marks.of_xls(data))
    parts = {name: xml.decode(errors="replace") for name, xml in members_of(data, limit_mb).items()}
    if "xl/workbook.bin" in parts:
        raise ModelError("it is a binary workbook; save it as .xlsx")
    is_ods = "content.xml" in parts
    return sheet_marks.of_ods(parts["content.xml"]) if is_ods else [*sheet_marks.of_xlsx(parts)]


def as_csv(sheet: Any, marks: Marks, limit_mb: float) -> tuple[str, list[str]]:
    """The text, in which a line's number is its row's, and notes."""
    rows = sheet.to_python(skip_empty_area=False)
    width = max(marks.width, *map(len, rows[:1]), 0)
    rows = [row + [""] * (width - len(row)) for row in rows + [[]] * (marks.height - len(rows))]
    for (row, column), error in marks.errors.items():
        rows[row][column] = error
    filled = [row + 1 for corners in marks.merged for row in _fill(rows, *corners)]
    hidden = [row + 1 for row in marks.hidden if row < len(rows) and any(rows[row])]
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    for cells in rows:
        writer.writerow(map(_as_field, cells))
        if text.tell() > limit_mb * 1e6:
            raise beyond_limit("its cells hold more than", limit_mb)
    notes = {"merged cells are filled in, in rows": filled, "hidden rows are read too": hidden}
    return text.getvalue(), [f"{note}: {line_numbers(at)}" for note, at in notes.items() if at]


def _fill(rows: list[list[Any]], first: tuple[int, int], last: tuple[int, int]) -> set[int]:
    """Give a merged cell's value to each row that has anything else in it. Return those rows.

    A number fills its columns too, where a word that is merged across is a heading.
    """
    (top, left), (bottom, right) = first, last
    if top >= len(rows) or left >= len(rows[0]) or (value := rows[top][left]) == "":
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
