"""A table with a named column for each setting, and a row for each set of values."""

import re
from collections.abc import Callable, Container
from typing import NamedTuple

from sim.errors import ModelError
from sim.readers import numerals
from sim.readers.cells import is_error
from sim.readers.delimited import DELIMITERS, WHITESPACE, Row, Table, line_numbers
from sim.readers.document import Document
from sim.readers.text import is_remarks

_ABSENT = {"", "na", "n/a", "nan", "#n/a", "<na>"}
_RULE = re.compile(r"[-:=|+`,;\s]+")
_MOST_LINES_ABOVE = 20


class Records(NamedTuple):
    rows: dict[int, dict[str, str | float]]
    """By line, without the cells that are blank."""
    notes: list[str]


def read_records(
    document: Document, is_heading: Callable[[str], bool], texts: Container[str]
) -> Records:
    """The header is the first line with a heading in it. Columns among `texts` hold no numbers."""
    if document.matrix is not None:
        raise ModelError("it is an array, whose columns have no names. Save it as CSV.")
    above, delimiter = _find_header(document.text, is_heading)
    header, *body = Table(document.text, delimiter, len(above)).rows()
    others = header.fields[1 : header.width]
    keys_below = [row for row in body if is_heading(row.field(0))]
    if others and not any(map(is_heading, others)) and (keys_below or numerals.are_numbers(others)):
        raise ModelError(
            "its keys run down the first column, and must run along the first row, with a row for "
            "each case below. If these are SALib's bounds, write each as an override, as in "
            "'clock.gamma=interval(0.8,0.99)', and add samples=32."
        )
    unread = [
        n for n, line in enumerate(above, start=1) if line.strip(' \t,;"') and "sep=" not in line
    ]
    totals = [row for row in body[-1:] if row.field(0).lower() in ("total", "totals", "sum")]
    unread += [row.number for row in body if row.is_marked or row in totals]
    body = [
        row for row in body if not (row.is_marked or row in totals or _RULE.fullmatch(row.line))
    ]
    notes = document.notes + [f"left out: line {line_numbers(unread)}"] * bool(unread)
    names = header.fields[: header.width]
    if delimiter == WHITESPACE and body and all(len(row.fields) == len(names) + 1 for row in body):
        names = ["", *names]  # R and pandas print no heading over the rows' names.
    if not body:
        raise ModelError("it has a header, and no rows.")
    _check_columns(names, header, body, delimiter)
    if "" in names:
        notes.append("the column with no heading is taken for the rows' numbers")
    notes += [f"the column {name!r} is left out" for name in names if is_remarks(name)]
    names = ["" if is_remarks(name) else name for name in names]
    figures = [
        row.field(k) for row in body for k, name in enumerate(names) if name and name not in texts
    ]
    mark = _decimal_mark([text.removesuffix("%") for text in figures], delimiter)
    rows = {
        row.number: {
            name: text if name in texts else _value(text, mark, row)
            for name, text in zip(names, row.fields, strict=False)
            if name and text and (name in texts or text.lower() not in _ABSENT)
        }
        for row in body
    }
    return Records(rows, notes)


def _find_header(text: str, is_heading: Callable[[str], bool]) -> tuple[list[str], str]:
    """The lines above it, and the delimiter. No heading holds one, so the header shows which."""
    lines = text.split("\n", _MOST_LINES_ABOVE)[:_MOST_LINES_ABOVE]
    found = []
    for number, line in enumerate(lines):
        words = re.findall(r"[^\s,;|\"']+", line)
        if (count := sum(map(is_heading, words))) and not line.lstrip().startswith(("#", "%")):
            found.append((2 * count < len(words), number))
    if not found:
        raise ModelError("no line names a key. The header needs keys, such as clock.rate.")
    line = lines[number := min(found)[1]].strip(" \r")
    used = [name for name, character in DELIMITERS.items() if character in line]
    return lines[:number], used[0] if used else "tab"


def _check_columns(names: list[str], header: Row, body: list[Row], delimiter: str) -> None:
    for place, name in enumerate(names):
        if name and names.count(name) > 1:
            raise header.error(f"has {name} twice.")
        column = [row.field(place) for row in body]
        if not name and any(column) and (place or not all(map(str.isdecimal, column))):
            raise header.error(f"has no heading over column {place + 1}.")
    for row in body:
        if row.width > len(names) or (delimiter == WHITESPACE and row.width < len(names)):
            raise row.error(
                f"has {row.width} cells under {len(names)} headings. Put a list, or a number with "
                "a comma, in quotation marks, and write NA for no value."
            )


def _decimal_mark(texts: list[str], delimiter: str) -> numerals.Mark | None:
    """None where nothing in the file settles it."""
    if len(shown := numerals.marks_shown(texts)) > 1:
        raise ModelError("some of its numbers have a decimal point, and others a decimal comma.")
    has_commas = any("," in text for text in numerals.doubtful(texts))
    return next(iter(shown), None if has_commas or delimiter == "semicolon" else "point")


def _value(text: str, mark: numerals.Mark | None, row: Row) -> str | float:
    readings = numerals.readings(text.removesuffix("%").strip())
    if is_error(text):
        raise row.error("needs a value in its place.")
    if not readings:
        return text
    if not mark and len(set(readings.values())) > 1:
        raise row.error(
            f"has {text}, which may be a decimal or thousands. Add a 0, or drop the mark."
        )
    number = readings[mark] if mark else next(iter(readings.values()))
    return float(f"{number / 100:.15g}") if text.endswith("%") else number
