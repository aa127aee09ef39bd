"""What calamine does not tell of an .xlsx file: errors, formulas with no value, hidden rows."""

import io
from xml.etree.ElementTree import Element, fromstring, iterparse

from sim.io.cells import NO_VALUE, place_of
from sim.io.workbooks.sheet import Worksheet

_YES = ("1", "true")


def survey(members: dict[str, bytes]) -> dict[str, Worksheet]:
    """Return each sheet by its name, with everything but its values."""
    book = fromstring(members["xl/workbook.xml"])
    relations = fromstring(members["xl/_rels/workbook.xml.rels"])
    paths = {relation.attrib["Id"]: relation.attrib["Target"] for relation in relations}
    # XlsxWriter stores 0 for every formula, and asks for them to be worked out on opening.
    is_stale = any(one.get("fullCalcOnLoad") in _YES for one in book.iterfind("{*}calcPr"))
    sheets = {}
    for entry in book.iterfind("{*}sheets/{*}sheet"):
        relation = next(value for key, value in entry.items() if key.endswith("}id"))
        xml = members["xl/" + paths[relation].removeprefix("/xl/")]
        sheets[entry.attrib["name"]] = _survey_sheet(xml, is_stale)
    return sheets


def _survey_sheet(xml: bytes, is_stale: bool) -> Worksheet:
    """Find what a sheet's XML holds.

    A row or a cell without an address follows the one before it.
    """
    sheet = Worksheet()
    row = -1
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}mergeCell"):
            first, _, last = element.attrib["ref"].partition(":")
            sheet.merged.append((place_of(first), place_of(last or first)))
        elif element.tag.endswith("}row") and "spreadsheetDrawing" not in element.tag:
            row = int(element.get("r", row + 2)) - 1
            _survey_row(sheet, row, element, is_stale)
            element.clear()
    return sheet


def _survey_row(sheet: Worksheet, row: int, cells: Element, is_stale: bool) -> None:
    if cells.get("hidden") in _YES:
        sheet.hidden.append(row)
    column = -1
    for cell in cells:
        address = cell.get("r")
        row, column = place_of(address) if address else (row, column + 1)
        # A value alone, as in most cells, needs no closer look.
        is_plain = len(cell) == 1 and not cell[0].tag.endswith("}f") and cell.get("t") != "e"
        error = None if is_plain else _error_in(cell, is_stale)
        if error:
            sheet.errors[row, column] = error
        if error or len(cell):
            sheet.reach(row, column)


def _error_in(cell: Element, is_stale: bool) -> str | None:
    value = cell.findtext("{*}v")
    if cell.get("t") == "e":
        return value or "#N/A"
    if cell.find("{*}f") is None or cell.find("{*}is") is not None:
        return None
    is_text = cell.get("t") == "str"
    # A spreadsheet stores an empty value for a formula that comes to "", and Excelize stores none.
    if value == "" and is_text and not is_stale:
        return None
    stands_in = value == "0" and is_stale and cell.get("t", "n") == "n"
    return NO_VALUE if not value or stands_in else None
