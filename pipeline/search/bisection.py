"""Close in on the critical rate by adding cells between one that settles and one that does not."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.tables.critical_bracket import bracket, settles
from pipeline.config import builder
from pipeline.config.grid import Cell, Grid
from pipeline.errors import UserError
from pipeline.jobs.producer import Producer
from sim.parts.clocks.constant import Constant


def require_rate_axis(grid: Grid) -> None:
    """Refuse a grid that has no constant rates to bisect between."""
    if "clock.rate" not in grid.axes or not _families(grid.cells):
        raise UserError("bisect needs clock=constant and a sweep over clock.rate.")


def refine(producer: Producer, grid: Grid, seeds: Sequence[int]) -> Grid:
    """Return the grid after one round of bisection, with a cell in each open bracket."""
    added = []
    for family in _families(grid.cells):
        rates = [cell.plan.clock.rate for cell in family]
        times = [producer.metric(cell, seeds, "settling_time") for cell in family]
        if not all(map(len, times)):
            continue
        low, high = bracket(rates, [settles(np.isfinite(t).sum(), len(t)) for t in times])
        middle = float(f"{math.sqrt(low * high):.3g}")
        if low < middle < high:
            texts = [*family[0].overrides, f"clock.rate={middle}"]
            added.append(producer.request.cell(texts, family[0].case))
    return replace(grid, cells=[*grid.cells, *added])


def _families(cells: Sequence[Cell]) -> list[list[Cell]]:
    """Return the groups of cells that differ only in their constant rate."""
    families: dict[str, list[Cell]] = {}
    for cell in cells:
        if isinstance(cell.plan.clock, Constant):
            key = builder.digest([cell.case, cell.choices, cell.config | {"clock": None}])
            families.setdefault(key, []).append(cell)
    return list(families.values())
