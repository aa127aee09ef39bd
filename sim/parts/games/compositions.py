"""The ways to share some agents among strategies."""

import math

import numpy as np


def count_compositions(total: int, parts: int) -> int:
    """Return how many there are."""
    return math.comb(total + parts - 1, total)


def compositions(total: int, parts: int) -> np.ndarray:
    """Return a row of counts for each, in dictionary order."""
    counts = np.zeros((1, 0), np.int64)
    for _ in range(parts - 1):
        ways = total - counts.sum(axis=1) + 1
        taken = np.arange(ways.sum()) - (ways.cumsum() - ways).repeat(ways)
        counts = np.c_[counts.repeat(ways, axis=0), taken]
    return np.c_[counts, total - counts.sum(axis=1)]


def side_by_side(tables: list[np.ndarray]) -> np.ndarray:
    """Return every choice of one row from each table, joined into one row, in dictionary order."""
    places = np.indices([len(table) for table in tables]).reshape(len(tables), -1)
    return np.hstack([table[own] for table, own in zip(tables, places, strict=True)])


def log_orderings(counts: np.ndarray) -> np.ndarray:
    """Return the logarithm of each row's multinomial coefficient."""
    totals = counts.sum(axis=1)
    log_factorials = np.array([math.lgamma(k + 1) for k in range(totals.max() + 1)])
    return log_factorials[totals] - log_factorials[counts].sum(axis=1)
