"""How two sweeps differ, and the paired differences of the cells that they share."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.store.dataset import own_metrics, with_role
from analysis.tables.metrics import interval

_MOST_VALUES = 6
Values = dict[str, dict[str, None]]
"""This maps each key to its values, in the order in which they first occur."""


def differences(first: xr.Dataset, second: xr.Dataset) -> list[tuple[str, str, str]]:
    """Return each version, setting or key whose values are not the same in both."""
    ours, theirs = (_facts(sweep) | _values(sweep) for sweep in (first, second))
    return [
        (key, _in_words(ours.get(key, {})), _in_words(theirs.get(key, {})))
        for key in ours | theirs
        if ours.get(key) != theirs.get(key)
    ]


def paired_differences(first: xr.Dataset, second: xr.Dataset) -> pd.DataFrame:
    """Return the second less the first, with a row for each shared cell and metric.

    Only the seeds in common count.

    Cells are shared if they agree in every key that takes several values within either sweep.
    """
    keys = [
        k for sweep in (first, second) for k, values in _values(sweep).items() if len(values) > 1
    ]
    ours, theirs = (_cells_by(sweep, keys) for sweep in (first, second))
    pairs = np.array([(ours[one], theirs[one]) for one in ours if one in theirs], int).reshape(
        -1, 2
    )
    seeds = np.intersect1d(first.seed, second.seed)
    tables = []
    for metric in (name for name in with_role(first, "metric", "network") if name in second):
        a, b = (
            sweep[metric].sel(seed=seeds).values[cells]
            for sweep, cells in zip((first, second), pairs.T, strict=True)
        )
        is_paired = np.isfinite(a) & np.isfinite(b)
        a, b = (np.where(is_paired, values, np.nan) for values in (a, b))
        columns = {
            "cell_a": pairs[:, 0],
            "cell_b": pairs[:, 1],
            "label": first.label.values[pairs[:, 0]],
        }
        columns |= {"metric": metric, "seeds": is_paired.sum(axis=1)}
        columns |= {"a": interval(a).mean, "b": interval(b).mean}
        gaps = dict(zip(["difference", "low", "high"], interval(b - a), strict=True))
        tables.append(pd.DataFrame(columns | gaps))
    return pd.concat(tables, ignore_index=True)


def _facts(sweep: xr.Dataset) -> Values:
    facts: Values = {"format": {str(sweep.attrs["format_version"]): None}}
    for made_by in json.loads(sweep.attrs["runs_made_by"]):
        for name, version in made_by.items():
            facts.setdefault(name, {})[str(version)] = None
    for name in own_metrics(sweep):
        facts[f"the code of {name}"] = {sweep[name].attrs["function"][:8]: None}
    seeds = f"{sweep.seed.values[0]} to {sweep.seed.values[-1]}"
    return facts | {"seeds": {seeds: None}, "metric": {sweep.attrs["metric"]: None}}


def _values(sweep: xr.Dataset) -> Values:
    values: Values = {}
    for config in sweep.config.values:
        for key, value in _flat(json.loads(config)):
            values.setdefault(key, {})[value] = None
    return values


def _cells_by(sweep: xr.Dataset, keys: list[str]) -> dict[tuple[Any, ...], int]:
    cells: dict[tuple[Any, ...], int] = {}
    for number, config in enumerate(sweep.config.values):
        cells.setdefault(tuple(map(dict(_flat(json.loads(config))).get, keys)), number)
    return cells


def _flat(node: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in node.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        elif name == "_target_":
            yield prefix[:-1], value.removeprefix("sim.")
        else:
            yield prefix + name, str(value).removesuffix(".0") if value is not None else "null"


def _in_words(values: dict[str, None]) -> str:
    shown = [text if len(text) < 60 else f"{text[:57]}..." for text in values][:_MOST_VALUES]
    text = ", ".join(shown)
    if len(values) > _MOST_VALUES:
        text += f", ... ({len(values)} values)"
    return text or "-"
