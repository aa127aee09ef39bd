"""Where each cell's strategies and state end up, by name."""

import numpy as np
import pandas as pd
import xarray as xr

from analysis.tables.metrics import interval


def final_states(sweep: xr.Dataset) -> pd.DataFrame:
    """A row for each cell and entry of x or q: its mean in the last fifth, and at equilibrium."""
    tables = []
    for variable, dim in ("x", "strategy"), ("q", "task"):
        tail = sweep[f"{variable}_tail"].transpose("cell", dim, "seed")
        columns = {
            "label": sweep.label,
            "variable": xr.DataArray(variable),
            "population": sweep.population_name if variable == "x" else xr.DataArray(""),
            "name": sweep[f"{dim}_name"],
            "equilibrium": sweep[f"{variable}_star"],
        }
        grid = tail.isel(seed=0)
        table = {"cell": np.repeat(sweep.cell.values, sweep.sizes[dim])}
        for name, values in columns.items():
            table[name] = values.broadcast_like(grid).transpose("cell", dim).values.ravel()
        table |= {f"tail_{part}": v.ravel() for part, v in interval(tail)._asdict().items()}
        tables.append(pd.DataFrame(table).dropna(subset="tail_mean"))
    return pd.concat(tables).sort_values("cell", kind="stable")
