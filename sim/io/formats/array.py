"""A matrix that comes as numbers: an adjacency matrix, or an edge in each row."""

from typing import Any

import numpy as np

from sim.io.formats.base import WEIGHTS_IGNORED, Parsed, Source, bipartite
from sim.io.notes import left_out
from sim.runtime.errors import ModelError


def read_array(matrix: Any, counts_from: int, source: Source) -> tuple[str, Parsed]:
    """Return the format in words, and the graph of an adjacency matrix."""
    from scipy.sparse import coo_array, issparse

    rows, columns = matrix.shape
    source.require_room_for(max(rows, columns) if issparse(matrix) else 0)
    if not issparse(matrix) and rows != columns:
        return "an array of edges", _read_edges(matrix.T if rows == 2 else matrix, source)
    entries = coo_array(matrix if issparse(matrix) else matrix.astype(float))
    return "an adjacency matrix", from_entries(entries, counts_from)


def from_entries(matrix: Any, counts_from: int, is_symmetric: bool = False) -> Parsed:
    """Return the graph of a matrix's entries.

    An entry in row a and column b means that b hears a. The matrix is in COO form.
    """
    if np.isnan(matrix.data).any():
        raise ModelError("the matrix has entries that are not numbers")
    (rows, columns) = matrix.shape
    is_link = matrix.data != 0
    is_link &= (matrix.row >= matrix.col) | (not is_symmetric)
    speakers = matrix.row[is_link]
    listeners = matrix.col[is_link]
    is_weighted = not np.isin(matrix.data, [0, 1]).all()
    notes = [WEIGHTS_IGNORED] if is_weighted else []
    left, right = ([str(node + counts_from) for node in range(size)] for size in matrix.shape)
    if rows == columns:
        return Parsed(left, speakers, listeners, is_symmetric, notes, weights=matrix.data[is_link])
    return bipartite(left, right, (speakers, listeners), matrix.data[is_link], notes)


def _read_edges(table: np.ndarray, source: Source) -> Parsed:
    ends = table[:, :2]
    if table.shape[1] > 3 or not (np.isfinite(ends).all() and (ends % 1 == 0).all()):
        raise ModelError(
            f"its array of shape {table.shape} is neither square nor a list of edges, with two "
            "whole numbers and perhaps a weight in each row"
        )
    nodes, numbers = np.unique(ends.T.astype(np.int64), return_inverse=True)
    speakers, listeners = numbers.reshape(2, -1)
    names = list(map(str, nodes.tolist()))
    if table.shape[1] == 2:
        return Parsed(names, speakers, listeners, False, [])
    unused = left_out("column", [2]) if source.weights is False else []
    return Parsed(names, speakers, listeners, False, [], weights=table[:, 2], unused=unused)
