"""Small pieces of the sections' sentences."""

from collections.abc import Iterable

import pandas as pd

MOST_NAMED = 4
_LONG_LABEL = 70


def in_plain(metric: str) -> str:
    """A variable's name as words."""
    return metric.replace("_", " ")


def counted(count: int, noun: str) -> str:
    """Such as "1 cell" or "1,200 cells"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def as_point(shares: Iterable[float]) -> str:
    """A state of the population, such as "(0.5, 0.5)". NaN pads it, and is left out."""
    return "(" + ", ".join(f"{round(share, 3) + 0:g}" for share in shares if share == share) + ")"


def named(cells: pd.DataFrame) -> str:
    """The labels of the first few of these cells."""
    most = 1 if len(cells.label.iloc[0]) > _LONG_LABEL else MOST_NAMED
    labels = ", ".join(f"“{label}”" for label in cells.label[:most])
    return f"{labels} and others" if len(cells) > most else labels
