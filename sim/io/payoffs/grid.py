"""Find the block of payoffs in a table, and the names, totals and remarks around it."""

import re
from collections import Counter
from itertools import takewhile

import numpy as np

from sim.io.cells import is_absent, may_be_total
from sim.io.delimited import WHITESPACE, Row
from sim.io.numerals import readings
from sim.io.payoffs.base import AUTOMATIC_NAME, Cells, Hints, counts, own_names
from sim.io.payoffs.values import as_pair, is_value
from sim.runtime.errors import ModelError


def read_grid(rows: list[Row], delimiter: str, hints: Hints) -> Cells:
    """Read a table that is laid out as a matrix. The rows have no empty fields at their ends."""
    shapes = ["".join(map(_letter_for, row.fields)) for row in rows[:30]]
    if sum(bool(re.search("nn +w?nn", shape)) for shape in shapes) > 1:
        raise ModelError(
            "it holds two tables side by side. Give each a sheet or a file of its own."
        )
    ends = (field for row in rows for field in (*row.fields[:3], row.fields[-1]))
    has_totals = any(may_be_total(field) for field in ends)
    if has_totals:
        for with_row, with_column in [(True, True), (True, False), (False, True)]:
            trimmed = _without_totals(rows, delimiter, hints, with_row, with_column)
            if trimmed:
                return trimmed
    return _Grid(rows, delimiter, hints).cells


def value_count(row: Row) -> int:
    """Return how many of its last fields are payoffs."""
    return len(list(takewhile(is_value, reversed(row.fields))))


