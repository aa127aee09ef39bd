"""Which two columns of a table hold the nodes, where no header says so.

The two ends of edges draw on one stock of names and are seldom equal. A time, a row number or a
weight shares few values with the nodes, or equals them now and then by chance.
"""

from collections.abc import Mapping

import numpy as np

from sim.io.delimited import Row
from sim.io.formats.base import ambiguous
from sim.io.formats.edge_list.layout import counts_up
from sim.io.numerals import are_numbers, with_point

Pair = tuple[int, ...]
_MUCH_SHARED = 0.5
_SOME_SHARED = 0.25
_LITTLE_SHARED = 0.05
_MOST_LOOPS = 0.1


def rival_pairs(sample: list[Row], first: Pair) -> list[Pair]:
    """Return other pairs of columns that could be nodes, and so are worth reading in full.

    A sample decides.
    """
    a, b = first
    is_numbered = counts_up([row.field(a) for row in sample])

    def could_be_nodes(pair: Pair) -> bool:
        rows = [row for row in sample if all(map(row.field, pair))]
        left, right = ([row.fields[column] for row in rows] for column in pair)
        if len(rows) < 0.9 * len(sample) or len(set(right)) < 2:
            return False
        if not (are_numbers(left) and are_numbers(right)):
            return not are_numbers(left) and not are_numbers(right)
        numbers = _as_numbers(left), _as_numbers(right)
        if not all(number.is_integer() for number in numbers[0] + numbers[1]):
            return False
        (low, high), (bottom, top) = ((min(column), max(column)) for column in numbers)
        overlap = (min(high, top) - max(low, bottom) + 1) / (max(high, top) - min(low, bottom) + 1)
        return overlap > 0.2 or (is_numbered and pair[0] == b)

    return list(filter(could_be_nodes, [(b, b + 1), (a, b + 1), (b + 1, b + 2)]))


def choose_pair(
    sample: list[Row], values: Mapping[int, np.ndarray], first: Pair, rivals: list[Pair]
) -> Pair:
    """Return `first`, unless the evidence is against it.

    `values` has each column's numbered names.
    """
    if not rivals:
        return first
    stock = {column: np.flatnonzero(np.bincount(names)) for column, names in values.items()}

    def shared(pair: Pair) -> float:
        left = stock[pair[0]]
        right = stock[pair[1]]
        common = len(np.intersect1d(left, right, assume_unique=True))
        return common / (len(left) + len(right) - common)

    def loops(pair: Pair) -> float:
        return float((values[pair[0]] == values[pair[1]]).mean())

    leading = [row.field(first[0]) for row in sample]
    following = (first[1], first[1] + 1)
    is_numbered = counts_up(leading)

    def is_likely(pair: Pair) -> bool:
        if loops(pair) > _MOST_LOOPS:
            return False
        if loops(pair) > loops(first) and shared(first) >= _SOME_SHARED:
            return False
        if pair == following and is_numbered:
            return True
        if loops(pair) < loops(first) and shared(pair) >= _MUCH_SHARED:
            return True
        return shared(pair) >= max(shared(first), _SOME_SHARED) or shared(pair) > 0 == shared(first)

    likely = list(filter(is_likely, rivals))
    if not likely:
        return first
    times = _as_numbers(leading) if are_numbers(leading) else []
    is_time = (times or leading) == sorted(times or leading) and leading[0][0].isdigit()
    is_clear = shared(first) < _LITTLE_SHARED and shared(likely[0]) >= _MUCH_SHARED
    if likely[0] == following and is_time and is_clear and not loops(following):
        return following
    readings = {
        f"'graph.columns=[{a},{b}]'": f"the edge {sample[0].field(a)} → {sample[0].field(b)}"
        for a, b in [*likely, first]
    }
    if len(stock[first[0]]) == len(values[first[0]]):
        readings["graph.format=adjacency_list"] = "a node and its neighbours"
    raise ambiguous(sample[0], readings)


def _as_numbers(names: list[str]) -> list[float]:
    return [float(with_point(name)) for name in names]
