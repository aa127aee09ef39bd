"""What calamine does not tell of a sheet: errors, formulas with no value, hidden rows, size."""

import html
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from sim.readers.cells import NO_VALUE, place_of

Place = tuple[int, int]
_ATTRIBUTE = re.compile(r"""([\w-]+)=["']([^"']*)""")
_ODS_PART = re.compile(r"<table:(?:covered-)?table(-row|-cell|)([\s/][^>]*|)>(?:<text:p>([^<]*))?")


@dataclass
class Marks:
    """Of one sheet. Rows and columns count from 0."""

    errors: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    hidden: list[int] = field(default_factory=list)
    height: int = 0
    width: int = 0


def of_xlsx(members: dict[str, str]) -> Iterator[Marks]:
    book, links = members["xl/workbook.xml"], members["xl/_rels/workbook.xml.rels"]
    paths = {link["Id"]: link["Target"] for link in _tags("Relationship", links)}
    # XlsxWriter stores 0 for every formula, and asks for them to be worked out on opening.
    unknown = ("", "0") if re.search(r"fullCalcOnLoad=.[1t]", book) else ("",)
    for sheet in _tags("sheet", book):
        xml = members["xl/" + paths[sheet["id"]].removeprefix("/xl/")]
        rows = _tags("row", xml) if "hidden=" in xml else []
        marks = Marks(hidden=[int(r["r"]) - 1 for r in rows if r.get("hidden") in ("1", "true")])
        for ends in _tags("mergeCell", xml):
            first, _, last = ends["ref"].partition(":")
            marks.merged.append((place_of(first), place_of(last or first)))
        places = re.findall(r"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d{1,9})[^>/]*>""", xml)
        marks.height = max((int(row) for _, row in places), default=0)
        marks.width = max((place_of(f"{c}1")[1] + 1 for c in {c for c, _ in places}), default=0)
        odd = r"""<(?:\w+:)?c(\s[^>]*?\bt=["']e["'][^>]*|[^>/]*(?=>\s*<(?:\w+:)?f\b))>(.*?)\bc>"""
        for attributes, inside in re.findall(odd, xml, re.DOTALL):
            cell, value = dict(_ATTRIBUTE.findall(attributes)), re.findall(r"\bv>([^<]*)<", inside)
            if cell.get("t") == "e":
                marks.errors[place_of(cell["r"])] = "".join(value[:1]) or "#N/A"
            elif cell.get("t", "n") == "n" and "".join(value[:1]) in unknown:
                marks.errors[place_of(cell["r"])] = NO_VALUE
        yield marks


def of_ods(xml: str) -> list[Marks]:
    sheets, row, next_row, column = [Marks()], 0, 0, 0
    for kind, attributes, text in _ODS_PART.findall(xml):
        said, marks = dict(_ATTRIBUTE.findall(attributes)), sheets[-1]
        if not kind:
            sheets, next_row = [*sheets, Marks()], 0
        elif kind == "-row":
            row, next_row, column = next_row, next_row + int(said.get("number-rows-repeated", 1)), 0
            marks.hidden += [row] * (said.get("visibility", "visible") != "visible")
        else:
            start, column = column, column + int(said.get("number-columns-repeated", 1))
            down, across = (int(said.get(f"number-{s}-spanned", 1)) for s in ("rows", "columns"))
            if down * across > 1:
                marks.merged.append(((row, start), (row + down - 1, start + across - 1)))
            if "value-type" in said or "formula" in said:
                marks.height, marks.width = next_row, max(marks.width, column)
            if said.get("value-type") == "error" or (
                "formula" in said and "value" not in attributes
            ):
                marks.errors[row, start] = html.unescape(text) or NO_VALUE
    return sheets[1:]


def of_xls(data: bytes) -> Iterator[Marks]:
    import xlrd

    for sheet in xlrd.open_workbook(
        file_contents=data, formatting_info=True, logfile=io.StringIO()
    ):
        marks = Marks(hidden=[row for row, about in sheet.rowinfo_map.items() if about.hidden])
        marks.merged = [((top, a), (end - 1, b - 1)) for top, end, a, b in sheet.merged_cells]
        for row, cells in enumerate(sheet.get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    marks.errors[row, column] = xlrd.error_text_from_code.get(cell.value, "#N/A")
        yield marks


def _tags(name: str, xml: str) -> list[dict[str, str]]:
    """The attributes of each tag of this name, without their prefixes."""
    return [dict(_ATTRIBUTE.findall(tag)) for tag in re.findall(rf"<(?:\w+:)?{name}\s[^>]*", xml)]