class _Grid:
    def __init__(self, rows: list[Row], delimiter: str, hints: Hints) -> None:
        self._hints = hints
        self._by_space = delimiter == WHITESPACE
        tails = list(map(value_count, rows))
        widths = Counter(tail for tail in tails if tail > 1)
        if not widths:
            raise ModelError("it holds no numbers in a table, or its last column is text")
        self._width = widths.most_common(1)[0][0]
        first = tails.index(self._width)
        stop = len(tails) - tails[::-1].index(self._width)
        self._above = rows[:first]
        self._body = rows[first:stop]
        self.cells = Cells([], delimiter=delimiter)
        if self._starts_with_heading():
            self._above.append(self._body.pop(0))
        for row in self._body:
            self._require_full(row)
        for row in rows[stop:]:
            self._skip_below(row)
        self._take_names(self._take_heading())

    def _starts_with_heading(self) -> bool:
        """Return whether the first row is a heading.

        Names that are numbers look like a row of payoffs.
        """
        first, *rest = self._body
        if self._hints.header is not None or not rest:
            return bool(rest and self._hints.header and not self._heading_place() + 1)
        labels = first.fields[-self._width :]
        is_square = self._hints.needs == "square"
        lead, next_lead = (any(row.fields[: -self._width]) for row in (first, rest[0]))
        if next_lead and (not lead or labels == [row.fields[0] for row in rest]):
            return True
        if not counts(labels) or len(rest) != len(labels):
            return False
        if not is_square and labels[0] == "0":
            raise first.error("may be a header or numbers. Set game.header=true or false.")
        return is_square

    def _require_full(self, row: Row) -> None:
        if value_count(row) == self._width:
            return
        model = self._body[0]
        if row.width == model.width:
            # A blank may be allowed where it stands, so a word is named first.
            for text in sorted(row.fields[-self._width :], key=is_absent):
                if not is_value(text):
                    raise row.error(f"has {text!r}, which is not a number.")
        raise row.error(
            f"has {row.width} fields, and the first row of numbers has {model.width}. A file holds "
            "one table."
        )

    def _is_remark(self, row: Row) -> bool:
        filled = list(filter(None, row.fields))
        values = sum(map(is_value, filled))
        is_prose = len(filled) - values > 1 if self._by_space else len(filled) == 1 > values
        return not values or is_prose or (len(filled) > values == 1 and row.width < self._width)

    def _skip_below(self, row: Row) -> None:
        last = self._body[-1]
        is_sentence = bool(re.search(r":|[^\W\d]{2,} \w+ \w+ ", row.line))
        is_row = row.number == last.number + 1 and row.width == last.width and not is_sentence
        if is_row or not ((is_sentence and value_count(row) < 2) or self._is_remark(row)):
            self._require_full(row)
        self.cells.skipped.append(row.number)

    def _heading_place(self) -> int:
        """Return the heading's place.

        Below it, pandas prints the index's name on a line of its own.
        """
        for place in range(len(self._above) - 1, max(len(self._above) - 3, -1), -1):
            if sum(map(bool, self._above[place].fields)) > 1:
                return place
        return -1

    def _take_heading(self) -> Row | None:
        for row in self._above[1:] if not self._by_space else ():
            # Below the heading, this is a row of payoffs with a bad cell.
            is_whole = row.fields[0] and row.width == self._body[0].width == self._above[0].width
            if is_whole and any(map(is_value, row.fields)) and not self._hints.header:
                self._require_full(row)
        place = -1 if self._hints.header is False else self._heading_place()
        heading = self._above[place] if place >= 0 else None
        if heading and not self._could_name(heading):
            heading = None
        for row in (row for row in self._above if row is not heading):
            if not self._is_remark(row) and value_count(row) != 1:
                self._require_full(row)
            self.cells.skipped.append(row.number)
        return heading

    def _could_name(self, row: Row) -> bool:
        names = list(filter(None, row.fields))
        if len(names) > self._body[0].width + 1 or not (
            len(names) >= self._width - 1 or 2 * len(names) in (self._width, self._width + 2)
        ):
            return False
        firsts = [one.fields[0] for one in self._body]
        is_sure = not row.fields[0] or self._hints.header or {*names[1:]} <= {*firsts}
        if (
            is_sure
            or not any(map(is_value, names))
            or all(map(AUTOMATIC_NAME.fullmatch, names[1:]))
        ):
            return len(names) >= self._width or not self._by_space or self._has_index(row)
        if self._by_space and self._is_remark(row):
            return False
        raise row.error("is neither a row of names nor a row of numbers. Set game.header=true.")

    def _has_index(self, heading: Row | None) -> bool:
        """Return whether the first of the columns of numbers names the rows."""
        if any(any(row.fields[: -self._width]) for row in self._body):
            return False
        firsts = [row.fields[-self._width] for row in self._body]
        is_spare = self._hints.needs == "square" and self._width == len(firsts) + 1
        if heading is None:
            return is_spare and counts(firsts)
        names = list(filter(None, heading.fields))
        is_short = len(names) == self._width - 1
        if is_short and (not heading.fields[0] or counts(firsts)):
            return True
        return sorted(firsts) == sorted(names[1 - self._width :]) or (is_spare and counts(firsts))

    def _take_names(self, heading: Row | None) -> None:
        cells = self.cells
        width = self._width - self._has_index(heading)
        cells.rows = [row._replace(fields=row.fields[-width:]) for row in self._body]
        names = list(filter(None, heading.fields)) if heading else []
        if self._has_paired_columns(len(names), width):
            cells.rows = [row._replace(fields=_paired(row.fields)) for row in cells.rows]
            cells.notes.append("each two columns are a pair")
        count = len(cells.rows[0].fields)
        if heading and len(names) >= count:
            cells.column_names = own_names(names[-count:], heading)
            labels = names[:-count]
        elif heading:
            cells.skipped.append(heading.number)
        leads = [list(filter(None, row.fields[:-width])) for row in self._body]
        if self._by_space:
            leads = [_name_last(lead, names) for lead in leads]
        if any(leads):
            for row, lead in zip(self._body, leads, strict=True):
                if not lead or any(map(is_value, lead[:-1])):
                    raise row.error("must have one name before its payoffs, as the other rows do.")
            cells.row_names = own_names([lead[-1] for lead in leads], self._body[0])
            if cells.row_names is None and heading is None:
                cells.notes.append("the first column numbers the rows")
        sides = list(dict.fromkeys(label for lead in leads for label in lead[:-1]))
        above = [
            row for row in self._above if row is not heading and sum(map(bool, row.fields)) == 1
        ]
        if len(sides) == 1 and above and not above[-1].fields[0]:
            cells.players = sides[0], above[-1].fields[-1]
        labels = [*sides, *(labels if heading and len(names) >= count else [])]
        if labels:
            cells.notes.append(f"labels around the table: {', '.join(map(repr, labels[:8]))}")

    def _has_paired_columns(self, names: int, width: int) -> bool:
        """Return whether each meeting has two columns.

        It has when "4,4" is typed without quotes, or each player has a column.
        """
        rows = self.cells.rows
        if width % 2 or self._hints.pairs is False or any(as_pair(t) for t in rows[0].fields):
            return False
        is_headed = width > 3 and names - (width > 2 * len(rows) - 2) <= width // 2 <= names
        is_double = width == 2 * len(rows) and self._hints.needs in ("square", "pair")
        return bool(self._hints.pairs or is_double or (is_headed and names < width - 1))


