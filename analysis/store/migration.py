"""Give a store of an earlier format what today's has."""

import json

import numpy as np
import xarray as xr

_ROLES_BEFORE_FORMAT_3 = {
    "metric": "cost peak rebound tail settling_time descent_time tail_distance tail_amplitude "
    "mean_estimate_error switches_per_agent final_rate",
    "network": "edges mean_lag spectral_radius stability_limit",
}


def up_to_date(sweep: xr.Dataset) -> xr.Dataset:
    """Its `format_version` still says what was stored."""
    return with_roles(_with_names(sweep) if sweep.attrs["format_version"] == 1 else sweep)


def with_roles(data: xr.Dataset) -> xr.Dataset:
    """Before format 3, nothing marked the metrics, and sweeps were ranked by cost."""
    if "role" in data.cost.attrs:
        return data
    roles = {n: role for role, names in _ROLES_BEFORE_FORMAT_3.items() for n in names.split()}
    marked = {name: data[name].assign_attrs(role=roles[name]) for name in roles if name in data}
    metric = data.attrs.get("tuned_for") or "cost"
    return data.assign(marked).assign_attrs(metric=metric, goal="minimise", order=[*roles])


def _with_names(sweep: xr.Dataset) -> xr.Dataset:
    """Format 1 has one population and no names, and its games are of tasks or of a matrix."""
    numbers, games = sweep.strategy.values, (json.loads(one)["game"] for one in sweep.config.values)
    kinds = ["Nash gap" if "A" in game else "largest backlog" for game in games]
    return sweep.assign(yardstick=("cell", np.array(kinds, object))).assign_coords(
        population=("strategy", np.ones_like(numbers)),
        population_name=("strategy", np.full(len(numbers), "population 1", object)),
        strategy_name=("strategy", np.array([f"strategy {n}" for n in numbers], object)),
        task_name=("task", np.array([f"task {number}" for number in numbers], object)),
    )
