"""A table whose columns are known by their headings: cases, links, trips and nodes.

Titles, comments, a row of totals, blanks, dashes and decimal marks are dealt with here for all.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import NamedTuple

from sim.io import numerals
from sim.io.cells import is_absent, is_error
from sim.io.delimited import DELIMITERS, WHITESPACE, Row, Table, line_numbers
from sim.io.document import Document
from sim.runtime.errors import ModelError

Record = dict[str, str | float]
"""One row's cells by name, without those that hold no value."""

_RULE = re.compile(r"[-:=|+`,;\s]+")
_TOTALS = ("total", "totals", "sum", "grand total")
_MOST_LINES_ABOVE = 20


class HeadedTable(NamedTuple):
    """A header, and the rows below it."""

    header: Row
    names: list[str]
    """Each column's heading, which may be empty."""
    body: list[Row]
    delimiter: str
    unread: list[int]
    """The lines that hold titles, comments or totals."""

    @property
    def notes(self) -> list[str]:
        """Return what the user should know of the lines."""
        return [f"left out: line {line_numbers(self.unread)}"] if self.unread else []

    def records(self, numbers: Mapping[str, int], texts: Mapping[str, int]) -> dict[int, Record]:
        """Return these columns of each row, by its line. A word among the numbers stays a word."""
        self._require_rows_to_fit()
        written = {row.field(column) for row in self.body for column in numbers.values()}
        mark = _decimal_mark([text.removesuffix("%") for text in written], self.delimiter)
        value_of = cache(lambda text: _value(text, mark))
        records = {}
        for row in self.body:
            record: Record = {name: row.field(at) for name, at in texts.items() if row.field(at)}
            for name, column in numbers.items():
                try:
                    value = value_of(row.field(column))
                except ModelError as error:
                    raise row.error(str(error)) from None
                if value is not None:
                    record[name] = value
            records[row.number] = record
        return records

    def other_columns(self, used: Iterable[int]) -> list[str | int]:
        """Return the other columns' headings, and the positions of those that have only cells."""
        others = sorted(set(range(len(self.names))).difference(used))
        return [
            self.names[column] or column
            for column in others
            if self.names[column] or any(row.field(column) for row in self.body)
        ]

    def _require_rows_to_fit(self) -> None:
        if not self.body:
            raise ModelError("it has a header, and no rows.")
        count = len(self.names)
        for row in self.body:
            if row.width > count or (self.delimiter == WHITESPACE and row.width < count):
                raise row.error(
                    f"has {row.width} cells under {count} headings. Put a list, or a number with "
                    "a comma, in quotation marks, and write NA for no value."
                )


def find_table(
    document: Document, is_heading: Callable[[str], bool], enough: int = 1
) -> HeadedTable | None:
    """Return the table, or None if no line near the top has a heading in it.

    A line with `enough` headings is preferred to a title that has fewer.
    """
    if document.matrix is not None:
        raise ModelError("it is an array, whose columns have no names. Save it as CSV.")
    text = document.text
    lines = text.split("\n", _MOST_LINES_ABOVE)[:_MOST_LINES_ABOVE]
    ranks = [_rank_as_header(line, is_heading, enough) for line in lines]
    top = ranks.index(max(ranks))
    if not ranks[top][0]:
        return None
    delimiter = _delimiter_of(lines[top])
    if delimiter != "semicolon" and lines[top].rstrip().endswith(";"):  # As rows end in TNTP.
        text = re.sub(r"(?m);[ \t]*$", "", text)
    header, *rows = Table(text, delimiter, top).rows()
    unread = [number for number, line in enumerate(lines[:top], start=1) if _is_title(line)]
    body = []
    for row in rows:
        if row.is_marked or (row is rows[-1] and row.field(0).lower() in _TOTALS):
            unread.append(row.number)
        elif not _RULE.fullmatch(row.line):
            body.append(row)
    names = list(header.fields)
    if delimiter == WHITESPACE and body and all(len(row.fields) == len(names) + 1 for row in body):
        names.insert(0, "")  # R and pandas print no heading over the rows' names.
    return HeadedTable(header, names, body, delimiter, unread)


def _is_title(line: str) -> bool:
    return bool(line.strip(' \t,;"')) and "sep=" not in line


def _rank_as_header(line: str, is_heading: Callable[[str], bool], enough: int) -> tuple[int, ...]:
    """Rank a line as a header.

    The number of headings counts first, then whether it has cells, and then whether most are
    headings.
    """
    if line.lstrip().startswith(("#", "%")):
        return (0,)
    words = re.findall(r"[^\s,;|\"']+", line)
    cells = [cell.strip(' "') for cell in re.split(r"[\t,;|]", line) if cell.strip(' "')]
    count = max(sum(map(is_heading, words)), sum(map(is_heading, cells)))
    return min(count, enough), len(cells) > 1 or len(words) == 1, 2 * count >= len(words)


def _delimiter_of(header: str) -> str:
    """Return the delimiter. No heading holds a delimiter, so the header shows which it is."""
    inner = header.strip(" \r").removesuffix(";")
    used = [name for name, character in DELIMITERS.items() if character in inner]
    if used:
        return used[0]
    return "semicolon" if ";" in header else "tab"


def _decimal_mark(texts: list[str], delimiter: str) -> numerals.Mark | None:
    """Return the decimal mark, or None where nothing in the file settles it."""
    shown = numerals.marks_shown(texts)
    if len(shown) > 1:
        raise ModelError("some of its numbers have a decimal point, and others a decimal comma.")
    has_commas = any("," in text for text in numerals.doubtful(texts))
    return next(iter(shown), None if has_commas or delimiter == "semicolon" else "point")


def _value(text: str, mark: numerals.Mark | None) -> str | float | None:
    if is_absent(text):
        return None
    if is_error(text):
        raise ModelError("needs a value in its place.")
    readings = numerals.readings(text.removesuffix("%").strip())
    if not readings:
        return text
    if not mark and len(set(readings.values())) > 1:
        raise ModelError(
            f"has {text}, which may be a decimal or thousands. Add a 0, or drop the mark."
        )
    number = readings[mark] if mark else next(iter(readings.values()))
    return float(f"{number / 100:.15g}") if text.endswith("%") else number
