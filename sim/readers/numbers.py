"""A small table of numbers, as people save or type it."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

from sim.errors import ModelError, say_once
from sim.readers.archive import unpack
from sim.readers.delimited import COMMENT_MARKS, NUMBER, Row
from sim.readers.text import decode

MOST_MB = 50
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_AUTOMATIC_NAME = re.compile(r"[VX]?\d*|\[\d*,\d*\]|Unnamed: \d+")


class Numbers(NamedTuple):
    rows: tuple[tuple[float, ...], ...]
    row_names: tuple[str, ...] | None
    column_names: tuple[str, ...] | None


def read_numbers(path: Path, is_square: bool) -> Numbers:
    text, guessed_code_page = decode(unpack(path, MOST_MB).data)
    if guessed_code_page:
        say_once(f"Note: {path} is not UTF-8, and was read as Windows-1252. Check its accents.")
    rows = _split(text)
    if not (numeric := [n for n, row in enumerate(rows) if _number(row.fields[-1]) is not None]):
        raise ModelError("it holds no numbers, or its last column is text")
    body, above = rows[numeric[0] :], rows[: numeric[0]]
    while (
        len(body) > 1 and body[0].width < body[-1].width - 1 and _number(body[0].fields[0]) is None
    ):
        above.append(body.pop(0))  # A title that ends in a number.
    if _is_numbered_header(body, is_square):
        above.append(body.pop(0))
    width = body[0].width
    heading = above[-1] if above and above[-1].width >= max(width - 1, 2) else None
    if (
        heading
        and any(_number(name) is not None for name in heading.fields[1:])
        and (not all(map(_AUTOMATIC_NAME.fullmatch, heading.fields[1:])))
    ):
        raise heading.error("is neither a row of names nor a row of numbers.")
    firsts = [row.fields[0] for row in body]
    has_names = all(_number(first) is None for first in firsts) or bool(
        heading
        and (not heading.fields[0] or (heading.width < width and firsts == _count(len(body), 1)))
    )
    cells = [field for row in body for field in row.fields[has_names:]]
    has_decimal_commas = any("," in cell and not _THOUSANDS.fullmatch(cell) for cell in cells)
    values = tuple(_values(row, has_names, width, has_decimal_commas) for row in body)
    row_names = _own_names(firsts) if has_names else None
    column_names = _own_names(heading.fields[has_names - width :]) if heading else None
    return Numbers(
        values, row_names, column_names if len(column_names or ()) == len(values[0]) else None
    )


def _split(text: str) -> list[Row]:
    text = text.replace("\u2212", "-").replace("\u2013", "-").replace("\xa0", " ")
    if re.match(r"\s*(\w+\s*=\s*)?([\w.]+\()?\[\s*[\[\d.+-]", text):  # Python's or MATLAB's print
        inner = text[text.index("[") : text.rfind("]")]
        text = re.sub(r"[\[,]", " ", re.sub(r"[\];]", "\n", inner))
    numbered = enumerate(text.split("\n"), start=1)
    lines = [
        (number, line)
        for number, line in numbered
        if line.strip(' \t,;|"') and not re.match(r'"?sep=', line) and not _is_comment(line)
    ]
    last = re.sub(r"^\[\d+,\]", "0", lines[-1][1].strip()) if lines else ""
    spaced = " " in last and all(NUMBER.fullmatch(w) and w[-1] != "," for w in last.split())
    mark = next((m for m in "\t;|" if m in last), "," if "," in last and not spaced else " ")
    rows = []
    for number, line in lines:
        plain = line.replace("\t", " ").strip() if mark == " " else line
        fields = next(csv.reader([plain], delimiter=mark, skipinitialspace=True))
        row = Row(number, line, [field.strip() for field in fields])
        if re.search(rf'(^|{re.escape(mark)})\s*"[^"]*$', plain) and line.count('"') % 2:
            raise row.error("has a quotation mark that is not closed on the line.")
        rows.append(row._replace(fields=row.fields[: row.width]))
    while rows and not any(row.fields[0] for row in rows if row.width > 1) and rows[-1].width > 1:
        rows = [row._replace(fields=row.fields[not row.fields[0] :]) for row in rows]
    return rows


def _is_comment(line: str) -> bool:
    """A spreadsheet's #DIV/0! or #N/A is a bad cell, and no comment."""
    return line.lstrip().startswith(COMMENT_MARKS) and not re.match(
        r"\s*#[A-Z/0]+[!?]?[,;\t]", line
    )


def _is_numbered_header(rows: list[Row], is_square: bool) -> bool:
    """pandas numbers the columns that have no names."""
    first, *rest = rows
    labels = first.fields[not first.fields[0] :]
    if labels not in (_count(len(labels), 0), _count(len(labels), 1)) or not rest:
        return False
    has_index = not first.fields[0] or [row.fields[0] for row in rest] == _count(len(rest), 1)
    if (has_index and len(labels) < rest[0].width) or (is_square and len(rest) == len(labels)):
        return True
    if not is_square and len(rest) == len(labels) and labels[0] == "0":
        raise first.error("may be a header or numbers. Remove it, or write its 0 as 0.0.")
    return False


def _count(length: int, first: int) -> list[str]:
    return list(map(str, range(first, first + length)))


def _own_names(names: list[str]) -> tuple[str, ...] | None:
    return None if all(map(_AUTOMATIC_NAME.fullmatch, names)) else tuple(names)


def _values(row: Row, has_name: bool, width: int, has_decimal_commas: bool) -> tuple[float, ...]:
    if row.width != width:
        raise row.error(f"has {row.width} fields, and the first row of numbers has {width}.")
    values = []
    for field in row.fields[has_name:]:
        if (value := _number(field)) is None:
            raise row.error(f"has {field!r}, which is not a number.")
        if _THOUSANDS.fullmatch(field) and not has_decimal_commas:
            raise row.error(
                f"has {field}, whose comma may mark decimals or thousands. Use a point."
            )
        values.append(value)
    return tuple(values)


def _number(field: str) -> float | None:
    parts = [part.strip() for part in field.split("/")]
    if len(parts) > 2 or not all(map(NUMBER.fullmatch, parts)):
        return None
    top, bottom, *_ = (float(part.replace(",", ".")) for part in [*parts, "1"])
    return top / bottom if bottom else None
