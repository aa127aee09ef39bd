"""Whether each value of a swept key beats a baseline value, in each setting of the other keys.

Two cells that share seeds are compared by Student's paired t-test on those seeds. Others are
compared by Welch's test. The p-values of one key are adjusted together, by Holm's method.

References
----------
B. L. Welch (1947). The generalization of "Student's" problem when several different population
variances are involved. Biometrika 34, 28–35.

S. Holm (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal of
Statistics 6, 65–70.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtr, stdtrit

from analysis.store.dataset import design_of, goal_of, swept_keys
from analysis.tables.key_values import ABSENT, NULL, as_level
from analysis.tables.metrics import sign_of

LEVEL = 0.05
"""A difference counts as a win or a loss if its adjusted p-value is below this."""
WIN = "win"
LOSS = "loss"
TIE = "tie"
UNTESTED = "untested"
"""The seeds are too few for a test, or runs that lack the metric would bias it."""
_ROUNDING = 1e-12
_MOST_LISTED = 12


class _Estimate(NamedTuple):
    """For each pair of cells, the difference and what a t-test needs."""

    difference: np.ndarray
    standard_error: np.ndarray
    degrees_of_freedom: np.ndarray
    seeds: np.ndarray


def contrast(sweep: xr.Dataset, key: str, baseline: Any, metric: str | None) -> pd.DataFrame:
    """Return a row for each cell that has a baseline: its metric less that of the baseline."""
    if not isinstance(sweep, xr.Dataset) or not {"cell", "seed"} <= set(sweep.dims):
        raise TypeError("This needs the Dataset of a sweep, with its dimensions cell and seed.")
    metric = metric or sweep.attrs["metric"]
    if metric not in sweep or set(sweep[metric].dims) != {"cell", "seed"}:
        names = [name for name, one in sweep.data_vars.items() if "role" in one.attrs]
        metrics = _some_of(str(name) for name in names if sweep[name].ndim == 2)
        raise ValueError(f"{metric} is no metric of this sweep. It has {metrics}.")
    table = pairs_of_cells(sweep, key, baseline)
    cells = table.pop("cell").to_numpy()
    baselines = table.pop("baseline_cell").to_numpy()
    values = sweep[metric].transpose("cell", "seed").values.astype(float)

    paired = _paired(values[cells], values[baselines])
    is_paired = paired.seeds > 1
    unpaired = _welch(values[cells], values[baselines])
    estimate = _Estimate(*np.where(is_paired, paired, unpaired))
    reach = stdtrit(estimate.degrees_of_freedom, 0.975) * estimate.standard_error
    p = holm(_p_values(estimate))

    gain = -sign_of(goal_of(sweep, metric)) * estimate.difference
    outcome = np.where(p < LEVEL, np.where(gain > 0, WIN, LOSS), TIE)
    # A mean over only the runs that have a value, such as those that settle, flatters its cell.
    lacks_values = (sweep.done.transpose("cell", "seed").values & np.isnan(values)).any(axis=1)
    is_untested = np.isnan(p) | lacks_values[cells] | lacks_values[baselines]
    return table.assign(
        difference=estimate.difference,
        low=estimate.difference - reach,
        high=estimate.difference + reach,
        p=p,
        seeds=estimate.seeds.astype(int),
        test=np.where(is_paired, "paired", "Welch"),
        outcome=np.where(is_untested, UNTESTED, outcome),
    )


def holm(p: np.ndarray) -> np.ndarray:
    """Return the p-values, adjusted for all of them together. NaN stands for no test."""
    tested = np.flatnonzero(~np.isnan(p))
    rising = tested[np.argsort(p[tested], kind="stable")]
    tests_left = np.arange(len(rising), 0, -1)
    adjusted = np.full(len(p), np.nan)
    adjusted[rising] = np.minimum(np.maximum.accumulate(tests_left * p[rising]), 1)
    return adjusted


def find_baseline(key: str, baseline: Any, swept: dict[str, list[Any]], sampled: Any) -> str:
    """Return the baseline as one of the key's levels, or raise ValueError with the reason.

    `swept` has each swept key's value in each cell, and `sampled` holds the keys that were drawn.
    """
    if key not in swept:
        keys = f"The keys are {_some_of(swept)}." if swept else "Nothing is."
        raise ValueError(f"{key} is not swept. {keys}")
    if key in sampled:
        raise ValueError(f"{key} is sampled, so no two cells differ in it alone.")
    levels = dict.fromkeys(map(_level, swept[key]))
    if _level(baseline) not in levels:
        raise ValueError(f"No cell has {key}={baseline}. The values are {_some_of(levels)}.")
    if len(levels) < 2:
        raise ValueError(f"Every cell has {key}={baseline}, so none can be set against it.")
    return _level(baseline)


def pairs_of_cells(sweep: xr.Dataset, key: str, baseline: Any) -> pd.DataFrame:
    """Return the places of each `cell` and of its `baseline_cell`, with the swept keys' values."""
    in_order = [name for factor in design_of(sweep).factors for name in factor]
    swept = {name: sweep[name].values.tolist() for name in [*in_order, *swept_keys(sweep)]}
    base_level = find_baseline(key, baseline, swept, design_of(sweep).sampled)
    levels = pd.DataFrame({name: list(map(_level, own)) for name, own in swept.items()})
    bases = levels[levels[key] == base_level]
    settings = setting_keys(sweep, key)
    pairs = []
    for _, rivals in levels[levels[key] != base_level].groupby(key, sort=False):
        # An option that lacks a key, as a constant clock lacks gamma, stands for all its values.
        shared = [
            name
            for name in settings
            if not (name.startswith(f"{key}.") and (_lacks(rivals, name) or _lacks(bases, name)))
        ]
        left = rivals[shared].assign(cell=rivals.index)
        right = bases[shared].assign(baseline_cell=bases.index)
        joined = left.merge(right, on=shared) if shared else left.merge(right, how="cross")
        pairs.append(joined[["cell", "baseline_cell"]])
    table = pd.concat(pairs, ignore_index=True)
    if table.empty:
        raise ValueError(f"No cell differs in {key} alone from one with {key}={baseline}.")
    for name in swept:
        is_lacking = levels[name].to_numpy()[table.cell] == _level(None)
        takes_baselines = is_lacking & (name in settings)
        table[name] = sweep[name].values[np.where(takes_baselines, table.baseline_cell, table.cell)]
    return table


