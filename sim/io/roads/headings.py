"""The headings by which the columns of road tables go, without case and punctuation."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import chain

from sim.io.document import Document
from sim.io.headed import HeadedTable, find_table
from sim.io.roads.rows import Form
from sim.io.text import as_word
from sim.runtime.errors import ModelError

Vocabulary = Mapping[str, Sequence[str]]
"""Each column has patterns of its headings. An earlier pattern wins over a later one."""
Ends = Sequence[tuple[str, str]]
"""Pairs of headings for the two ends of a link or a trip. An earlier pair wins."""

GMNS_ENDS = ("fromnodeid", "tonodeid")
_NODE_ENDS: Ends = (
    GMNS_ENDS,
    ("from", "to"),
    ("initnode", "termnode"),
    ("fromnode", "tonode"),
    ("startnode", "endnode"),
    ("anode", "bnode"),
    ("source", "target"),
    ("tail", "head"),
    ("start", "end"),
    ("u", "v"),
)
_TRIP_ENDS: Ends = (
    ("origin", "destination"),
    ("ozoneid", "dzoneid"),
    ("originzone", "destinationzone"),
    ("fromzoneid", "tozoneid"),
    ("fromzone", "tozone"),
    ("orig", "dest"),
    ("o", "d"),
)
LINK_ENDS: Ends = (*_NODE_ENDS, *_TRIP_ENDS, ("a", "b"))
TRIP_ENDS: Ends = (*_TRIP_ENDS, *_NODE_ENDS, ("a", "b"))


def word_of(heading: str) -> str:
    """Return a heading as a plain word, without any unit in brackets behind it."""
    return as_word(re.split(r"[(\[]", heading)[0])


def find_road_table(
    document: Document, vocabulary: Vocabulary, ends: Ends = ()
) -> HeadedTable | None:
    """Return the table with such headings, without any lines of prose at its foot."""
    known = re.compile("|".join(chain(*ends, *vocabulary.values())))
    table = find_table(document, lambda heading: bool(known.fullmatch(word_of(heading))), enough=3)
    return table and without_footer(table)


def without_footer(table: HeadedTable) -> HeadedTable:
    """Return the table without the last lines that hold one cell of several words."""
    body = list(table.body)
    unread = list(table.unread)
    while body:
        cells = list(filter(None, body[-1].fields))
        if len(cells) > 1 or not re.search(r"[^\W\d]\S* +\S", cells[0]):
            break
        unread.append(body.pop().number)
    return table._replace(body=body, unread=unread)


def find_ends(names: Sequence[str], ends: Ends, form: Form) -> dict[str, int]:
    """Return the columns of the two ends, under the form's names for them."""
    words = list(map(word_of, names))
    pair = next((pair for pair in ends if set(pair) <= set(words)), None)
    if pair is None:  # As in origin and dest. Here `b` is the curve's, and no end.
        pair = "|".join(one for one, _ in ends), "|".join(one for _, one in ends if one != "b")
    first, second = form.columns[:2]
    columns = find_columns(names, {first: [pair[0]], second: [pair[1]]})
    for end in first, second:
        if end not in columns:
            raise no_column(end, names)
    return columns


def find_columns(
    names: Sequence[str], vocabulary: Vocabulary, taken: Collection[int] = ()
) -> dict[str, int]:
    """Return the position of each column that is there, among those that are not `taken`."""
    words = {place: word_of(name) for place, name in enumerate(names) if place not in taken}
    columns = {}
    for column, patterns in vocabulary.items():
        for pattern in patterns:
            found = [place for place, word in words.items() if re.fullmatch(pattern, word)]
            if len(found) > 1:
                one = names[found[0]]
                other = names[found[1]]
                raise ModelError(f"both {one!r} and {other!r} may stand for {column}. Rename one")
            if found:
                columns[column] = found[0]
                break
    return columns


def find_any(names: Sequence[str], patterns: Sequence[str]) -> int | None:
    """Return the first column that fits, where several would say the same in other units."""
    for pattern in patterns:
        for place, name in enumerate(names):
            if re.fullmatch(pattern, word_of(name)):
                return place
    return None


def no_column(column: str, names: Sequence[str]) -> ModelError:
    """Return the refusal of a table with these headings, which lacks a column."""
    listed = ", ".join(filter(None, names))[:300]
    return ModelError(f"it has no column {column}. Its headings are {listed}")


def no_header(form: Form) -> ModelError:
    """Return the refusal of a table whose columns cannot be told apart."""
    return ModelError(f"it needs a header that names {', '.join(form.columns)}")
