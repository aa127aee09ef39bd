"""Metrics for each run, and their means, intervals and ranking across seeds."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtrit

from analysis.labels import plain_number
from analysis.store.dataset import (
    design_of,
    own_metrics,
    runs_planned,
    seeds_planned,
    strategy_columns,
    swept_keys,
    with_role,
)
from analysis.tables.comparability import equilibria_differ

FEWEST_FOR_PRECISION = 30
"""With so many seeds, an event that strikes one run in ten is seen 96% of the time."""
_MOST_SHARES = 6
_BESIDE_THE_METRICS = (
    "rescaled candidates_per_agent estimator_path unreached struck cut_off stability_period"
)
_NEVER_NEGATIVE = {
    *("settling_time", "descent_time", "rebound", "tail_distance", "tail_amplitude", "final_rate"),
    *("mean_estimate_error", "switches_per_agent", "edges", "mean_lag", "least_lag"),
    *("stability_limit", "messages"),
}
"""The intervals of these end at 0, where Student's would go on."""


class Interval(NamedTuple):
    """A mean with the ends of its 95% interval."""

    mean: Any
    low: Any
    high: Any

    def __format__(self, spec: str) -> str:
        if np.isnan(self.mean):
            return "none"
        mean, low, high = (plain_number(value, spec) for value in self)
        return mean if np.isnan(self.low) else f"{mean} ({low} to {high})"


