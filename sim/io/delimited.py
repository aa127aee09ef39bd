"""Split lines into fields, finding the delimiter from the lines themselves."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sim.io.cells import ERROR
from sim.runtime.errors import ModelError, abridged
from sim.runtime.locking import cached_property

WHITESPACE = "whitespace"
DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", WHITESPACE: " "}
COMMENT = re.compile(rf"\s*(?!{ERROR.pattern})[#%]")
_RECORD = re.compile(r'(?m)^(?:[^"\n]*+(?<![^,;\t\n])"(?:[^"]|"")*+"(?![^,;\t\n]))++.*')
_WORD = re.compile(r"""\s*(?:"((?:[^"]|"")*)"(?=\s|$)|'([^']*)'(?=\s|$)|(\S+))""")
_BLANK = re.compile(r'[\s,;|"]*')
_TUPLE = r"\((?:[^()\n\"]|\([^()\n\"]*\))*\)"
_SAMPLE = 2000
_HEAD_SIZE = 40_000
_BLOCK_SIZE = 100_000
_FEWEST_HEAD_LINES = 8


class Row(NamedTuple):
    """One line of a table, with its number and its fields."""

    number: int
    line: str
    fields: list[str]

    @property
    def is_pair(self) -> bool:
        """Return whether the first two fields are filled."""
        return len(self.fields) >= 2 and all(self.fields[:2])

    @property
    def is_marked(self) -> bool:
        """Return whether the line starts with the mark of a comment."""
        return bool(COMMENT.match(self.line))

    @property
    def width(self) -> int:
        """Return the number of fields, without the empty ones at the end."""
        return next((n for n in range(len(self.fields), 0, -1) if self.fields[n - 1]), 0)

    def field(self, column: int) -> str:
        """Return one field, which is empty past the row's end."""
        return self.fields[column] if column < len(self.fields) else ""

    def error(self, problem: str) -> ModelError:
        """Return an error that quotes this line."""
        return ModelError(f"line {self.number} ({self.line.strip()[:60]!r}) {problem}")


class Table:
    """The head is split at once, to learn the layout from. The rest is split block by block."""

    def __init__(self, text: str, delimiter: str | None = None, skip_lines: int = 0) -> None:
        text = without_first_lines(text, skip_lines)
        self._text = _quote_tuples(_join_broken_cells(text))
        self._first_line = skip_lines + 1
        self._head_end = 0
        lines: list[tuple[int, str]] = []
        for number, block in self._blocks(0, _HEAD_SIZE):
            lines += _numbered(number, block)
            self._head_end += len(block)
            if len(lines) >= _FEWEST_HEAD_LINES and not COMMENT.match(lines[-1][1]):
                break
        # Excel's way of naming the delimiter.
        hint = re.fullmatch(r'"?sep=(.)"?\s*', lines[0][1]) if lines else None
        if hint:
            names = {character: name for name, character in DELIMITERS.items()}
            lines = lines[1:]
            delimiter = delimiter or names.get(hint[1])
        self.delimiter = delimiter or _find_delimiter(lines)
        self.head = _split_all(lines, self.delimiter)
        self.indent = _indent(self.head)
        _unindent(self.head, self.indent)
        self.plain_head = [row for row in self.head if not row.is_marked]

    @property
    def is_all_head(self) -> bool:
        """Return whether the head holds the whole table."""
        return self._head_end >= len(self._text)

    def blocks(self) -> Iterator[tuple[int, str]]:
        """Return what follows the head, in pieces of whole lines.

        Each has its first line's number.
        """
        return self._blocks(self._head_end, _BLOCK_SIZE)

    def split(self, number: int, block: str) -> list[Row]:
        """Split a block of lines into rows. `number` is that of its first line."""
        return _unindent(_split_all(_numbered(number, block), self.delimiter), self.indent)

    def rows(self) -> Iterator[Row]:
        """Yield every row that is not blank."""
        yield from self.head
        for block in self.blocks():
            yield from self.split(*block)

    def plain_rows(self) -> Iterator[Row]:
        """Yield the rows that are not marked as comments."""
        return (row for row in self.rows() if not row.is_marked)

    def count_plain_rows(self) -> int:
        """Count the rows that are not marked as comments."""
        rest = (_numbered(*block) for block in self.blocks())
        return len(self.plain_head) + sum(not COMMENT.match(x) for lines in rest for _, x in lines)

    @cached_property
    def spread(self) -> list[Row]:
        """Return rows from evenly spaced places below the head. They have no line numbers."""
        text = self._text
        lines = []
        step = (len(text) - self._head_end) // _SAMPLE + 1
        place = self._head_end
        while place < len(text):
            lines += _numbered(0, text[place : self._line_end(place)].rstrip("\n"))
            place = self._line_end(place + step)
        rows = _unindent(_split_all(lines, self.delimiter, strict=False), self.indent)
        return [row for row in rows if not row.is_marked]

    def occurs_below_head(self, name: str) -> bool:
        """Return whether a name occurs as a word below the head."""
        apart = r"[^\s,;|\"']"
        word = re.compile(rf"{re.escape(name)}(?!{apart})(?<!{apart}{re.escape(name)})")
        return bool(name and word.search(self._text, self._head_end))

    def _line_end(self, place: int) -> int:
        return self._text.find("\n", place) + 1 or len(self._text)

    def _blocks(self, place: int, size: int) -> Iterator[tuple[int, str]]:
        number = self._first_line + self._text.count("\n", 0, place)
        while place < len(self._text):
            block = self._text[place : self._line_end(place + size)]
            yield number, block
            number = number + block.count("\n")
            place = place + len(block)


def without_first_lines(text: str, count: int) -> str:
    """Return the text below so many lines."""
    return "".join(text.split("\n", count)[count:])


