"""A row for each meeting, as tournaments write it: two strategies, and one payoff or both."""

import math
import re
from itertools import permutations, product
from statistics import fmean
from typing import Any

from sim.io.cells import may_be_total
from sim.io.delimited import Row
from sim.io.notes import left_out
from sim.io.numerals import as_numbers, readings
from sim.io.payoffs.base import Cells, Hints, counts, own_names, places_of
from sim.io.payoffs.diagonal import GAP, is_open
from sim.io.payoffs.values import as_pair, is_value
from sim.io.text import as_word
from sim.runtime.errors import ModelError

_PAYOFF = re.compile(r"pay|score|util|reward|point|profit|value|fitness|gain|^[up]?[12ab]$|^[up]$")
_TIME = re.compile(r"time|minutes|ticks|duration")
_SECOND = re.compile(
    r"col|opp|other|their|against|vs|second|2$|^(payoff|score|u)?b$|^(j|to|dest|destination|target)$"
)
_FIRST = re.compile(r"row|own|first|1$|^(payoff|score|u)?a$|^i$")
_REPETITION = re.compile(r"rep|run|seed|trial|round|iteration|sample")
_WIDEST = 40
_KEY = "Set game.columns=[row,column,payoff], with a fourth for the other player's payoff."


def read_long_table(rows: list[Row], delimiter: str, hints: Hints) -> Cells | None:
    """Read a table with a row for each meeting, or return None if the rows are no such table."""
    full = [row for row in rows if row.width > 2 and any(map(is_value, row.fields))]
    if full and may_be_total(full[-1].field(0)) and not full[-1].field(1):
        full.pop()
    fewest = 3 if hints.needs_diagonal else 2
    if hints.columns == () or (hints.columns is None and len(full) < fewest):
        return None
    if not full:
        raise ModelError("game.columns is for a table with a row for each pair of strategies")
    width = max(row.width for row in full[:3])
    if width > _WIDEST:
        return None
    names = {field for row in full for field in row.fields if field and not is_value(field)}
    numbers = [
        r.number for r in [*full, *(r for r in rows if sum(f in names for f in r.fields) > 1)]
    ]
    body = [row for row in rows if min(numbers) <= row.number <= max(numbers)]
    above = [row for row in rows if row.number < body[0].number and row.width >= width - 1]
    heading = None
    if above:
        heading = above[-1]
    elif hints.header:
        heading = body.pop(0)
    labels = ([""] * width + heading.fields)[-width:] if heading else [""] * width
    if hints.columns:
        columns = [_place(name, labels) for name in hints.columns]
    else:
        columns = _find_columns(body, labels, hints)
    if not columns:
        return None
    are_repeats = hints.columns or any(map(_REPETITION.match, map(as_word, labels)))
    cells = _pivot(body, columns, bool(are_repeats) and not hints.pairs, hints.needs_diagonal)
    cells.delimiter = delimiter
    used = {row.number for row in body}
    cells.skipped = [row.number for row in rows if row.number not in used]
    cells.notes += left_out("column", [labels[c] or c for c in range(width) if c not in columns])
    if any(row.width > width for row in body):
        raise max(body, key=lambda row: row.width).error(f"has more than {width} fields.")
    return cells


def _place(name: str | int, labels: list[str]) -> int:
    if isinstance(name, int) or labels.count(name) == 1:
        return name if isinstance(name, int) else labels.index(name)
    raise ModelError(f"game.columns has {name!r}, which must name one of {', '.join(labels)}")


def _find_columns(body: list[Row], labels: list[str], hints: Hints) -> list[int]:
    words = list(map(as_word, labels))
    width = len(labels)
    table = [[row.field(column) for row in body] for column in range(width)]
    named = [
        c for c in range(width) if all(table[c]) and sum(map(is_value, table[c])) < len(body) / 2
    ]
    start = int(counts(table[0]) and len(body) > 2)
    ends = named[:2] if len(named) > 1 else [start, start + 1]
    first, second = (set(table[column]) for column in ends)
    is_every_move = not hints.needs_diagonal and _lists_every_move(*(table[c] for c in ends))
    if not is_every_move and (
        min(len(first), len(second)) < 2 or max(len(first), len(second)) == len(body)
    ):
        return []
    numeric = [c for c in range(start, width) if c not in (*ends, *named) and any(table[c])]
    paying = [column for column in numeric if _PAYOFF.search(words[column])]
    if not hints.needs_diagonal:
        paying = [column for column in numeric if _TIME.search(words[column])] or paying
    if len(named) < 2 and not is_every_move:  # Its numbers could as well be a matrix.
        players = _crossed_columns(table[start:-1])
        is_square = hints.needs == "square"
        is_plain = players == 2 and numeric and (paying or (is_square and width == 3))
        if players and not is_plain and (any(words) or first <= second or second <= first):
            raise body[0].error(
                f"may be a row of a matrix, or one meeting: the first {players} columns run "
                "through every combination. For a matrix, set 'game.columns=[]'. Meetings can be "
                f"read for two players only. {_KEY}"
            )
        if not is_plain:
            return []
    payoffs = paying or (numeric if len(numeric) == 1 or not any(words) else [])
    if len(payoffs) not in (1, 2) or any(re.search("std|sd$|var|err", words[c]) for c in payoffs):
        raise body[0].error(f"has no column that is plainly the payoff. {_KEY}")
    return _row_player_first(ends, words) + _row_player_first(payoffs, words)


