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
    """Open a stored sweep lazily, after checking every chunk.

    Parameters
    ----------
    folder
        The sweep's folder, such as `outputs/paper`.

    Returns
    -------
    xarray.Dataset
        Each variable along `cell` and `seed`, with the swept keys as coordinates. `.cells.select`
        picks cells by their keys, and `.cells.unstack` gives each axis a dimension.

    Raises
    ------
    StoreError
        If the store is absent or damaged.

    Examples
    --------
    >>> _ = popsweep.sweep("name=two", "graph=ring,star", "seeds=3", agents=50, horizon=20)
    >>> stored = popsweep.open_sweep("outputs/two")
    >>> stored.cost.cells.unstack().dims, stored.cells.select(graph="ring").sizes["cell"]
    (('graph', 'seed'), 1)
    """
    from analysis.store.dataset import open_store

    return open_store(Path(folder))
