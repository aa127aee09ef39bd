"""Read a variable in blocks of bounded size."""

import itertools
import math
from collections.abc import Iterator

import xarray as xr

Block = tuple[slice, ...]


def blocks_of(variable: xr.Variable, most_values: int) -> Iterator[Block]:
    """Yield blocks that cover a variable in the order of its values.

    A block takes the last dimensions whole, as many as fit, and a stretch of the one before them.
    """
    steps = []
    for axis, size in enumerate(variable.shape):
        within = math.prod(variable.shape[axis + 1 :])
        steps.append(max(min(most_values // max(within, 1), size), 1))
    starts = (range(0, size, step) for size, step in zip(variable.shape, steps, strict=True))
    for start in itertools.product(*starts):
        corners = zip(start, steps, variable.shape, strict=True)
        yield tuple(slice(first, min(first + step, size)) for first, step, size in corners)