def _paired(fields: list[str]) -> list[str]:
    return [f"({one}; {other})" for one, other in zip(fields[::2], fields[1::2], strict=True)]


def _name_last(words: list[str], known: list[str]) -> list[str]:
    """Return the labels of a row, with its name last.

    Between spaces, several words are one name, unless a player's stands before a known one.
    """
    is_labelled = len(words) > 1 and words[-1] in known
    return [" ".join(words[:-1]), words[-1]] if is_labelled else [" ".join(words)][: len(words)]


def _without_totals(
    rows: list[Row], delimiter: str, hints: Hints, with_row: bool, with_column: bool
) -> Cells | None:
    """Return the table without its row or column of totals, or None if they are no totals.

    A strategy may be called Mean or All, so the numbers must bear the name out.
    """
    numeric = [row for row in rows if value_count(row) > 1]
    if len(numeric) < 2:
        return None
    last = numeric[-1]
    extra = list[str]()
    is_named = may_be_total("".join(last.fields[: -value_count(last)]))
    body = [
        row for row in numeric[: -1 if with_row else None] if value_count(row) > 2 * with_column
    ]
    heading = next((row for row in rows if may_be_total(row.fields[-1])), None)
    if (with_row and not is_named) or (with_column and not (heading and body)):
        return None
    kept = [row for row in rows if not (with_row and row is last)]
    if with_column:
        extra = [row.fields[-1] for row in body]
        kept = [r._replace(fields=r.fields[:-1]) if r is heading or r in body else r for r in kept]
    try:
        cells = _Grid(kept, delimiter, hints).cells
    except ModelError:
        return None
    table = [row.fields for row in cells.rows]
    sums = last.fields[-value_count(last) :]
    if with_row and not _add_up(list(zip(*table, strict=True)), sums[: len(table[0])]):
        return None
    if with_column and not _add_up(table, extra):
        return None
    places = [f"line {last.number}"] * with_row + ["the last column"] * with_column
    cells.notes.append(f"totals or means left out: {' and '.join(places)}")
    return cells


def _add_up(lines: list[list[str]] | list[tuple[str, ...]], totals: list[str]) -> bool:
    for mark in "point", "comma":
        given, *table = (
            np.array([readings(text).get(mark, np.nan) for text in line])
            for line in [totals, *lines]
        )
        for found in np.sum(table, axis=1), np.mean(table, axis=1):
            if given.shape == found.shape and np.allclose(given, found, 1e-3, 0.051):
                return True
    return False


def _letter_for(field: str) -> str:
    """Return "n" for a field that holds a number, "w" for a word, and a space for nothing."""
    if is_value(field):
        return "n"
    return "w" if field else " "