def _lists_every_move(origins: list[str], destinations: list[str]) -> bool:
    """Return whether there is one row for each pair of two different names, and no other row."""
    moves = sorted(zip(origins, destinations, strict=True))
    names = sorted(set(origins))
    return len(moves) == len(names) * (len(names) - 1) and moves == list(permutations(names, 2))


def _crossed_columns(table: list[list[str]]) -> int:
    """Return how many of the first columns hold each combination of their values once.

    The answer is 0 if none do.
    """
    for count in range(2, len(table) + 1):
        combinations = math.prod(len({*column}) for column in table[:count])
        if combinations == len(table[0]) == len({*zip(*table[:count], strict=True)}):
            return count
    return 0


def _row_player_first(columns: list[int], words: list[str]) -> list[int]:
    def rank(column: int) -> int:
        return bool(_SECOND.search(words[column])) - bool(_FIRST.search(words[column]))

    return sorted(columns, key=rank)


def _meetings(body: list[Row], columns: list[int], may_repeat: bool) -> dict[Any, tuple[str, Row]]:
    """Return the cell and the first row of each pair of strategies. Repeats give their mean."""
    met: dict[tuple[str, str], list[Row]] = {}
    for row in body:
        one, other, *payoffs = map(row.field, columns)
        if not (one and other and all(map(is_value, payoffs))):
            raise row.error(f"needs two strategies and a payoff in the columns {columns}.")
        met.setdefault((one, other), []).append(row)
    texts = {row.field(column) for row in body for column in columns[2:]}
    clashes = [rows for rows in met.values() if len({(*map(r.field, columns),) for r in rows}) > 1]
    if clashes and not (may_repeat and all(map(readings, texts))):
        raise clashes[0][-1].error(
            f"has another payoff than line {clashes[0][0].number}. Keep one of them. Or, if the "
            f"rows repeat a game of two players, take their mean: {_KEY}"
        )
    values = as_numbers(texts, "payoff") if clashes else {}
    cells = {}
    for key, rows in met.items():
        payoffs = [rows[0].field(column) for column in columns[2:]]
        if clashes:
            payoffs = [f"{fmean(values[r.field(c)] for r in rows):.14e}" for c in columns[2:]]
        cells[key] = payoffs[0] if len(payoffs) == 1 else f"({'; '.join(payoffs)})", rows[0]
    return cells


def _is_open_stay(row: Row, columns: list[int]) -> bool:
    one, other, value, *_ = map(row.field, columns)
    return one == other and is_open(value)


def _pivot(body: list[Row], columns: list[int], may_repeat: bool, needs_diagonal: bool) -> Cells:
    if not needs_diagonal:
        body = [row for row in body if not _is_open_stay(row, columns)] or body
    met = _meetings(body, columns, may_repeat)
    ours, theirs = (list(dict.fromkeys(names)) for names in zip(*met, strict=True))
    cells = Cells([], title="a long table")
    if len(met) < len(body):
        cells.notes.append(f"meetings that repeat give their mean: {len(body)} rows for {len(met)}")
    if not needs_diagonal:
        ours = theirs = list(dict.fromkeys([*ours, *theirs]))
        met = {(name, name): (GAP, body[0]) for name in ours} | met
    elif {*ours} == {*theirs} and len(met) < len(ours) ** 2:
        for (one, other), (cell, row) in list(met.items()):
            pair = as_pair(cell)
            if pair:
                met.setdefault((other, one), (f"({pair[1]}; {pair[0]})", row))
        cells.notes.append("a meeting that is listed once counts both ways")
    for one, other in product(ours, theirs):
        if (one, other) not in met:
            raise ModelError(f"it has no row for {one!r} against {other!r}")
    if all(name.isdecimal() and len(name) < 19 for name in ours + theirs):
        ours = sorted(ours, key=int)
        theirs = sorted(theirs, key=int)
    elif set(ours) == set(theirs):
        order = places_of(ours, theirs)
        if order:
            theirs = [theirs[place] for place in order]
    cells.rows = [
        met[one, theirs[0]][1]._replace(fields=[met[one, other][0] for other in theirs])
        for one in ours
    ]
    cells.row_names = own_names(ours, body[0])
    cells.column_names = own_names(theirs, body[0])
    return cells
