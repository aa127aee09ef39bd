"""The share of each metric's variance that is due to each axis, each pair and the seeds.

This is the analysis of variance of a full grid, in which every cell counts alike.
"""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from analysis.store.dataset import design_of
from analysis.tables.key_values import ABSENT, as_level
from analysis.tables.metrics import responses

REST = "rest"
SEED = "seed"
_MOST_PLACES = 10**7


def effects(sweep: xr.Dataset) -> pd.DataFrame | None:
    """Return each key's effect, or None where there is no grid.

    The attribute `notes` says what is left out, and why.
    """
    design = design_of(sweep)
    levels = {"+".join(keys): _levels(sweep, keys) for keys in design.factors}
    levels = {name: one for name, one in levels.items() if one.max() > one.min()}
    if not levels.keys() - {"+".join(design.sampled)}:
        return None
    table = pd.DataFrame(columns=["metric", "key", "share"])
    cells = _as_grid(list(levels.values()))
    if cells is None or not sweep.done.any("seed").all():
        cause = "the cells do not fill a grid" if cells is None else "some cells have no runs"
        table.attrs["notes"] = [f"effects.csv is empty, since {cause}."]
        return table
    rows = []
    partial = []
    for metric, values in responses(sweep).items():
        if np.isfinite(values[sweep.done.values]).all():
            rows += [(metric, *share) for share in _shares(values, cells, list(levels))]
        else:
            partial.append(metric)
    notes = {
        f"effects.csv leaves out {', '.join(partial)}, which some runs lack.": partial,
        "In effects.csv, a cell that lacks a key counts once for each of its values.": cells.size
        > sweep.sizes["cell"],
    }
    table = pd.DataFrame(rows, columns=table.columns)
    table.attrs["notes"] = [note for note, applies in notes.items() if applies]
    return table


def _levels(sweep: xr.Dataset, keys: list[str]) -> np.ndarray:
    """Number the cells by their values of these keys."""
    columns = (map(as_level, sweep[key].values.tolist()) for key in keys)
    numbers = {(ABSENT,) * len(keys): 0}
    return np.array([numbers.setdefault(one, len(numbers)) for one in zip(*columns, strict=True)])


def _as_grid(levels: list[np.ndarray]) -> np.ndarray | None:
    """Return the cell at each place of the grid as it was asked for, or None if there are holes."""
    shape = [one.max() + 1 for one in levels]
    if math.prod(map(int, shape)) > _MOST_PLACES:
        return None
    cells = np.full(shape, -1)
    cells[tuple(levels)] = np.arange(len(levels[0]))
    if (cells >= 0).sum() < len(levels[0]):
        return None
    for axis in range(cells.ndim):
        lacking, valued = np.split(cells, [1], axis)
        has_key = (valued >= 0).any(axis, keepdims=True)
        valued = np.where(has_key, valued, lacking)
        is_null_a_value = (has_key & (lacking >= 0)).any()
        cells = np.concatenate([lacking, valued], axis) if is_null_a_value else valued
    return cells if (cells >= 0).all() else None


def _shares(values: np.ndarray, cells: np.ndarray, names: list[str]) -> Iterator[tuple[str, float]]:
    means = np.nanmean(values, axis=1)[cells]
    within = np.nanvar(values, axis=1)[cells].mean()

    def explained(*kept: int) -> float:
        return means.mean(axis=tuple(set(range(means.ndim)) - set(kept))).var()

    parts = {name: explained(axis) for axis, name in enumerate(names)}
    for (i, first), (j, second) in combinations(enumerate(names), 2):
        parts[f"{first}:{second}"] = explained(i, j) - parts[first] - parts[second]
    parts |= {REST: means.var() - sum(parts.values()), SEED: within}
    return ((key, max(part, 0) / (means.var() + within)) for key, part in parts.items())
