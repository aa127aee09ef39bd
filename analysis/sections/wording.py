"""Small pieces of the sections' sentences."""

import pandas as pd

MOST_NAMED = 4
_LONG_LABEL = 70


def in_plain(metric: str) -> str:
    """A variable's name as words."""
    return metric.replace("_", " ")


def named(cells: pd.DataFrame) -> str:
    """The labels of the first few of these cells."""
    most = 1 if len(cells.label.iloc[0]) > _LONG_LABEL else MOST_NAMED
    labels = ", ".join(f"“{label}”" for label in cells.label[:most])
    return f"{labels} and others" if len(cells) > most else labels
