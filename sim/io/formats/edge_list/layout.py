"""Find an edge list's header and first edge, or say why it cannot be done."""

import re
from typing import NamedTuple

from sim.io.dates import is_moment
from sim.io.delimited import Row, Table
from sim.io.formats.base import Source
from sim.io.numerals import are_numbers
from sim.io.text import as_word
from sim.runtime.errors import ModelError

_SOURCE_NAMES = re.compile(
    r"(source|src|from|sender|speaker|origin|tail|start|ego)(node)?(id|name)?"
)
_TARGET_NAMES = re.compile(
    r"(target|tgt|dst|dest|destination|to|receiver|recipient|listener|head|end|alter)"
    r"(node)?(id|name)?"
)
_NUMBERED_NAMES = re.compile(
    r"(node|vertex|id|agent|user|person|name|protein|gene)(id)?([12abij])|[ijuv]"
)
NOT_NODES = re.compile(r"|unnamed\d+|index|idx|row|edge(id)?|t|ts|(date)?time(stamp)?|date|weight")
_AUTOMATIC_NAMES = re.compile(r"(v|x|var|col|column)\d+")
_MOST_TITLE_LINES = 30


class Layout(NamedTuple):
    """Where an edge list has its header, its first edge, its nodes and its times."""

    heading: Row | None
    """The heading has a field for every column, row numbers included."""
    start: int
    """The first edge's place among the plain rows."""
    columns: tuple[int, ...]
    is_certain: bool
    """The user or the header has named the columns."""
    time: int | None = None
    end: int | None = None


def find_layout(source: Source) -> Layout:
    """Work out an edge list's layout from its first rows and the user's keys."""
    layout = _find_columns(source)
    if len(layout.columns) == 2:
        return layout
    time, speaker, listener, *end = layout.columns
    return layout._replace(time=time, columns=(speaker, listener), end=end[0] if end else None)


def _find_columns(source: Source) -> Layout:
    wanted = source.columns or ()
    positions = tuple(column for column in wanted if isinstance(column, int))
    heading, start = _find_heading(source, positions)
    if heading is None:
        return Layout(None, start, positions or (0, 1), bool(positions))
    heading, is_aligned = _align(heading, source.table.plain_head[start:])
    if wanted:
        if not is_aligned and not positions:
            raise heading.error("is one field short of the rows. Give graph.columns as positions.")
        columns = tuple(c if isinstance(c, int) else heading.fields.index(c) for c in wanted)
        return Layout(heading, start, columns, True)
    named = _named_columns(heading, source.timed)
    if named:
        return Layout(heading, start, named, is_aligned)
    free = [i for i, word in enumerate(words_of(heading)) if not NOT_NODES.fullmatch(word)]
    return Layout(heading, start, tuple(free[:2]) if len(free) > 1 else (0, 1), False)


def _find_heading(source: Source, positions: tuple[int, ...]) -> tuple[Row | None, int]:
    """Return the header, if there is one, and the first edge's place among the plain rows."""
    table = source.table
    rows = source.table.plain_head
    comment = _last_comment(source.table)
    names = [name for name in source.columns or () if isinstance(name, str)]
    if names:
        place = _row_naming([comment, *rows], names)
        return [comment, *rows][place], place
    found = None if source.header is False else _evident_header(table, source.timed)
    if found is not None:
        return rows[found], found + 1
    if source.header is None and comment.width == rows[0].width and _named_columns(comment):
        return comment, 0
    ends = (positions[1:3] if positions[2:] else positions) or _undated(source)
    start = _first_edge(table, source.header, ends)
    return rows[start - 1] if start and rows[start - 1].is_pair else None, start


def _last_comment(table: Table) -> Row:
    """Return the one just above the rows, split as a header. Without one, a row with no fields."""
    above = table.head[: table.head.index(table.plain_head[0])] or [Row(0, "#", [])]
    words = above[-1].line.strip("#% \t")
    fields = re.split(r"[,;|\t]", words) if re.search(r"[,;|\t]", words) else words.split()
    return above[-1]._replace(fields=[field.strip(' "') for field in fields])


def words_of(row: Row) -> list[str]:
    """Return a row's fields in the form in which headings are compared."""
    return list(map(as_word, row.fields))


def counts_up(names: list[str]) -> bool:
    """Return whether these could be row numbers."""
    numbers = [int(name) for name in names if name.isdecimal() and len(name) < 19]
    return len(numbers) == len(names) > 1 and numbers == sorted(set(numbers))


def _undated(source: Source) -> tuple[int, ...]:
    fields = source.table.plain_head[-1].fields if source.timed else []
    free = [column for column, text in enumerate(fields) if not is_moment(text)]
    return tuple(free[:2]) if len(free) > 1 else (0, 1)


