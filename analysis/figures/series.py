"""Draw a cell's time series as one seed's line within the band of all."""

from typing import Any

import numpy as np
import xarray as xr

from analysis.figures.style import COLOURS, EQUILIBRIUM
from analysis.store.dataset import configs

MOST_SEEDS_IN_BAND = 64
BAND = "Lines are one seed. Bands hold the middle 90% of the seeds (at most the first 64)."
TIME = "time (ticks)"
_MOST_BAND_POINTS = 1000


def load(cell: xr.Dataset, name: str) -> xr.DataArray:
    """A series over the cell's finished seeds, without the padding that other cells cause."""
    series = cell[name].isel(seed=np.flatnonzero(cell.done.values)[:MOST_SEEDS_IN_BAND]).load()
    for dim in series.dims[1:]:
        series = series.dropna(dim, how="all")
    return series


def is_matrix_game(cell: xr.Dataset) -> bool:
    return "A" in configs(cell)[0]["game"]


def shortfall(cell: xr.Dataset) -> xr.DataArray:
    """b(t): the largest backlog, or the Nash gap."""
    q = load(cell, "q")
    if not is_matrix_game(cell):
        return q.max("task")
    return q.max("task") - (q * load(cell, "x").rename(strategy="task")).sum("task")


def with_band(ax: Any, series: xr.DataArray, colour: Any, label: str | None = None) -> None:
    """Oscillations differ in phase between seeds, so a mean would hide them."""
    time, values = series.time.values, series.transpose("seed", "time").values
    if not len(time):
        return
    if len(values) > 1:
        low, high = np.quantile(values, [0.05, 0.95], axis=0, method="nearest")
        # Long series are drawn as their envelope, which keeps the PDF small.
        starts = np.arange(0, len(time), -(-len(time) // _MOST_BAND_POINTS))
        low, high = np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)
        ax.fill_between(time[starts], low, high, color=colour, alpha=0.25, linewidth=0)
    ax.plot(time, values[0], color=colour, label=label, linewidth=0.7)
    ax.margins(x=0)


def components(ax: Any, cell: xr.Dataset, name: str, until: float | None = None) -> None:
    """Each entry of q or x, with its equilibrium value."""
    series = load(cell, name).sel(time=slice(None, until))
    for index in range(series.shape[-1]):
        with_band(ax, series[..., index], COLOURS[index % len(COLOURS)], f"task {index + 1}")
    mark_equilibrium(ax, cell[f"{name}_star"].values)


def mark_equilibrium(ax: Any, levels: Any) -> None:
    for level in np.unique(levels):
        if np.isfinite(level):
            ax.axhline(level, label="equilibrium", **EQUILIBRIUM)
