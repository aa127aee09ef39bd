"""Stored sweeps in; metrics, figures and the report out. The names below are the public ones."""

from pathlib import Path
from typing import TYPE_CHECKING

from analysis.errors import StoreError
from analysis.plots import (
    plot_composition,
    plot_fixation,
    plot_invasions,
    plot_network,
    plot_ranking,
    plot_stationary,
    plot_trajectories,
    standard_figures,
)

if TYPE_CHECKING:
    import xarray

__all__ = [
    "StoreError",
    "open_sweep",
    "plot_composition",
    "plot_fixation",
    "plot_invasions",
    "plot_network",
    "plot_ranking",
    "plot_stationary",
    "plot_trajectories",
    "standard_figures",
]


def open_sweep(folder: str | Path) -> "xarray.Dataset":
    """Open a sweep's folder lazily, after checking every chunk. Raises StoreError on damage.

    >>> sweep = popsweep.open_sweep("outputs/grid")
    >>> sweep.cells.select(estimator="gossip", graph="ring")
    >>> sweep.cost.cells.unstack().mean("seed")
    """
    from analysis.store.dataset import open_store

    return open_store(Path(folder))