def _row_naming(rows: list[Row], names: list[str]) -> int:
    top = rows[:_MOST_TITLE_LINES]
    merits = [(len({*names} & {*row.fields}), not row.is_marked) for row in top]
    place = merits.index(max(merits))
    for name in names:
        if top[place].fields.count(name) != 1:
            raise ModelError(
                f"graph.columns has {name!r}, which must name one column. Line "
                f"{top[place].number} has {', '.join(top[place].fields[:12])}."
            )
    return place


def _named_columns(row: Row, timed: bool = False) -> tuple[int, ...]:
    words = words_of(row)
    sources, targets, numbered = (
        [column for column, word in enumerate(words) if names.fullmatch(word)]
        for names in (_SOURCE_NAMES, _TARGET_NAMES, _NUMBERED_NAMES)
    )
    # Beside other names for the nodes, `start` and `end` are times.
    sources.sort(key=lambda column: words[column] == "start")
    targets.sort(key=lambda column: words[column] == "end")
    others = [
        c
        for c, word in enumerate(words)
        if not (NOT_NODES.fullmatch(word) or c in sources + targets)
    ]
    are_times = sources and words[sources[0]] == "start" and len(others if timed else numbered) > 1
    if sources and targets and are_times and len(numbered) < 2:
        return others[0], others[1]
    if sources and targets and not are_times:
        return sources[0], targets[0]
    numbered.sort(key=lambda column: words[column][-1] in "2bjv")
    return tuple(numbered[:2]) if len(numbered) > 1 else ()


def _evident_header(table: Table, timed: bool) -> int | None:
    """Return a row with the usual column names, or with those that pandas and R make up."""
    rows = table.plain_head
    for place, row in enumerate(rows[:_MOST_TITLE_LINES]):
        below = rows[place + 1 : 4 * _MOST_TITLE_LINES]
        if row.width < 2 or row.width > max((other.width for other in below), default=99) + 1:
            continue
        has_index = not row.fields[0] and row.width > 2
        labels = [x for x in row.fields[has_index : row.width] if not x.startswith("Unnamed: ")]
        if labels[:2] == ["0", "1"]:
            if has_index or (below and not any(are_numbers(b.fields[1:2]) for b in below)):
                return place
            continue
        columns = _named_columns(row)
        if columns:
            labels = [row.fields[column] for column in columns]
        elif timed and {"time", "timestamp", "date", "start"} & {*words_of(row)} and below:
            return place
        elif not has_index and not all(
            map(_AUTOMATIC_NAMES.fullmatch, filter(None, words_of(row)))
        ):
            continue
        others = (other.fields for other in rows if other.fields != row.fields)
        if any(map(set(labels).intersection, others)) or not all(labels):
            continue
        if columns or has_index or not any(map(table.occurs_below_head, labels)):
            return place
    return None


def _align(heading: Row, body: list[Row]) -> tuple[Row, bool]:
    """Align the heading with the rows, and return too whether the columns are beyond doubt.

    R writes no heading over its row names.
    """
    firsts = [row.fields[0] for row in body]
    if {row.width for row in body} != {heading.width + 1} or len(set(firsts)) < len(firsts):
        return heading, True
    if all(row.line.lstrip().startswith('"') for row in [heading, *body]):
        return heading._replace(fields=["", *heading.fields]), True
    return heading, not counts_up(firsts)


def _first_edge(table: Table, header: bool | None, columns: tuple[int, ...]) -> int:
    """Skip titles, and a header in words of its own. No node of theirs may come up again."""
    rows = table.plain_head
    ends = [[row.field(column) for column in columns] for row in rows]
    start = next((place for place, names in enumerate(ends) if all(names)), None)
    if start is None:
        where = f"in columns {columns[0]} and {columns[1]}"
        raise rows[0].error(f"needs a source and a target {where}, split by {table.delimiter}.")
    if header is not None:
        return start + header
    while start < len(rows) - 1:
        names = ends[start]
        later = {name for other in ends[start + 1 :] for name in other}
        recurs = later.intersection(names) or any(map(table.occurs_below_head, names))
        if all(names) and (are_numbers(names) or recurs):
            break
        tail = ends[max(start + 1, min(len(rows) // 2, _MOST_TITLE_LINES)) :]
        if all(names) and not all(map(are_numbers, tail)):
            raise rows[start].error(
                "may be a header or an edge, since its names come up nowhere else. Set "
                "graph.header=true or false, or graph.skip_lines to pass over a title."
            )
        start += 1
    rest = ends[start + 1 :]
    if rest and all(map(are_numbers, rest)) and not are_numbers(ends[start]):
        raise rows[start].error("may be a title or an edge. Set graph.header=true or false.")
    return start
