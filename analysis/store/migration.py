"""Give a store of an earlier format what today's has."""

import json
import re

import numpy as np
import xarray as xr

from analysis.store.layout import scope_of

_ROLES_BEFORE_FORMAT_3 = {
    "metric": "cost peak rebound tail settling_time descent_time tail_distance tail_amplitude "
    "mean_estimate_error switches_per_agent final_rate",
    "network": "edges mean_lag spectral_radius stability_limit",
}
_ONCE_PER_CELL = (
    "q_star x_star seeds_planned config overrides command yardstick key notes error loop_gain "
    "loop_phase portrait_of design_of fixation_probability fixation_error fixation_time "
    "fixation_neutral stationary_counts stationary_probability"
)
_IN_EVERY_RUN_UP_TO_0_4 = (
    "q x b b_star rate estimate_error storage antistorage dissipation lyapunov q_star x_star "
    "q_tail x_tail q_nearest x_nearest cost peak rebound tail settling_time descent_time "
    "tail_distance tail_amplitude mean_estimate_error switches_per_agent messages final_rate "
    "candidates_per_agent rescaled edges mean_lag least_lag unreached spectral_radius "
    "estimator_path"
)
_OF_NO_RUN_UP_TO_0_4 = re.compile(
    r"done|seeds_planned|config|overrides|command|yardstick|key|notes|error|\w+_mean_field"
    r"|(portrait|design)_of|loop_(gain|phase)|stability_(limit|period)"
    r"|(fixation|stationary|rare_mutation|rest_point|basin)_\w+"
)


def up_to_date(sweep: xr.Dataset) -> xr.Dataset:
    """Return a stored sweep in today's format. Its `format_version` still says what was stored."""
    if sweep.attrs["format_version"] == 1:
        sweep = _with_names(sweep)
    sweep = with_marks(sweep)
    if sweep.attrs["tuned_for"]:  # Up to version 0.4, the search's goal was stored only as `goal`.
        sweep.attrs.setdefault("tuned_goal", sweep.attrs["goal"])
    return sweep


def with_marks(data: xr.Dataset) -> xr.Dataset:
    """Return a sweep, a selection or a run, with the role and the scope of each variable."""
    return _with_scopes(_with_design_numbers(_with_roles(data)))


def with_yardstick(cells: xr.Dataset) -> xr.Dataset:
    """Return a sweep or a run with b(t), which format 1 does not store."""
    if "b" in cells:
        return cells
    mean = (cells.q.rename(task="strategy").drop_vars("task_name") * cells.x).sum("strategy")
    return cells.assign(b=cells.q.max("task") - mean.where(cells.yardstick == "Nash gap", 0))


def run_variables(sweep: xr.Dataset) -> tuple[list[str], list[str]]:
    """Return the variables that `simulate` returns in every cell, and those of some cells alone.

    Up to version 0.4 a store did not list them, and they are known by name.
    """
    if "run_variables" in sweep.attrs:
        listed = json.loads(sweep.attrs["run_variables"])
        in_every_run = listed["every"]
        in_some_runs = listed["some"]
    else:
        in_every_run = _IN_EVERY_RUN_UP_TO_0_4.split()
        in_some_runs = [
            str(name)
            for name, one in sweep.data_vars.items()
            if name not in in_every_run
            and one.attrs["scope"] != "sweep"
            and "function" not in one.attrs
            and not _OF_NO_RUN_UP_TO_0_4.fullmatch(str(name))
        ]
    return [n for n in in_every_run if n in sweep], [n for n in in_some_runs if n in sweep]


def _with_scopes(data: xr.Dataset) -> xr.Dataset:
    """Mark each variable's scope.

    Earlier releases marked no scopes. Their variables are known by dimensions or by name.
    """
    unmarked = {str(n): one for n, one in data.data_vars.items() if "scope" not in one.attrs}
    is_whole = {"cell", "seed"} <= set(data.dims)
    return data.assign(
        {
            name: one.assign_attrs(scope=scope_of(one.dims) if is_whole else _old_scope(name, one))
            for name, one in unmarked.items()
        }
    )


def _old_scope(name: str, variable: xr.DataArray) -> str:
    if {"portrait", "design", "sobol_group"} & set(variable.dims):
        return "sweep"
    return "cell" if name in _ONCE_PER_CELL.split() or name.endswith("_mean_field") else "run"


def _with_design_numbers(data: xr.Dataset) -> xr.Dataset:
    """Give each cell the number of its designed network.

    Earlier releases stored only the first cell of each designed network.
    """
    if "design_cell" not in data or "design_of" in data:
        return data
    is_first = data.design_cell == data.cell
    numbers = is_first.argmax("design").where(is_first.any("design"), -1)
    return data.assign(design_of=numbers)


def _with_roles(data: xr.Dataset) -> xr.Dataset:
    """Mark each variable's role.

    Before format 3, nothing marked the metrics, and sweeps were ranked by cost.
    """
    if "role" in data.cost.attrs:
        return data
    roles = {n: role for role, names in _ROLES_BEFORE_FORMAT_3.items() for n in names.split()}
    marked = {name: data[name].assign_attrs(role=roles[name]) for name in roles if name in data}
    metric = data.attrs.get("tuned_for") or "cost"
    return data.assign(marked).assign_attrs(metric=metric, goal="minimise", order=[*roles])


def _with_names(sweep: xr.Dataset) -> xr.Dataset:
    """Format 1 has one population and no names, and its games are of tasks or of a matrix."""
    numbers = sweep.strategy.values
    games = (json.loads(one)["game"] for one in sweep.config.values)
    yardsticks = ["Nash gap" if "A" in game else "largest backlog" for game in games]
    return sweep.assign(yardstick=("cell", np.array(yardsticks, object))).assign_coords(
        population=("strategy", np.ones_like(numbers)),
        population_name=("strategy", np.full(len(numbers), "population 1", object)),
        strategy_name=("strategy", np.array([f"strategy {n}" for n in numbers], object)),
        task_name=("task", np.array([f"task {number}" for number in numbers], object)),
    )
