"""An adjacency matrix. An entry in row a and column b means that b hears a."""

import re
from itertools import islice
from typing import NamedTuple

import numpy as np

from sim.io.cells import ERROR
from sim.io.delimited import Row
from sim.io.formats.base import WEIGHTS_IGNORED, Parsed, Source, ambiguous
from sim.io.numerals import are_numbers, with_point
from sim.io.text import as_word
from sim.runtime.errors import ModelError

TITLE = "an adjacency matrix"
_WORDS = {"": 0.0, "-": 0.0, "false": 0.0, "true": 1.0}
_UNKNOWN = re.compile(rf"(?i:na|nan|n/a|x|inf)|{ERROR.pattern}")
_FEWEST_TO_GUESS = 3
_MOST_EDGE_COLUMNS = 4


class _Frame(NamedTuple):
    start: int
    """The first row of entries, among the plain rows."""
    size: int
    column_names: list[str] | None
    has_row_names: bool


def recognises(source: Source) -> bool:
    """Return whether the source looks like an adjacency matrix."""
    if _is_matrix(source):
        return True
    rows = source.table.plain_head
    binary = [row for row in rows if row.width > 3 and all(map(is_bit, row.fields[1:-1][:9]))]
    if len(binary) > max(len(rows) / 2, 3):
        raise binary[0].error(
            "looks like part of a matrix, but the matrix is not square, or has other text in it. "
            "If the rows are edges, set graph.format=edge_list. If the rows and the columns are "
            "different agents, name both, and set graph.format=two_mode."
        )
    return False


def is_bit(entry: str) -> bool:
    """Return whether an entry is the number 0 or 1."""
    return are_numbers([entry]) and _value(entry) in (0, 1)


def _is_matrix(source: Source) -> bool:
    frame = _find_frame(source, _FEWEST_TO_GUESS)
    if frame is None:
        return False
    rows = source.table.plain_head[frame.start :]
    entries = [_entries(row, frame.has_row_names, frame.size) for row in rows]
    if frame.column_names and sum(map(is_entry, frame.column_names)) == frame.size - 1:
        return False
    if not all(is_entry(entry) for row in entries for entry in row):
        return False
    corner = np.array([[_value(entry) for entry in row[: len(rows)]] for row in entries])
    row_names = [row.fields[0] for row in rows]
    named_alike = frame.has_row_names and set(row_names) <= set(frame.column_names or [])
    if (
        (named_alike and frame.size > _FEWEST_TO_GUESS)
        or np.isin(corner, [0, 1]).all()
        or not np.nan_to_num(corner.diagonal()).any()
        or np.array_equal(corner, corner.T, equal_nan=True)
    ):
        return True
    if frame.size + frame.has_row_names <= _MOST_EDGE_COLUMNS and not named_alike:
        return False
    raise ambiguous(
        rows[0], {"graph.format=matrix": "a matrix", "graph.format=edge_list": "an edge"}
    )


def read(source: Source) -> Parsed:
    """Read the graph in an adjacency matrix."""
    frame = _find_frame(source, 2)
    if frame is None:
        raise ModelError("it is not a square matrix, with or without names for its rows or columns")
    rows = list(islice(source.table.plain_rows(), frame.start, None))
    speakers, listeners, weights = links_in(rows, frame.has_row_names, frame.size)
    names = frame.column_names or list(map(str, range(frame.size)))
    if frame.has_row_names:
        names, order = _match_names([row.fields[0] for row in rows], frame.column_names)
        speakers = order[speakers]
    if len(set(names)) < len(names) or not all(names):
        raise ModelError("the matrix needs a name of its own for each row or column")
    notes = [WEIGHTS_IGNORED] if (weights != 1).any() else []
    return Parsed(names, speakers, listeners, False, notes, weights=weights)


def links_in(rows: list[Row], skip: int, size: int, has_diagonal: bool = True) -> list[np.ndarray]:
    """Return the rows, columns and values of the entries other than 0.

    Each row has `skip` names first.
    """
    links = []
    for number, row in enumerate(rows):
        entries = _entries(row, skip, size)
        if has_diagonal and _UNKNOWN.fullmatch(entries[number]):
            entries[number] = "0"
        meaning = {entry: _value(entry) if is_entry(entry) else np.nan for entry in set(entries)}
        if len(entries) > size or np.isnan(list(meaning.values())).any():
            raise row.error(f"must have {size} entries that are numbers, with 0 for no link.")
        values = np.array(list(map(meaning.__getitem__, entries)))
        columns = np.flatnonzero(values)
        links.append((np.full(len(columns), number), columns, values[columns]))
    return list(map(np.concatenate, zip(*links, strict=True)))


def _match_names(rows: list[str], columns: list[str] | None) -> tuple[list[str], np.ndarray]:
    """Return the names, and each row's place among them. The rows may have been sorted."""
    if columns and sorted(rows) == sorted(columns):
        place = {name: index for index, name in enumerate(columns)}
        return columns, np.array([place[name] for name in rows])
    if columns and [as_word(name) for name in rows] == [as_word(name) for name in columns]:
        return rows, np.arange(len(rows))  # R writes a column called "A B" as A.B.
    # R calls unnamed columns V1, V2, ... or X1, X2, ..., and pandas numbers what has no name.
    for names, other in (rows, columns or []), (columns or rows, rows):
        numbers = [name.lstrip("VX") for name in other]
        counted = [list(map(str, range(first, first + len(other)))) for first in (0, 1)]
        if numbers in counted or numbers == names:
            return names, np.arange(len(rows))
    raise ModelError(
        "the matrix has different names for its rows and its columns. If these are "
        "different agents, set graph.format=two_mode."
    )


def _find_frame(source: Source, fewest: int) -> _Frame | None:
    """Return the placing of titles and names that leaves a square."""
    table = source.table
    head = table.plain_head
    width = max(row.width for row in [*head[len(head) // 2 :], *table.spread[:50]])
    if width < fewest or len(head) > width + 30:
        return None
    top = next(n for n, row in enumerate(head) if len(row.fields) >= width - 1 and row.width > 1)
    first = head[top]
    count = table.count_plain_rows() - top
    labels = first.fields[: first.width]
    width = max(width, len(labels))
    is_numbered = labels in [list(map(str, range(n, n + len(labels)))) for n in (0, 1)]
    is_heading = len(first.fields) < width or not all(map(is_entry, labels[1:]))
    if len(set(labels)) == len(labels) > 2:
        is_heading |= not labels[0] or labels[1:] == [row.fields[0] for row in head[top + 1 :]]
    if source.header is not None:
        is_heading = source.header
    elif count > width:
        is_heading |= is_numbered or len(set(labels)) == len(labels) > _MOST_EDGE_COLUMNS
    size = count - is_heading
    if size < fewest or width - size not in (0, 1) or (is_heading and len(labels) < size):
        return None
    return _Frame(top + is_heading, size, labels[-size:] if is_heading else None, width > size)


def _entries(row: Row, skip: int, size: int) -> list[str]:
    """Return a row's entries.

    A spreadsheet may leave the zeros blank, but a row must not stop short.
    """
    entries = row.fields[skip : max(row.width, skip + size)]
    return entries + ["?"] * (size - len(entries))


def is_entry(text: str) -> bool:
    """Return whether a text can be an entry of a matrix."""
    return text.lower() in _WORDS or are_numbers([text]) or bool(_UNKNOWN.fullmatch(text))


def _value(entry: str) -> float:
    return float(with_point(entry)) if are_numbers([entry]) else _WORDS.get(entry.lower(), np.nan)
