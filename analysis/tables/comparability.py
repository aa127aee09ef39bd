"""Whether a sweep's cells can be compared, and by which metric."""

import json
from typing import Any

import numpy as np
import xarray as xr

from analysis.store.dataset import with_role
from analysis.tables.links import has_roads

_ROUNDING = 1e-6
_TOLLS = ("tolls", "toll_factor", "link_tolls")
"""These keys steer drivers, and leave the roads and the trips as they are."""
_FEW_AWAY = 1e-3


def has_level(sweep: xr.Dataset) -> bool:
    """Return whether every run has the metric `level`. Those of version 0.4 and before do not."""
    if "level" not in with_role(sweep, "metric") or "function" in sweep.level.attrs:
        return False
    return bool((sweep.level.notnull() == sweep.done).all())


def equilibria_differ(sweep: xr.Dataset) -> bool:
    """Return whether the cells are measured against different equilibria."""
    if sweep.attrs.get("plays_neighbours"):
        return False
    stored = (name for name in ("q_star", "x_star", "link_flow_star") if name in sweep)
    return any(_varies(sweep[name].values) for name in stored) or _b_at_rest_varies(sweep)


def cost_misleads(sweep: xr.Dataset) -> bool:
    """Return whether `cost` takes different amounts from b in the cells, and they have `level`."""
    return has_level(sweep) and _b_at_rest_varies(sweep)


def fair_metric(sweep: xr.Dataset, metric: str) -> str:
    """Return the metric, or `level` in place of a `cost` that would mislead."""
    return "level" if metric == "cost" and cost_misleads(sweep) else metric


def cost_misleads_between(sweep: xr.Dataset, cells: Any, others: Any) -> bool:
    """Return whether it does so in any pair of a cell and the other in the same place."""
    if not has_level(sweep):
        return False
    at_rest = (sweep.level - sweep.cost).mean("seed").values
    return _varies(np.array([at_rest[cells], at_rest[others]]), sweep.level.values)


def _b_at_rest_varies(sweep: xr.Dataset) -> bool:
    """Return whether the mean of b at the equilibrium in force differs between the cells."""
    if has_level(sweep):
        return _varies((sweep.level - sweep.cost).values.ravel(), sweep.level.values)
    if "b_star" not in sweep or not any("Crashed" in text for text in sweep.config.values):
        return False
    # A crash that is over by the end shows only in this series, which is slow to read.
    done = sweep.done.values
    firsts = [(cell, done[cell].argmax()) for cell in np.flatnonzero(done.any(axis=1))]
    return _varies(np.array([np.nanmean(sweep.b_star[cell, seed]) for cell, seed in firsts]))


def _varies(values: np.ndarray, sizes: np.ndarray | None = None) -> bool:
    """Return whether known values differ along the first axis, beyond rounding at these sizes."""
    known = np.ma.masked_invalid(values)
    if not known.count():
        return False
    size = np.nanmax(np.abs(values if sizes is None else sizes))
    return bool(np.ma.max(known.max(axis=0) - known.min(axis=0)) > _ROUNDING * size)


def unlike_keys(sweep: xr.Dataset) -> list[str]:
    """Return the keys in which the cells differ so that no metric compares like with like."""
    ignored = _TOLLS if has_roads(sweep) else ()
    first: dict[str, Any] = {}
    differing: dict[str, None] = {}
    for text in sweep.config.values:
        config = json.loads(text)
        game = config["game"]
        own = {f"game.{key}": value for key, value in game.items() if key not in ignored}
        own["horizon"] = config["horizon"]
        first = first or own
        # An older store that was merged in lacks the keys that came later.
        differing |= {key: None for key in own if own[key] != first.get(key, own[key])}
    is_another_game = "game" in sweep.coords and len(set(sweep.game.values)) > 1
    if is_another_game or "game._target_" in differing:
        return ["game", *(key for key in differing if key == "horizon")]
    return list(differing)


def share_away(sweep: xr.Dataset) -> np.ndarray:
    """Return for each cell of a road game the share of the drivers who are on no road at the end.

    They have crashed or are under way, and add nothing to the total time. A mere few count as none.
    """
    away = 1 - sweep.x_tail.sum("strategy").where(sweep.done).mean("seed").values
    return np.where(away > _FEW_AWAY, away, 0.0)
