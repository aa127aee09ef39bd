"""Undo what consoles do to a matrix: a common factor, and wrapping into blocks of columns."""

import re

from sim.io.delimited import Row
from sim.io.payoffs.grid import value_count
from sim.io.payoffs.values import is_value

_FACTOR = re.compile(r"\s*(?:(\d[\d.]*e[-+]?\d{1,3}) *\*|Common scale factor is ([\d.e+-]+))\s*")
_BLOCK = re.compile(r"\s*Columns? \d+( (through|and|to) \d+)?:?\s*")
_PROMPT = re.compile(r"\s*(>>?>? .*|(octave|julia)[:\d]*>.*|\w+ *=|\[\d+ rows x \d+ columns\])\s*")


def tidy(rows: list[Row]) -> tuple[list[Row], str, list[int]]:
    """Return the rows unwrapped, their factor, and the lines that held nothing else."""
    kept = list[Row]()
    factor = "1"
    skipped = []
    for row in rows:
        match = _FACTOR.fullmatch(row.line)
        if match and factor == "1":
            if any(value_count(one) > 1 for one in kept):
                raise row.error("is a factor for only a part of the table.")
            factor = match[1] or match[2]
        elif _PROMPT.fullmatch(row.line):
            skipped.append(row.number)
        elif {"...", "..", "…", "⋮"} & {*row.fields} or "max.print" in row.line:
            raise row.error("leaves out a part of the matrix. Print it in full, or save it as CSV.")
        else:
            kept.append(row._replace(fields=row.fields[: -1 if row.fields[-1] == "\\" else None]))
    has_blocks = any(_BLOCK.fullmatch(row.line) for row in kept)
    return _join_numbered(kept) if has_blocks else _join_labelled(kept), factor, skipped


def _join_numbered(rows: list[Row]) -> list[Row]:
    """Join the blocks of a wide matrix.

    MATLAB and Octave head each block with "Columns 1 through 6".
    """
    starts = [place for place, row in enumerate(rows) if _BLOCK.fullmatch(row.line)]
    joined = rows[starts[0] + 1 : [*starts, None][1]]
    taken = 0
    for start, stop in zip(starts, [*starts[1:], len(rows)], strict=True):
        block = rows[start + 1 : stop]
        ends = [int(n) for n in re.findall(r"\d+", rows[start].line)]
        widths = {row.width for row in block}
        if ends[0] != taken + 1 or len(block) != len(joined) or widths != {ends[-1] - taken}:
            raise rows[start].error("does not fit the block below it, or the one before.")
        joined = _beside(joined, block, 0) if taken else joined
        taken = ends[-1]
    return rows[: starts[0]] + joined


def _join_labelled(rows: list[Row]) -> list[Row]:
    """Join the blocks of a wide table. R and pandas repeat the rows' names under a new heading."""
    labels = [row.fields[0] for row in rows]
    top = next((n for n in range(1, len(rows)) if _starts_rows(rows, n, labels[n])), 0)
    if not top or not any(_starts_rows(rows, n, labels[top]) for n in range(top + 2, len(rows))):
        return rows
    size = next(n for n in range(top + 2, len(rows)) if _starts_rows(rows, n, labels[top])) - top
    blocks = [rows[start : start + size] for start in range(top - 1, len(rows), size)]
    if any(labels[top : top + size - 1] != [row.fields[0] for row in one[1:]] for one in blocks):
        return rows
    heading = [name for block in blocks for name in block[0].fields]
    if len({*heading}) < len(heading):  # A second table, and not the rest of the first.
        return rows
    joined = blocks[0][1:]
    for block in blocks[1:]:
        joined = _beside(joined, block[1:], 1)
    return [*rows[: top - 1], rows[top - 1]._replace(fields=heading), *joined]


def _starts_rows(rows: list[Row], place: int, label: str) -> bool:
    row = rows[place]
    above = rows[place - 1]
    return row.fields[0] == label and row.width == above.width + 1 and is_value(row.fields[-1])


def _beside(left: list[Row], right: list[Row], skip: int) -> list[Row]:
    pairs = zip(left, right, strict=True)
    return [one._replace(fields=one.fields + other.fields[skip:]) for one, other in pairs]