def setting_keys(sweep: xr.Dataset, key: str) -> list[str]:
    """Return the keys in which a cell must agree with its baseline."""
    factors = design_of(sweep).factors
    if any(key in factor for factor in factors):  # Keys that are paired with it move with it.
        return [name for factor in factors if key not in factor for name in factor]
    # The cases set the key, so their names differ where it does.
    return [name for name in swept_keys(sweep) if name not in (key, "case")]


def _lacks(cells: pd.DataFrame, key: str) -> bool:
    return bool((cells[key] == _level(None)).all())


def _level(value: Any) -> str:
    """Return a key's value as text, alike whether it comes from a config or from a store."""
    if isinstance(value, str):  # Among texts, a store has numbers and lists as JSON.
        with suppress(ValueError):
            value = json.loads(value, parse_int=float)
    if isinstance(value, bool | list | tuple | dict):
        return json.dumps(json.loads(json.dumps(value), parse_int=float))
    return as_level(value).replace(ABSENT, NULL)


def _some_of(names: Iterable[str]) -> str:
    listed = list(names)
    more = f" and {len(listed) - _MOST_LISTED} more" if len(listed) > _MOST_LISTED else ""
    return ", ".join(listed[:_MOST_LISTED]) + more


def differences_by_seed(values: np.ndarray, baselines: np.ndarray) -> np.ndarray:
    """Return the values less the baselines, with 0 where they differ only by rounding."""
    differences = values - baselines
    # A difference in the last digit on every seed would otherwise pass for a sure one.
    differences[np.abs(differences) <= _ROUNDING * np.abs(baselines)] = 0
    return differences


def _paired(values: np.ndarray, baselines: np.ndarray) -> _Estimate:
    mean, variance_of_mean, count = _moments(differences_by_seed(values, baselines))
    return _Estimate(mean, np.sqrt(variance_of_mean), count - 1, count)


def _welch(values: np.ndarray, baselines: np.ndarray) -> _Estimate:
    mean, variance, count = _moments(values)
    base_mean, base_variance, base_count = _moments(baselines)
    total = variance + base_variance
    with np.errstate(invalid="ignore", divide="ignore"):
        freedom = total**2 / (variance**2 / (count - 1) + base_variance**2 / (base_count - 1))
    # Without any spread the interval is a point, whatever the degrees of freedom.
    freedom[total == 0] = 1
    difference = mean - base_mean
    difference[np.abs(difference) <= _ROUNDING * np.abs(base_mean)] = 0
    return _Estimate(difference, np.sqrt(total), freedom, np.minimum(count, base_count))


def _moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each row's mean, the variance of that mean, and the number of values."""
    count = (~np.isnan(values)).sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(values, axis=1) / count
        squares = np.nansum((values - mean[:, None]) ** 2, axis=1)
        return mean, squares / (count - 1) / count, count


def _p_values(estimate: _Estimate) -> np.ndarray:
    """Return the two-sided p-values. Cells that agree on every seed have 1."""
    with np.errstate(invalid="ignore", divide="ignore"):
        t = np.abs(estimate.difference) / estimate.standard_error
    t[(estimate.difference == 0) & (estimate.standard_error == 0)] = 0
    return 2 * stdtr(estimate.degrees_of_freedom, -t)