def interval(values: Any) -> Interval:
    """Return the mean over the last axis with Student's 95% interval. NaN stands for no value."""
    values = np.asarray(values, dtype=float)
    count = (~np.isnan(values)).sum(axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(values, axis=-1) / count
        variance = np.nansum((values - mean[..., None]) ** 2, axis=-1) / (count - 1)
        half = stdtrit(count - 1, 0.975) * np.sqrt(variance / count)
        return Interval(mean, mean - half, mean + half)


def interval_of(name: str, values: Any) -> Interval:
    """Return the interval of a variable's values, which ends at 0 if it is never negative."""
    estimate = interval(values)
    if name in _NEVER_NEGATIVE:
        return estimate._replace(low=np.maximum(estimate.low, 0))
    return estimate


def is_lopsided(values: Any) -> Any:
    """Return whether a few runs lie so far to one side that `interval` is unsafe.

    The runs lie along the last axis.

    Cochran's rule asks for 25 times the squared skewness in runs. A skewness within three standard
    errors of 0 may be mere chance, and does not count.
    """
    values = np.asarray(values, dtype=float)
    count = (~np.isnan(values)).sum(axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(values, axis=-1) / count
        second, third = (
            np.nansum((values - mean[..., None]) ** k, axis=-1) / count for k in (2, 3)
        )
        squared_skewness = np.where(second > (1e-12 * mean) ** 2, third**2 / second**3, 0)
        by_chance = 6 * (count - 2) / ((count + 1) * (count + 3))
        return (count > 2) & (squared_skewness > 9 * by_chance) & (count < 25 * squared_skewness)


def is_precise(values: Any, precision: float) -> Any:
    """Return whether the interval is as narrow as asked, and can be believed.

    The runs lie along the last axis.
    """
    mean, low, high = interval(values)
    has_enough = (~np.isnan(values)).sum(axis=-1) >= FEWEST_FOR_PRECISION
    return (high - low <= precision * np.abs(mean)) & has_enough & ~is_lopsided(values)


def per_run(sweep: xr.Dataset) -> pd.DataFrame:
    """Return a row for each cell and seed. A run that failed keeps its row, with `done` false."""
    others = (name for name in _BESIDE_THE_METRICS.split() if name in sweep)
    names = ["done", *with_role(sweep, "metric", "network"), *others]
    table = sweep[names].to_dataframe(["cell", "seed"]).reset_index()
    table = table[runs_planned(sweep).ravel()].copy()
    table["settled"] = table.settling_time.notna().where(table.done)
    return table[["cell", "label", *swept_keys(sweep), "seed", "done", "settled", *names[1:]]]


def per_cell(sweep: xr.Dataset) -> pd.DataFrame:
    """Return a row for each cell.

    Settling times are those of the settled runs, counted beside them.
    """
    objective = sweep.attrs["metric"]
    sign = sign_of(sweep.attrs["goal"])
    runs = sweep.done.sum("seed")
    settled = sweep.settling_time.count("seed")
    names = ["cell", "label", *swept_keys(sweep)]
    columns: dict[str, Any] = {name: sweep[name].values for name in names}
    columns |= {
        "runs": runs.values,
        "failed": seeds_planned(sweep) - runs.values,
        "settled": settled.values,
        "unsettled": (runs - settled).values,
    }
    if sweep.attrs.get("plays_neighbours"):
        columns |= _shares(sweep)
    columns["most_unreached"] = most_unreached(sweep)
    columns["most_cut_off"] = most_cut_off(sweep)
    means = sign * pd.Series(interval(sweep[objective]).mean)
    # A mean that leaves out the runs with no value would flatter its cell.
    means[sweep[objective].count("seed").values < runs.values] = np.nan
    best = sweep[objective].isel(cell=int(means.fillna(np.inf).argmin()))
    columns |= {
        "ranked_by": objective,
        "goal": sweep.attrs["goal"],
        "rank": means.rank(method="min").values,
    }
    intervals = {"above_best": interval(sweep[objective] - best)}
    for name in with_role(sweep, "metric", "network"):
        intervals[name] = interval_of(name, sweep[name])
    for name, estimate in intervals.items():
        columns |= {f"{name}_{part}": values for part, values in estimate._asdict().items()}
    precision = design_of(sweep).precision
    if precision:
        columns["precise"] = is_precise(sweep[objective].values, precision)
    return pd.DataFrame(columns | {"error": sweep.error.values, "notes": cell_notes(sweep)})


def cell_notes(sweep: xr.Dataset) -> list[str]:
    """Return each cell's notes, with one to a line.

    Up to version 0.4 a store counted the rescaled probabilities, but had no note on them.
    """
    notes = [text.splitlines() for text in sweep.notes.values]
    was_rescaled = {
        ",": (sweep.rescaled > 0).any("seed"),
        " in the mean field,": sweep.get("rescaled_mean_field", False),
    }
    for place, applies in was_rescaled.items():
        opening = f"Switching probabilities summed above 1 and were rescaled{place}"
        for cell in np.flatnonzero(applies):
            if not any(note.startswith(opening) for note in notes[cell]):
                notes[cell].append(f"{opening} which changes the dynamic.")
    return ["\n".join(own) for own in notes]


def has_note(sweep: xr.Dataset, words: str) -> np.ndarray:
    """Return for each cell whether the simulator left a note with these words."""
    return np.array([words in text for text in sweep.notes.values], bool)


def telling_metrics(sweep: xr.Dataset) -> list[str]:
    """Return the metrics that mean something here.

    Among neighbours, no well-mixed equilibrium applies. With one equilibrium for all cells, `level`
    says no more than `cost`.
    """
    metrics = with_role(sweep, "metric")
    if "level" not in own_metrics(sweep) and not equilibria_differ(sweep):
        metrics = [name for name in metrics if name != "level"]
    if not sweep.attrs.get("plays_neighbours"):
        return metrics
    of_series = tuple(f"{name}_" for name in with_role(sweep, "observed"))
    telling = [name for name in metrics if name.startswith(of_series)]
    telling += ["settling_time", "switches_per_agent", *own_metrics(sweep)]
    return list(dict.fromkeys(telling))


def plays_neighbours(sweep: xr.Dataset) -> np.ndarray:
    """Return for each cell whether its agents play their neighbours."""
    if "mean_payoff_tail" not in sweep:
        return np.zeros(sweep.sizes["cell"], bool)
    return sweep.mean_payoff_tail.notnull().any("seed").values


def responses(sweep: xr.Dataset) -> dict[str, np.ndarray]:
    """Return what an axis may explain, by cell and seed: each metric that varies, and `settled`."""
    metrics = [*telling_metrics(sweep), *with_role(sweep, "network")]
    names = dict.fromkeys([sweep.attrs["metric"], "settled", *metrics])
    settled = np.where(sweep.done.values, sweep.settling_time.notnull().values, np.nan)
    tables = {name: settled if name == "settled" else sweep[name].values for name in names}
    varying = {}
    for name, table in tables.items():
        finite = table[np.isfinite(table)]
        if len(finite) and np.ptp(finite) > 1e-12 * np.abs(finite).max():
            varying[name] = table
    return varying


def _shares(sweep: xr.Dataset) -> dict[str, np.ndarray]:
    """Return the mean shares of the first few strategies, in the last fifth."""
    means = interval(sweep.x_tail.transpose("strategy", "cell", "seed")).mean[:_MOST_SHARES]
    names = strategy_columns(sweep)
    return {f"share of {name}": values for name, values in zip(names, means, strict=False)}


def sign_of(goal: str) -> int:
    """Return the sign with which a metric is best when least."""
    return -1 if goal == "maximise" else 1


def column_interval(table: Any, name: str) -> Interval:
    """Read one metric back from `per_cell`'s table, or from one of its rows."""
    if name.startswith("share of "):  # states.csv has the intervals.
        return Interval(table[name], table[name], table[name])
    return Interval(*(table[f"{name}_{part}"] for part in Interval._fields))


def most_cut_off(sweep: xr.Dataset) -> np.ndarray:
    """Return for each cell the most agents that faults cut off in a run."""
    return sweep.get("cut_off", 0 * sweep.done).fillna(0).max("seed").values


def most_unreached(sweep: xr.Dataset) -> np.ndarray:
    """Return the most agents that a run left out, in each cell that relies on leaders."""
    if "unreached" not in sweep:
        return np.zeros(sweep.sizes["cell"])
    return sweep.unreached.where(sweep.estimator_path == "direct").fillna(0).max("seed").values
