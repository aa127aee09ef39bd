"""What calamine does not tell of an .ods file: errors, formulas with no value, hidden rows."""

import io
from xml.etree.ElementTree import Element, iterparse

from sim.io.cells import NO_VALUE, is_error
from sim.io.workbooks.sheet import Worksheet

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_VALUES = [f"{_OFFICE}{kind}value" for kind in ("", "date-", "time-", "boolean-", "string-")]


def survey(xml: bytes) -> dict[str, Worksheet]:
    """Return each sheet by its name, with everything but its values."""
    sheets = {}
    sheet = Worksheet()
    row = 0
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag == f"{_TABLE}table-row":
            repeats = _count(element, "rows-repeated")
            _survey_row(sheet, row, repeats, element)
            row += repeats
            element.clear()
        elif element.tag == f"{_TABLE}table":
            sheets[element.attrib[f"{_TABLE}name"]] = sheet
            sheet = Worksheet()
            row = 0
    return sheets


def _survey_row(sheet: Worksheet, row: int, repeats: int, cells: Element) -> None:
    if cells.get(f"{_TABLE}visibility", "visible") != "visible":
        sheet.hidden.append(row)
    column = 0
    for cell in cells:
        following = column + _count(cell, "columns-repeated")
        last = (
            row + _count(cell, "rows-spanned") - 1,
            column + _count(cell, "columns-spanned") - 1,
        )
        if last != (row, column):
            sheet.merged.append(((row, column), last))
        if f"{_OFFICE}value-type" in cell.attrib or f"{_TABLE}formula" in cell.attrib:
            sheet.reach(row + repeats - 1, following - 1)
            error = _error_in(cell)
            if error:
                sheet.errors[row, column] = error
        column = following


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _error_in(cell: Element) -> str | None:
    shown = cell.findtext("{*}p")
    if any(key.endswith("value-type") and kind == "error" for key, kind in cell.items()):
        return shown or "#N/A"
    if f"{_TABLE}formula" not in cell.attrib:
        return None
    if shown and is_error(shown):
        return shown
    if any(value in cell.attrib for value in _VALUES):
        return None
    # A text is its own value. A formula that comes to "" has no type, and an empty paragraph.
    kind = cell.get(f"{_OFFICE}value-type")
    is_text = shown is not None and kind == ("string" if shown else None)
    return None if is_text else NO_VALUE
