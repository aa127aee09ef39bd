"""Find the column that holds an edge list's weights."""

import re
from collections.abc import Collection, Iterable
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from sim.io.delimited import Row
from sim.io.formats.base import Source, ambiguous
from sim.io.formats.edge_list.body import Body
from sim.io.formats.edge_list.layout import NOT_NODES, Layout, counts_up, words_of
from sim.io.numerals import readings
from sim.runtime.errors import ModelError

_WEIGHT_NAMES = ("weights?|edgeweight", "w|wt|value|strength|count|sign|rating")
_KEY = re.compile(r"""[{,]\s*['"](\w+)['"]\s*:""")


class Weights(NamedTuple):
    """What an edge list holds of weights."""

    texts: Any = None
    """The weights of the plain rows, and then of the tagged ones. It is None if the file has none.
    """
    column: int | None = None
    """The weights' column. It is None if they stand in a dict, as networkx writes an edge's data.
    """


def keys_in(rows: Iterable[Row]) -> list[str]:
    """Return the keys of the dicts in which networkx writes its edges' data."""
    lines = (row.line for row in rows if "{" in row.line)
    return list(dict.fromkeys(key for line in lines for key in _KEY.findall(line)))


def read_weights(
    source: Source, layout: Layout, used: Collection[int], tagged: list[Row]
) -> Weights:
    """Return the weights as they are written. `used` columns hold none."""
    table = source.table
    if source.weights is False and not re.search(r"[-−](?<![\w.].)[\d.]", source.text):
        return Weights()  # Weights that were not asked for matter only if some are negative.
    rows = table.plain_head[layout.start :]
    if keys_in([*rows, *table.spread]):
        everything = [*islice(table.plain_rows(), layout.start, None), *tagged]
        return Weights([_in_dict(source, row) for row in everything])
    column = _find_column(source, layout, rows, used)
    if column is None:
        return Weights()
    body = Body(table, rows, [column])
    texts = np.array(body.numbering.names, object)[body.values[column]]
    return Weights(np.r_[texts, np.array([row.field(column) for row in tagged], object)], column)


def _in_dict(source: Source, row: Row) -> str:
    """Find the weight in a dict, as networkx writes an edge's data."""
    pairs = re.findall(r"""['"]([^'"]+)['"]\s*:\s*(?:np\.\w+\()?([^,})]*)""", row.line)
    return next((value.strip() for name, value in pairs if source.is_weight(name)), "1")


def _find_column(
    source: Source, layout: Layout, rows: list[Row], used: Collection[int]
) -> int | None:
    wanted = source.weights
    heading = layout.heading
    if not isinstance(wanted, bool):
        fields = heading.fields if heading else []
        if isinstance(wanted, int):
            column = wanted
        elif wanted in fields:
            column = fields.index(wanted)
        else:
            column = -1
        if column in used or not 0 <= column < max(row.width for row in rows):
            raise ModelError(
                f"graph.weights={wanted} is no column beside those of the nodes and times"
            )
        return column
    words = words_of(heading) if heading else []
    for names in _WEIGHT_NAMES:
        for column, word in enumerate(words):
            if column not in used and re.fullmatch(names, word):
                return column
    free = (column for column in range(max(row.width for row in rows)) if column not in used)
    texts = {column: [row.field(column) for row in rows if row.field(column)] for column in free}
    numeric = [column for column, own in texts.items() if own and all(map(readings, own))]
    numeric = [column for column in numeric if column or not counts_up(texts[column])]
    named = [words[column] for column in numeric if column < len(words) and words[column]]
    is_named = any(not (heading and heading.is_marked) or NOT_NODES.fullmatch(w) for w in named)
    if wanted is False:
        return numeric[0] if numeric and not is_named else None
    if len(numeric) > 1 or (numeric and (is_named or source.timed or numeric[0] < max(used))):
        raise ambiguous(
            rows[0], {f"graph.weights={c}": f"the weight {rows[0].field(c)}" for c in numeric}
        )
    return numeric[0] if numeric else None
