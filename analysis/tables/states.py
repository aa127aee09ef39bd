"""Where each cell's strategies and state end up, by name."""

import numpy as np
import pandas as pd
import xarray as xr

from analysis.store.dataset import configs, strategy_columns
from analysis.tables.metrics import interval, plays_neighbours

MOST_ENTRIES = 200
_KEPT_OF_MORE = 50


def final_states(sweep: xr.Dataset) -> pd.DataFrame:
    """Return a row for each cell and entry of x or q.

    It has the mean in the last fifth, and the value at equilibrium.

    In a large game only the largest entries have one.
    """
    tables = []
    for variable, dim in ("x", "strategy"), ("q", "task"):
        tail = sweep[f"{variable}_tail"].transpose("cell", dim, "seed")
        if variable == "q":
            tail = tail.where(xr.DataArray(~_has_no_own_q(sweep), dims="cell"))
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
        rows = pd.DataFrame(table).dropna(subset="tail_mean")
        if sweep.sizes[dim] > MOST_ENTRIES:
            ranks = rows.tail_mean.abs().groupby(rows.cell).rank(method="first", ascending=False)
            rows = rows[ranks <= _KEPT_OF_MORE]
        tables.append(rows)
    return pd.concat(tables).sort_values("cell", kind="stable")


def _has_no_own_q(sweep: xr.Dataset) -> np.ndarray:
    """Return for each cell whether q holds well-mixed payoffs that its agents do not earn."""
    is_local = plays_neighbours(sweep)
    for cell in np.flatnonzero(is_local):
        is_local[cell] = not configs(sweep.isel(cell=cell))[0]["game"].get("q0")
    return is_local


def equilibria_reached(sweep: xr.Dataset) -> pd.DataFrame:
    """Return a row for each seed with its nearest equilibrium, in cells that have no single one."""
    if sweep.sizes["strategy"] > MOST_ENTRIES and sweep.x_nearest.isnull().all():
        return pd.DataFrame()
    cells = sweep.isel(cell=sweep.x_star.isnull().all("strategy").values & ~plays_neighbours(sweep))
    rows = []
    for i, j in np.argwhere(cells.done.values):
        x = cells.x_nearest.values[i, j]
        shares = ", ".join(f"{share:g}" for share in x[~np.isnan(x)].round(3) + 0)
        rows.append(
            {
                "cell": cells.cell.values[i],
                "label": cells.label.values[i],
                "seed": cells.seed.values[j],
                "equilibrium": f"({shares})" if shares else "none found",
                "settled": not np.isnan(cells.settling_time.values[i, j]),
                "tail_distance": cells.tail_distance.values[i, j],
            }
        )
    return pd.DataFrame(rows)


def fixations(sweep: xr.Dataset) -> pd.DataFrame:
    """Return a row for each cell and pair of strategies."""
    names = sweep.strategy_name.broadcast_like(sweep.x_star).transpose("cell", "strategy").values
    values = {n: sweep[f"fixation_{n}"].values for n in ("probability", "error", "time")}
    places = cell, mutant, resident = np.nonzero(~np.isnan(values["probability"]))
    table = {"cell": sweep.cell.values[cell], "label": sweep.label.values[cell]}
    table |= {"mutant": names[cell, mutant], "resident": names[cell, resident]}
    table |= {name: column[places] for name, column in values.items()}
    table["neutral"] = sweep.fixation_neutral.values[cell]
    return pd.DataFrame(table | {"notes": sweep.notes.values[cell]})


def stationary_laws(sweep: xr.Dataset) -> pd.DataFrame:
    """Return a row for each cell and state, with each strategy's players and the probability."""
    columns = [f"players of {name}" for name in strategy_columns(sweep)]
    tables = []
    for cell in np.flatnonzero(sweep.stationary_probability.isel(state=0).notnull()):
        chances = sweep.stationary_probability[cell].values
        is_state = ~np.isnan(chances)
        counts = pd.DataFrame(sweep.stationary_counts[cell].values[is_state], columns=columns)
        table = counts.astype("Int64").mask(counts < 0)  # A smaller game is padded with -1.
        table.insert(0, "cell", cell)
        table.insert(1, "label", sweep.label.values[cell])
        tables.append(table.assign(probability=chances[is_state]))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
