"""How two sweeps differ, and the paired differences of the cells that they share."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.store.dataset import own_metrics, with_role
from analysis.tables.metrics import interval

_MOST_VALUES = 6
Values = dict[str, dict[str, None]]
"""This maps each key to its values, in the order in which they first occur."""


def differences(
    sweeps: Sequence[xr.Dataset], models: Sequence[Iterable[Mapping[str, str]]]
) -> list[list[str]]:
    """Return a row for each version, setting or key whose values are not the same in all sweeps.

    `models` has, for each sweep, the keys and values of each of its cells.
    """
    pairs = zip(sweeps, models, strict=True)
    return _rows([_versions(sweep) | _settings(sweep) | _values(own) for sweep, own in pairs])


def version_differences(sweeps: Sequence[xr.Dataset]) -> list[list[str]]:
    """Return those rows that are about the format, and about what made the runs."""
    return _rows(list(map(_versions, sweeps)))


def paired_differences(
    first: xr.Dataset, second: xr.Dataset, partners: Mapping[int, int]
) -> pd.DataFrame:
    """Return the second less the first, with a row for each pair of cells and each metric.

    `partners` has a cell of the second for some of the first. Only the seeds in common count.
    """
    pairs = np.array(list(partners.items()), int).reshape(-1, 2)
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


def _rows(each: Sequence[Values]) -> list[list[str]]:
    keys = dict.fromkeys(key for own in each for key in own)
    differing = (key for key in keys if any(own.get(key) != each[0].get(key) for own in each))
    return [[key, *(_in_words(own.get(key, {})) for own in each)] for key in differing]


def _versions(sweep: xr.Dataset) -> Values:
    return _values(
        [{"format": sweep.attrs["format_version"]}, *json.loads(sweep.attrs["runs_made_by"])]
    )


def _settings(sweep: xr.Dataset) -> Values:
    codes = {
        f"the code of {name}": sweep[name].attrs["function"][:8] for name in own_metrics(sweep)
    }
    seeds = f"{sweep.seed.values[0]} to {sweep.seed.values[-1]}"
    return _values([codes, {"seeds": seeds, "metric": sweep.attrs["metric"]}])


def _values(records: Iterable[Mapping[str, Any]]) -> Values:
    values: Values = {}
    for record in records:
        for key, value in record.items():
            values.setdefault(key, {})[str(value)] = None
    return values


def _in_words(values: dict[str, None]) -> str:
    shown = [text if len(text) < 60 else f"{text[:57]}..." for text in values][:_MOST_VALUES]
    text = ", ".join(shown)
    if len(values) > _MOST_VALUES:
        text += f", ... ({len(values)} values)"
    return text or "-"
