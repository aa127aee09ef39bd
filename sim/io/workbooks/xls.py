"""Excel's old format, through xlrd. calamine can take a chart's points for cells."""

import io
import re
import struct
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import Any

from sim.io.cells import NO_VALUE
from sim.io.workbooks.sheet import Place, Worksheet

_FORMULA = 0x0006
_SHEET = 0x0085
_CALCULATED_BY = 0x01C1
"""The numbers of the records Formula, BoundSheet8 and RecalcId in the specification MS-XLS."""
_EMPTY_TEXT = re.compile(rb"\x03.{5}\xff\xff", re.DOTALL)
"""The eight bytes of a formula's value, if that is ""."""


def read(data: bytes) -> dict[str, Worksheet]:
    """Return each sheet by its name. One that holds only a chart is empty."""
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    tables = iter(book)
    sheets = {}
    for name, without_value in _formulas_without_value(data):
        if without_value is None:
            sheets[name] = Worksheet()
            continue
        table = next(tables)
        sheets[table.name] = _read_sheet(table, book)
        sheets[table.name].errors |= dict.fromkeys(without_value, NO_VALUE)
    return sheets


def _read_sheet(table: Any, book: Any) -> Worksheet:
    import xlrd

    sheet = Worksheet(height=table.nrows, width=table.ncols)
    sheet.hidden = [row for row, about in table.rowinfo_map.items() if about.hidden]
    for top, bottom, left, right in table.merged_cells:
        sheet.merged.append(((top, left), (bottom - 1, right - 1)))
    for row, cells in enumerate(table.get_rows()):
        values = [cell.value for cell in cells]
        for column, cell in enumerate(cells):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                sheet.errors[row, column] = xlrd.error_text_from_code.get(cell.value, "#N/A")
            elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                values[column] = bool(cell.value)
            elif cell.ctype == xlrd.XL_CELL_DATE:
                values[column] = _moment_in(cell, book)
        sheet.rows.append(values)
    return sheet


def _moment_in(cell: Any, book: Any) -> Any:
    """Return a duration, a time of day, a date or both, as the other formats give them."""
    import xlrd

    shown_as = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
    if re.search(r"\[(h+|m+|s+)\]", shown_as, re.IGNORECASE):
        return timedelta(milliseconds=round(cell.value * 86_400_000))
    moment: datetime = xlrd.xldate_as_datetime(cell.value, book.datemode)
    if cell.value < 1:
        return moment.time()
    return moment.date() if moment.time() == time() else moment


def _formulas_without_value(data: bytes) -> list[tuple[str, list[Place] | None]]:
    """Return each sheet's name and such cells, or None if it is no table.

    xlwt stores "" for every formula, and xlrd does not tell formulas from other cells. That value
    is believed only in a workbook which shows that it was calculated.
    """
    starts: dict[int, tuple[str, list[Place] | None]] = {}
    places: list[Place] | None = None
    is_calculated = False
    for position, kind, body in _records(data):
        if position in starts:
            places = starts[position][1]
        if kind == _SHEET:
            start, is_no_table = struct.unpack_from("<IxB", body)
            name = body[8:].decode("utf-16-le" if body[7:8] == b"\x01" else "latin-1", "replace")
            starts[start] = name, None if is_no_table else []
        elif kind == _FORMULA and _EMPTY_TEXT.match(body, 6) and places is not None:
            places.append(struct.unpack_from("<HH", body))
        elif kind in (_FORMULA, _CALCULATED_BY):
            is_calculated = True
    return [(name, [] if is_calculated and found else found) for name, found in starts.values()]


def _records(data: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Yield the position, the number and the contents of each record in the workbook."""
    from xlrd.compdoc import CompDoc

    container = CompDoc(data, logfile=io.StringIO())
    stream = container.get_named_stream("Workbook") or container.get_named_stream("Book")
    position = 0
    while position + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, position)
        yield position, kind, stream[position + 4 : position + 4 + length]
        position += 4 + length
