"""A matrix whose rows and columns are different agents, such as people and their clubs."""

from collections.abc import Iterable
from itertools import dropwhile

from sim.io.delimited import Row
from sim.io.formats.base import WEIGHTS_IGNORED, Parsed, Source, bipartite
from sim.io.formats.matrix import is_bit, is_entry, links_in

TITLE = "a two-mode matrix"


def recognises(source: Source) -> bool:
    """Return whether it is a table of zeros and ones that is not square.

    Each row and column needs a word of its own.
    """
    heading, *rows = _below_titles(source.table.plain_head)
    names = [*heading.fields[1 : heading.width], *(row.fields[0] for row in rows)]
    if min(heading.width - 1, len(rows)) < 3 or len({*names}) < len(names) or is_entry(names[0]):
        return False
    are_bits = all(map(is_bit, {entry or "0" for row in rows for entry in row.fields[1:]}))
    is_square = (
        source.table.count_plain_rows() - source.table.plain_head.index(heading) == heading.width
    )
    return are_bits and not is_square and not any(map(is_entry, names))


def _below_titles(rows: Iterable[Row]) -> list[Row]:
    whole = list(rows)
    return list(dropwhile(lambda row: row.width < 2, whole)) or whole


def read(source: Source) -> Parsed:
    """Read the graph in a two-mode table."""
    heading, *rows = _below_titles(source.table.plain_rows())
    size = max((row.width for row in [heading, *rows]), default=0) - 1
    left = [row.fields[0] for row in rows]
    right = heading.fields[: heading.width][-size:]
    if not all(side and all(side) and len({*side}) == len(side) for side in (left, right)):
        raise heading.error("must name each column once, and each row below must have a name.")
    speakers, listeners, weights = links_in(rows, 1, len(right), has_diagonal=False)
    notes = [WEIGHTS_IGNORED] if (weights != 1).any() else []
    return bipartite(left, right, (speakers, listeners), weights, notes)
