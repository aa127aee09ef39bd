"""Small pieces of the sections' sentences. Every name in them has the user's label."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from analysis.labels import labelled
from analysis.store.entries import largest_entries

MOST_NAMED = 4
_MOST_LETTERS_NAMED = 100


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 cell" or "1,200 cells"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def percent(share: float) -> str:
    """Return a share in whole percent, which is 0% or 100% only if it is exactly that."""
    if 0 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 - 1e-12 else f"{share:.0%}"


def as_point(shares: Iterable[float]) -> str:
    """Return a state of the population, such as "(0.5, 0.5)". NaN pads it, and is left out."""
    return "(" + ", ".join(f"{round(share, 3) + 0:g}" for share in shares if share == share) + ")"


def as_state(shares: np.ndarray, names: Sequence[str]) -> str:
    """Return a state by its strategies' names, such as (“hawk” 0.4, “dove” 0.6).

    Of many strategies, only the largest are named.
    """
    shares = shares[: len(names)].round(3) + 0
    shown = largest_entries(shares, MOST_NAMED)
    if len(names) > MOST_NAMED:
        shown = shown[shares[shown] > 0]
    parts = [f"{quoted(names[place])} {shares[place]:g}" for place in shown]
    if np.count_nonzero(shares) > MOST_NAMED:
        parts.append("…")
    return f"({', '.join(parts)})"


def quoted(name: str) -> str:
    """Return a cell's or a strategy's name in quotes."""
    return f"“{labelled(name)}”"


def some_of(names: Iterable[str]) -> str:
    """Return the first few names in quotes, and how many more there are."""
    names = list(names)
    lengths = np.cumsum([len(name) for name in names[:MOST_NAMED]])
    most = max(int((lengths <= _MOST_LETTERS_NAMED).sum()), 1)
    more = [counted(len(names) - most, "other")] if len(names) > most else []
    return listed([*map(quoted, names[:most]), *more])


def named(cells: pd.DataFrame) -> str:
    """Return the labels of the first few of these cells."""
    return some_of(cells.label)


def listed(words: Iterable[str]) -> str:
    """Join words as in "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def within(cell: str, cells: int) -> str:
    """Return the words that name a cell, unless it is the sweep's only one."""
    return f" in {quoted(cell)}" if cells > 1 else ""


def within_some(some: pd.DataFrame, cells: int) -> str:
    """Return the words that name these cells, unless there is only one in all."""
    return f" in {named(some)}" if cells > 1 else ""


def spread(values: pd.Series, labels: pd.Series, form: str, cells: int) -> str:
    """Return "is" and the cells' one value, or else "ranges" and the two ends with their cells.

    `cells` is the size of the whole sweep, of which these may be a part.
    """
    least, most = (f"{values[row]:{form}}" for row in (values.idxmin(), values.idxmax()))
    if least != most:
        first, last = (quoted(labels[row]) for row in (values.idxmin(), values.idxmax()))
        return f"ranges from {least} in {first} to {most} in {last}"
    if len(values) < cells:
        return f"is {least} in {some_of(labels)}"
    return f"is {least} throughout" if cells > 1 else f"is {least}"


def the_rest(count: int, noun: str, file: str) -> Iterator[str]:
    """Yield where to find what is left, of so many things of which only the first few were said."""
    if count > MOST_NAMED:
        yield f"{file} has {counted(count - MOST_NAMED, f'more {noun}')}."
