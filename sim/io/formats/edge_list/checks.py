"""What would make an edge list mean something else than it seems to."""

import re
import unicodedata
from collections.abc import Callable
from decimal import Context, Decimal

from sim.io.delimited import WHITESPACE, Row, Table
from sim.io.formats.base import ambiguous
from sim.io.formats.edge_list.body import Body
from sim.io.formats.edge_list.columns import Pair
from sim.io.formats.edge_list.layout import Layout
from sim.io.numerals import NUMBER, are_numbers, with_point
from sim.runtime.errors import ModelError

EDGE_OR_NOT = {"graph.header=false": "an edge"}


def check_for_pandas_header(table: Table, rows: list[Row], body: Body) -> list[str]:
    """Return a note if the first row may be a header.

    Without column names pandas writes 0,1, which is also many a graph's first edge.
    """
    first = rows[0]
    if first.fields[: first.width] != list(map(str, range(first.width))) or len(rows) < 2:
        return []
    zero = body.values[0][0] if 0 in body.values else -1
    uses = sum(int((values == zero).sum()) for values in body.values.values())
    if table.delimiter != WHITESPACE and (uses == 1 or first.width > 2):
        raise ambiguous(first, {"graph.header=true": "pandas' header"} | EDGE_OR_NOT)
    if table.delimiter == WHITESPACE and uses > 1:
        return []
    return [f"line {first.number} is taken for an edge; if it is a header, set graph.header=true"]


def check_unnamed_columns(table: Table, layout: Layout, rows: list[Row]) -> None:
    """Refuse rows whose names are unclear.

    The first two fields are no edge if the row is a sentence.
    """
    if table.delimiter != WHITESPACE:
        return
    for row in rows:
        extra = row.fields[2:]
        if not extra or extra[0].startswith(("{", "#", "%")):
            continue
        fits_header = layout.heading and len(layout.heading.fields) == len(row.fields)
        quoted = row.line.lstrip().startswith(('"', "'"))
        if not (fits_header or quoted or are_numbers(row.fields[:2]) or are_numbers(extra)):
            is_even = len({other.width for other in rows}) == 1
            problem = (
                "has more than two words, so the names are unclear. Quote names with spaces, or "
                "separate the columns by commas or tabs."
            )
            if is_even:
                problem += " If each word is a column, set graph.columns."
            raise row.error(problem)


def first_row(table: Table, start: int, is_wanted: Callable[[Row], bool]) -> Row | None:
    """Return the first wanted row from `start` on, or None."""
    return next((r for n, r in enumerate(table.plain_rows()) if n >= start and is_wanted(r)), None)


def check_rows(table: Table, layout: Layout, pair: Pair, names: set[str]) -> None:
    """Refuse rows that are no whole edges."""
    heading = layout.heading
    if "" in names:
        row = first_row(table, layout.start, lambda row: not all(map(row.field, pair)))
        if row:
            raise row.error(f"needs a source and a target, separated by {table.delimiter}.")
    labels = [heading.field(column) for column in pair] if heading else [""]
    may_repeat = names.issuperset(labels) and not are_numbers(labels)
    if may_repeat:
        row = first_row(table, layout.start, lambda row: list(map(row.field, pair)) == labels)
        if row:
            raise row.error("repeats the header. Remove it.")
    for row in table.plain_head[: max(layout.start - bool(heading), 0)]:
        if row.width == 1 and row.fields[0].isdecimal() and int(row.fields[0]) == len(names):
            continue
        readings = row.fields, re.split(r"[\s,;|]+", row.line.strip())
        if any({*words[:2]} - {""} <= names for words in readings if any(words[:2])):
            raise row.error(
                "names nodes but is not a whole edge below the header. Mend it, or set "
                f"graph.skip_lines={row.number}."
            )


def check_for_stray_words(
    table: Table, layout: Layout, pair: Pair, irregular: list[str], nodes: int
) -> None:
    """Refuse a word among numbered nodes.

    A word or two there are units, a total or a missing value.
    """
    words = {name for name in irregular if not NUMBER.fullmatch(name)}
    if 0 < len(words) <= 2 < nodes / 3:
        row = first_row(table, layout.start, lambda row: bool(words & {*map(row.field, pair)}))
        if row:
            raise row.error(
                "has a word where the other nodes are numbers. Remove the line or, if that is a "
                f"node, set 'graph.columns=[{pair[0]},{pair[1]}]'."
            )


def is_edge(row: Row, pair: Pair, names: set[str]) -> bool:
    """Return whether a line that starts with # or % is an edge from a node with such a name."""
    source, target = map(row.field, pair)
    if source in names and target and 0 in pair:
        return True
    if target in names and not re.match(r"\s*[#%]+\s", row.line):
        raise row.error(
            "may be a comment or an edge. Put a space after the mark to make it a comment, or "
            "put the name in quotation marks."
        )
    return False


def check_spelling(table: Table, pair: Pair, irregular: list[str], names: set[str]) -> None:
    """Refuse a name that is spelt in two ways.

    Spreadsheets turn 7 into 7.0 and 007 into 7. Two spellings may or may not be one node.
    """
    spellings: dict[object, str] = {}
    for name in (name for name in irregular if not (name.isascii() and name[0].isalpha())):
        plain = re.sub(r"(?<=\d) (?=\d{3})", "", unicodedata.normalize("NFKC", name))
        if NUMBER.fullmatch(plain):
            plain = f"{Decimal(with_point(plain)).normalize(Context(prec=len(plain))):f}"
        other = spellings.setdefault(plain, plain if plain in names else name)
        if other != name:
            row = first_row(table, 0, lambda row: name in map(row.field, pair))  # noqa: B023
            problem = f"has node {name}, and {other} comes up too. Spell them alike."
            raise row.error(problem) if row else ModelError(f"it {problem}")


def is_plain_number(name: str) -> bool:
    """Return whether a name is a positive whole number with no zero in front."""
    return name.isdigit() and name.isascii() and name[0] != "0"


def check_time_is_no_node(sample: list[Row], time: int, pair: Pair) -> None:
    """Refuse a column of times that seems to hold nodes.

    That happens when graph.columns is given with the time last.
    """
    times, first, second = ({row.field(column) for row in sample} for column in (time, *pair))
    if len(times & first) > len(first) / 2 and not first & second:
        raise sample[0].error(
            f"seems to have nodes in column {time}, and the time in column {pair[1]}. The order "
            "is graph.columns=[time,source,target]."
        )
