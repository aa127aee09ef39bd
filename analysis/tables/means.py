"""Means over the seeds with their intervals, as a tidy table."""

import numpy as np
import pandas as pd
import xarray as xr

from analysis.tables.metrics import interval_of


def mean_over_seeds(data: xr.DataArray) -> pd.DataFrame:
    """Return a row for each place along the other dimensions, with all its coordinates."""
    if not isinstance(data, xr.DataArray):
        raise TypeError(
            f"This needs one variable of a sweep, such as sweep.cost, not a {type(data).__name__}."
        )
    if "seed" not in data.dims:
        raise ValueError(f"This needs the dimension seed, and {data.name} has only {data.dims}.")
    if "cell" not in data.dims:
        return _table(data)
    if data.ndim == 2:  # A cell with no value keeps its row, so that the gap shows.
        return _table(data, keeps_gaps=True)
    # A cell at a time, since the series of a whole sweep need not fit in memory.
    cells = (data.isel(cell=[place]) for place in range(data.sizes["cell"]))
    return pd.concat(map(_table, cells), ignore_index=True)


def _table(data: xr.DataArray, keeps_gaps: bool = False) -> pd.DataFrame:
    dims = [str(dim) for dim in data.dims if dim != "seed"]
    values = data.transpose(*dims, "seed").values.astype(float)
    found = interval_of(str(data.name), values)._asdict()
    found["seeds"] = (~np.isnan(values)).sum(axis=-1)
    coordinates = {name: one for name, one in data.coords.items() if "seed" not in one.dims}
    means = xr.Dataset({name: (dims, column) for name, column in found.items()}, coordinates)
    if dims:
        table = means.to_dataframe(dims).reset_index()
    else:
        table = pd.DataFrame([{name: one.values.item() for name, one in means.variables.items()}])
    table = table[[*(name for name in table if name not in found), *found]]
    if keeps_gaps or not dims:
        return table
    return table[table.seeds > 0].reset_index(drop=True)
