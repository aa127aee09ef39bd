"""Tell an edge list's edges from its titles, header and comments, or say why it cannot be done."""

import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

from sim.errors import ModelError
from sim.readers.delimited import WHITESPACE, Row, read_rows

_SOURCE_NAMES = re.compile(r"(source|src|from|sender|speaker|origin|tail|start)(node)?(id|name)?")
_TARGET_NAMES = re.compile(
    r"(target|tgt|dst|dest|destination|to|receiver|recipient|listener|head|end)(node)?(id|name)?"
)
_NUMBERED_NAMES = re.compile(r"(node|vertex|id|agent|user|person|name)(id)?([12ab])")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,3})?")
_MOST_TITLE_LINES = 30


class EdgeList(NamedTuple):
    edges: list[tuple[str, str]]
    notes: list[str]


def parse_edge_list(
    text: str, delimiter: str | None = None, header: bool | None = None, skip_lines: int = 0
) -> EdgeList:
    rows, delimiter = read_rows(text, delimiter, skip_lines)
    plain = [row for row in rows if not row.is_marked]
    if not plain:
        raise ModelError("it holds no edges")
    heading, columns = (None, (0, 1)) if header is False else _named_header(plain)
    if heading:
        start = plain.index(heading) + 1
    else:
        start = _first_edge(plain, header)
        heading = plain[start - 1] if start and plain[start - 1].is_pair else None
    body = plain[start:]
    for row in body:
        _check_row(row, columns, heading, delimiter)
    names = {row.fields[column] for row in body for column in columns}
    for row in plain[:start]:
        readings = row.fields, re.split(r"[\s,;|]+", row.line.strip())
        if row is not heading and any(
            {*words[:2]} - {""} <= names for words in readings if any(words[:2])
        ):
            raise row.error(
                "names nodes but is not a whole edge below the header. Mend it, or set "
                f"graph.skip_lines={row.number}."
            )
    top = heading.number if heading else 0
    marked = [row for row in rows if row.is_marked and row.number > top]
    body += [row for row in marked if _is_edge(row, columns, names)]
    if not body:
        raise ModelError("it holds no edges")
    edges = [(row.fields[columns[0]], row.fields[columns[1]]) for row in body]
    _check_spelling(body, columns)

    notes = []
    if skipped := sorted({row.number for row in rows} - {row.number for row in body}):
        listed = ", ".join(map(str, skipped[:8])) + (", ..." if len(skipped) > 8 else "")
        notes.append(f"lines read as a header, title or comment: {listed}")
    if any(sum(map(bool, row.fields)) > 2 for row in body):
        notes.append("weights and other extra columns are ignored")
    if alike := len(names) - len({name.casefold() for name in names}):
        notes.append(f"names that differ from another only in case, and count apart: {alike}")
    return EdgeList(edges, notes)


def _named_header(rows: list[Row]) -> tuple[Row | None, tuple[int, int]]:
    """A row with the usual column names, which then say where source and target are."""
    for index, row in enumerate(rows[:_MOST_TITLE_LINES]):
        words = [re.sub(r"[\W_]", "", field).lower() for field in row.fields]
        sources = [i for i, word in enumerate(words) if _SOURCE_NAMES.fullmatch(word)]
        targets = [i for i, word in enumerate(words) if _TARGET_NAMES.fullmatch(word)]
        numbered = [i for i, word in enumerate(words) if _NUMBERED_NAMES.fullmatch(word)]
        columns = (sources[:1] + targets[:1]) if sources and targets else numbered[:2]
        if len(columns) < 2:
            continue
        below = rows[index + 1 :]
        others = [other for other in rows if other.fields != row.fields]
        labels = {row.fields[column] for column in columns}
        is_prose = (
            len(below) > 0 and len(row.fields) > max(len(other.fields) for other in below) + 1
        )
        if not is_prose and not any(labels.intersection(other.fields) for other in others):
            return row, (columns[0], columns[1])
    return None, (0, 1)


def _first_edge(rows: list[Row], header: bool | None) -> int:
    """Skip titles, and a header in words of its own. No node of theirs may come up again."""
    start = next((index for index, row in enumerate(rows) if row.is_pair), None)
    if start is None:
        raise rows[0].error("needs a source and a target. Set graph.delimiter if it has both.")
    if header is not None:
        return start + header
    while start < len(rows) - 1:
        row, later = rows[start], {name for other in rows[start + 1 :] for name in other.fields[:2]}
        if row.is_pair and (_are_numbers(row.fields[:2]) or later.intersection(row.fields[:2])):
            break
        tail = rows[max(start + 1, min(len(rows) // 2, _MOST_TITLE_LINES)) :]
        numbered_nodes = all(_are_numbers(other.fields[:2]) for other in tail)
        if row.is_pair and not numbered_nodes:
            raise row.error(
                "may be a header or an edge, since its names come up nowhere else. Set "
                "graph.header=true or false, or graph.skip_lines to pass over a title."
            )
        start += 1
    first = rows[start]
    rest_are_numbers = all(_are_numbers(row.fields[:2]) for row in rows[start + 1 :])
    if start < len(rows) - 1 and rest_are_numbers and not _are_numbers(first.fields[:2]):
        raise first.error("may be a title or an edge. Set graph.header=true or false.")
    return start


def _check_row(row: Row, columns: tuple[int, int], heading: Row | None, delimiter: str) -> None:
    if len(row.fields) <= max(columns) or not all(row.fields[column] for column in columns):
        raise row.error(f"needs a source and a target, separated by {delimiter}.")
    if heading and row.fields == heading.fields:
        raise row.error("repeats the header. Remove it.")
    extra = row.fields[2:]
    if delimiter != WHITESPACE or not extra or extra[0].startswith(("{", "#", "%")):
        return
    fits_header = heading and len(heading.fields) == len(row.fields)
    quoted = row.line.lstrip().startswith(('"', "'"))
    if not (fits_header or quoted or _are_numbers(row.fields[:2]) or _are_numbers(extra)):
        raise row.error(
            "has more than two words, so the names are unclear. Quote names with spaces, add a "
            "header, or separate the columns by commas or tabs."
        )


def _is_edge(row: Row, columns: tuple[int, int], names: set[str]) -> bool:
    """Whether a line that starts with # or % is an edge from a node with such a name."""
    if len(row.fields) <= max(columns):
        return False
    source, target = (row.fields[column] for column in columns)
    if source in names and target:
        return True
    if target in names and not re.match(r"\s*[#%]+\s", row.line):
        raise row.error(
            "may be a comment or an edge. Put a space after the mark to make it a comment, or "
            "put the name in quotation marks."
        )
    return False


def _check_spelling(rows: list[Row], columns: tuple[int, int]) -> None:
    """Spreadsheets turn 7 into 7.0 and 007 into 7. Two spellings may or may not be one node."""
    first_seen = {row.fields[column]: row for row in reversed(rows) for column in columns}
    spellings: dict[object, str] = {}
    for name, row in first_seen.items():
        plain = re.sub(r"(?<=\d) (?=\d{3})", "", unicodedata.normalize("NFKC", name))
        meaning = Decimal(plain.replace(",", ".")) if _NUMBER.fullmatch(plain) else plain
        if (other := spellings.setdefault(meaning, name)) != name:
            raise row.error(f"has node {name}, and {other} comes up too. Spell them alike.")


def _are_numbers(fields: list[str]) -> bool:
    return all(_NUMBER.fullmatch(field) for field in fields)
