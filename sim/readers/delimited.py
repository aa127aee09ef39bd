"""Split the lines of an edge list into fields, finding the delimiter from the lines themselves."""

import csv
import re
from typing import NamedTuple

from sim.errors import ModelError

WHITESPACE = "whitespace"
DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", WHITESPACE: " "}
COMMENT_MARKS = ("#", "%")
_WORD = re.compile(r"""\s*(?:"((?:[^"]|"")*)"(?=\s|$)|'([^']*)'(?=\s|$)|(\S+))""")
_SAMPLE = 2000


class Row(NamedTuple):
    number: int
    line: str
    fields: list[str]

    @property
    def is_pair(self) -> bool:
        return len(self.fields) >= 2 and all(self.fields[:2])

    @property
    def is_marked(self) -> bool:
        return self.line.lstrip().startswith(COMMENT_MARKS)

    def error(self, problem: str) -> ModelError:
        return ModelError(f"line {self.number} ({self.line.strip()[:60]!r}) {problem}")


def read_rows(text: str, delimiter: str | None, skip_lines: int) -> tuple[list[Row], str]:
    """The rows that are not blank, and the name of their delimiter."""
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), start=1)
        if number > skip_lines and not re.fullmatch(r'[\s,;|"]*', line)
    ]
    # Excel's way of naming the delimiter.
    if lines and (hint := re.fullmatch(r'"?sep=(.)"?\s*', lines[0][1])):
        names = {character: name for name, character in DELIMITERS.items()}
        lines, delimiter = lines[1:], delimiter or names.get(hint[1])
    delimiter = delimiter or _find_delimiter(lines)
    return _split_all(lines, delimiter), delimiter


def _find_delimiter(lines: list[tuple[int, str]]) -> str:
    data = [(n, line) for n, line in lines if not line.lstrip().startswith(COMMENT_MARKS)]
    sample = data[:_SAMPLE]
    readings = {name: _split_all(sample, name, strict=False) for name in DELIMITERS}
    pairs = {name: [row.fields[:2] for row in readings[name] if row.is_pair] for name in readings}
    tabbed = {name for pair in pairs["tab"][1:] for name in pair}
    untabbed = (row.fields[:2] for row in readings[WHITESPACE] if "\t" not in row.line)
    if any(map(tabbed.intersection, untabbed)) and not any(" " in name for name in tabbed):
        del pairs["tab"]  # Some lines have tabs and others spaces.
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
    # A table may start in a spreadsheet's second column.
    table = [row for row in rows if not row.is_marked and sum(map(bool, row.fields)) > 1]
    while table and not any(row.fields[0] for row in table):
        for row in rows:
            if row.fields and not row.fields[0]:
                del row.fields[0]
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
