"""Give more seeds to the cells whose metric is not yet known well enough."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.config.grid import Grid
from pipeline.jobs.producer import Producer


def seeds_wanted(values: np.ndarray, precision: float, most: int) -> int:
    """Return as many seeds as the spread so far asks for.

    That is between a quarter more and twice as many.

    Each look is a chance to stop at an interval that is narrow by luck, so the steps are large.
    """
    from analysis.tables.metrics import FEWEST_FOR_PRECISION, interval, is_precise

    count = len(values)
    (mean, low, high) = interval(values)
    if is_precise(values, precision) or (count > 1 and not np.isfinite(mean)):
        return count
    if count < FEWEST_FOR_PRECISION:
        return min(FEWEST_FOR_PRECISION, most)
    ratio = (high - low) / (precision * abs(mean)) if mean and np.isfinite(low) else 2
    return min(math.ceil(count * np.clip(ratio**2, 1.25, 2)), most)


def widen(producer: Producer, grid: Grid, seeds: Sequence[int], finished: set[str]) -> Grid:
    """Return the grid with more seeds, for one round.

    `finished` gains the keys of the cells that need no more, or have failed.
    """
    settings = producer.request.settings
    cells = []
    for cell in grid.cells:
        own = cell.seeds(seeds)
        wanted = len(own)
        if cell.key not in finished:
            values = producer.metric(cell, own, grid.objective.metric)
            if len(values) == len(own) and settings.precision:
                wanted = seeds_wanted(values, settings.precision, settings.max_seeds)
        if wanted == len(own):
            finished.add(cell.key)
        cells.append(replace(cell, more_seeds=wanted - len(seeds)) if wanted > len(own) else cell)
    return replace(grid, cells=cells)
