"""Name the entries of one cell's x and q, and choose among them where they are too many to show."""

import numpy as np
import xarray as xr


def strategy_names(cell: xr.Dataset | xr.DataArray) -> list[str]:
    """Return the names of a cell's or a run's strategies, without those that pad it.

    Where two populations use the same name, each name begins with its population's.
    """
    names = [str(name) for name in cell.strategy_name.values if name]
    if len(set(names)) == len(names) or "population_name" not in cell.coords:
        return names
    populations = cell.population_name.values
    return [f"{population}: {name}" for population, name in zip(populations, names, strict=False)]


def largest_entries(values: np.ndarray, most: int) -> np.ndarray:
    """Return the places along the last axis of the entries that are largest on average."""
    sizes = np.nansum(np.abs(values).reshape(-1, values.shape[-1]), axis=0)
    return np.sort(np.argsort(-sizes, kind="stable")[:most])


def name_of_the_rest(count: int) -> str:
    """Return the name under which so many strategies are shown as one."""
    return f"{count:,} other strategies"
