"""Small pieces of the sections' sentences."""

from collections.abc import Iterable

import pandas as pd

from analysis.labels import labelled

MOST_NAMED = 4
_LONG_LABEL = 70


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 cell" or "1,200 cells"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def as_point(shares: Iterable[float]) -> str:
    """Return a state of the population, such as "(0.5, 0.5)". NaN pads it, and is left out."""
    return "(" + ", ".join(f"{round(share, 3) + 0:g}" for share in shares if share == share) + ")"


def named(cells: pd.DataFrame) -> str:
    """Return the labels of the first few of these cells."""
    most = 1 if len(cells.label.iloc[0]) > _LONG_LABEL else MOST_NAMED
    labels = ", ".join(f"“{labelled(label)}”" for label in cells.label[:most])
    return f"{labels} and others" if len(cells) > most else labels


def listed(words: Iterable[str]) -> str:
    """Join words as in "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def within(cell: str, cells: int) -> str:
    """Return the words that name a cell, unless it is the sweep's only one."""
    return f" in “{labelled(cell)}”" if cells > 1 else ""
