"""Hot loops walk a table a few columns at a time, which keeps their sums in registers."""

import numpy as np

from sim.arrays import Indices, Table, Vector
from sim.jit import helper

LANES = 4


def padded_table(rows: int, columns: int) -> Table:
    """Zeros, widened and aligned so that no block of LANES columns straddles a cache line."""
    width = -(-columns // LANES) * LANES
    memory = np.zeros(rows * width + LANES)
    skip = -memory.ctypes.data // memory.itemsize % LANES
    return memory[skip : skip + rows * width].reshape(rows, width)


def sum_rows(table: Table, rows: Indices, column: int) -> tuple[float, ...]:
    """The sums over `rows` of LANES columns, which must all exist. Kernels get `simd.py`'s."""
    return tuple(sum((table[row, column : column + LANES] for row in rows), np.zeros(LANES)))


@helper
def three_columns(block: int, stop: int) -> tuple[np.uint64, np.uint64, np.uint64]:
    """Columns from `block` on. A short last block repeats the column before `stop`."""
    last = stop - 1
    return np.uint64(block), np.uint64(min(block + 1, last)), np.uint64(min(block + 2, last))


@helper
def weigh_rows(weights: Vector, table: Table, start: int, stop: int, out: Vector) -> None:
    """out[start:stop] = weights @ table[: len(weights), start:stop]"""
    for block in range(start, stop, 3):
        a, b, c = three_columns(block, stop)
        sum_a = sum_b = sum_c = 0.0
        for row in range(np.uint64(len(weights))):
            sum_a += weights[row] * table[row, a]
            sum_b += weights[row] * table[row, b]
            sum_c += weights[row] * table[row, c]
        out[a], out[b], out[c] = sum_a, sum_b, sum_c
