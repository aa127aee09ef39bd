"""The values of the swept keys, in words."""

from typing import Any

import numpy as np
import pandas as pd

ABSENT = "n/a"
"""This stands for the value of a key that a cell lacks."""
NULL = "null"


def varying(summary: pd.DataFrame, keys: list[str]) -> list[str]:
    """Return those of the keys that take more than one value in the summary."""
    return [key for key in keys if summary[key].nunique(dropna=False) > 1]


def as_level(value: Any) -> str:
    """Return one value of a swept key."""
    if pd.isna(value) or value == "":
        return ABSENT
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def levels_of(table: pd.DataFrame, key: str) -> pd.Series:
    """Return each row's value of a key as text.

    A store has the same blank for a key that is swept to null and for one that a cell lacks. Only
    the cell's label tells them apart.
    """
    levels = pd.Series(list(map(as_level, table[key].tolist())), table.index, object)
    if "label" not in table:
        return levels
    is_null = np.array([f"{key}={NULL}" in label.split(", ") for label in table.label], bool)
    return levels.mask((levels == ABSENT) & is_null, NULL)


def ordered_levels(table: pd.DataFrame, key: str) -> list[str]:
    """Return a key's distinct values: numbers in rising order, and others as they come."""
    if table[key].dtype.kind in "if":
        table = table.sort_values(key, kind="stable")
    return list(dict.fromkeys(levels_of(table, key)))


def in_words(table: pd.DataFrame, keys: list[str]) -> list[str]:
    """Return each row's values of these keys. An option needs no key before it."""
    settings: list[list[str]] = [[] for _ in range(len(table))]
    for key in keys:
        for own, value, level in zip(settings, table[key], levels_of(table, key), strict=True):
            is_option = isinstance(value, str) and "." not in key and level != NULL
            if level != ABSENT:
                own.append(level if is_option else f"{key}={level}")
    return list(map(", ".join, settings))