def line_numbers(numbers: Iterable[int]) -> str:
    """List the first few of these line numbers."""
    listed = sorted(set(numbers))
    return abridged(listed, 8)


def _numbered(first: int, block: str) -> list[tuple[int, str]]:
    lines = enumerate(block.split("\n"), start=first)
    return [(number, line) for number, line in lines if not _BLANK.fullmatch(line)]


def _join_broken_cells(text: str) -> str:
    """Return the text with each row on one line.

    A quoted cell may hold line breaks. They move to the row's end, to keep lines' numbers.
    """
    if re.fullmatch(r'(?:[^"]*+"[^"\n]*+")*+[^"]*+', text):
        return text
    return _RECORD.sub(lambda row: row[0].replace("\n", " ") + "\n" * row[0].count("\n"), text)


def _quote_tuples(text: str) -> str:
    """Quote the tuples that are names.

    Python prints a lattice's nodes as (0, 1), and a list of edges as one (a, b) to a line.
    """
    sample = text[:_HEAD_SIZE]
    if re.search(rf"^{_TUPLE}[ \t,;]+{_TUPLE}", sample, re.MULTILINE):
        return re.sub(rf'(?<!"){_TUPLE}', r'"\g<0>"', text)
    pair = re.compile(r"^[ \[]*\('?([^,'\n]+)'?, '?([^,'\n]+)'?\)[,\]]? *$", re.MULTILINE)
    return pair.sub(r"\1,\2", text) if pair.search(sample) else text


def _indent(rows: list[Row]) -> int:
    """Return how many empty columns come before the table.

    A table may start in a spreadsheet's second column, or further right.
    """
    table = [row.fields for row in rows if not row.is_marked and sum(map(bool, row.fields)) > 1]
    return min((fields.index(next(filter(None, fields))) for fields in table), default=0)


def _unindent(rows: list[Row], indent: int) -> list[Row]:
    for row in rows:
        for _ in range(indent):
            if row.fields and not row.fields[0]:
                del row.fields[0]
    return rows


def _find_delimiter(lines: list[tuple[int, str]]) -> str:
    sample = [(number, line) for number, line in lines if not COMMENT.match(line)][:_SAMPLE]
    readings = {name: _split_all(sample, name, strict=False) for name in DELIMITERS}
    readings = {name: _unindent(rows, _indent(rows)) for name, rows in readings.items()}
    if _has_empty_cells(readings["tab"]):
        return "tab"
    pairs = {name: [row.fields[:2] for row in readings[name] if row.is_pair] for name in readings}
    tabbed = {name for pair in pairs["tab"][1:] for name in pair}
    untabbed = (row.fields[:2] for row in readings[WHITESPACE] if "\t" not in row.line)
    if any(map(tabbed.intersection, untabbed)) and not any(" " in name for name in tabbed):
        del pairs["tab"]  # Some lines have tabs and others spaces.
    if all(pair[0].endswith((",", ";")) for pair in pairs[WHITESPACE]):
        pairs[WHITESPACE] = []  # The spaces only follow the delimiter.
    usable = [name for name in pairs if 2 * len(pairs[name]) >= max(len(sample), 1)]
    if len(usable) <= 1:
        return usable[0] if usable else max(reversed(pairs), key=lambda name: len(pairs[name]))
    # Under the right delimiter, some node is both a source and a target.
    for name in usable:
        if {a for a, _ in pairs[name]} & {b for _, b in pairs[name]}:
            return name
    explicit = [name for name in usable if name != WHITESPACE]
    numbers_by_whitespace = pairs[WHITESPACE] and all(
        name.isdigit() for pair in pairs[WHITESPACE][1:] for name in pair
    )
    if numbers_by_whitespace and WHITESPACE in usable and explicit != ["tab"]:
        return WHITESPACE
    if len(explicit) > 1:
        raise readings[explicit[0]][-1].error(
            f"could be split by {' or '.join(explicit)}. Set graph.delimiter to one of them."
        )
    return explicit[0]


def _has_empty_cells(tabbed: list[Row]) -> bool:
    """Return whether tabs stand around empty cells, whose loss would shift the columns.

    Tabs that only line up the columns differ in number, and leave as many words in each row.
    """
    shapes = {tuple(map(bool, row.fields)) for row in tabbed if sum(map(bool, row.fields)) > 1}
    gapped = [shape for shape in shapes if list(shape) != sorted(shape, reverse=True)]
    if len(shapes) < 2 or not gapped:
        return False
    are_counts_uneven = len({*map(sum, shapes)}) > 1 and not all(shape[0] for shape in gapped)
    return len({*map(len, shapes)}) == 1 or are_counts_uneven


def _split_all(lines: list[tuple[int, str]], delimiter: str, strict: bool = True) -> list[Row]:
    rows = []
    for number, line in lines:
        row = Row(number, line, [])
        try:
            row.fields.extend(
                field.replace("\xa0", " ").strip() for field in _split(line, delimiter)
            )
        except csv.Error:
            if strict and not row.is_marked:
                raise row.error("has a quotation mark that is not closed on the line.") from None
        rows.append(row)
    return rows


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == WHITESPACE:
        if '"' not in line and "'" not in line:
            return line.split()
        words = _WORD.findall(line)
        if any(bare.startswith('"') for *_, bare in words[:2]):
            raise csv.Error
        return [double.replace('""', '"') or single or bare for double, single, bare in words]
    character = DELIMITERS[delimiter]
    if '"' not in line:
        return line.split(character)
    # The reader takes in the second line only if a quotation is still open.
    reader = csv.reader([line, ""], delimiter=character, skipinitialspace=True)
    fields = next(reader)
    if reader.line_num > 1:
        raise csv.Error
    return fields
