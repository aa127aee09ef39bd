"""Whether a stored run is one that the model makes: bit for bit, or else in distribution."""

from typing import Any

import numpy as np
import xarray as xr

from sim.engine.driver import run
from sim.engine.passivity import passivity_terms
from sim.engine.statistics import measure_by_phase
from sim.plan.declaration import METRIC
from sim.plan.features.registry import feature_labels
from sim.plan.plan import Plan
from sim.plan.rules import ruleset_of
from sim.plan.variables import sample_times, variables_of

FRESH_SEEDS = (24, 96, 384)
"""A doubt is tried against more seeds, in case the stored run met a rare event."""
MOST_DEVIATIONS = 6.0
_CLOSE: dict[str, Any] = {"rtol": 1e-4, "atol": 1e-6, "equal_nan": True}
_FIXED_BY_THE_PATH = ("q", "cost", "peak", "rebound", "tail")
_FIRST_FRESH_SEED = 2**62


class StoredCell:
    """One cell of a store, whose runs can be compared with new ones."""

    def __init__(self, stored: xr.Dataset, plan: Plan) -> None:
        stored = stored.isel(seed=stored.done.values)
        if "time" in stored.dims:
            stored = stored.sel(time=sample_times(plan.horizon, plan.record_every))
        strategies = plan.game.strategies
        self.stored = stored.isel(
            task=slice(len(plan.game.q0) or strategies), strategy=slice(strategies)
        )
        for dim, labels in feature_labels(plan).items():
            if dim in stored.dims:
                self.stored = _with_own_labels(self.stored, plan, dim, list(labels.names))
        # Version 0.1 let a matrix game settle far from any equilibrium, and sought no nearest one.
        is_outdated = stored.attrs["format_version"] == 1 and not plan.game.band_shows_rest
        redefined = ("settling_time", "tail_distance") if is_outdated else ()
        self._variables = {n: one for n, one in variables_of(plan).items() if n in stored}
        metrics = (name for name, one in self._variables.items() if one.role == METRIC)
        self._metrics = [name for name in metrics if name not in redefined]
        self.plan = plan
        self.fresh: list[dict[str, float]] = []

    def unequal(self, seed: int, again: dict[str, Any]) -> list[str]:
        """Return the variables that differ in any bit from the same seed's, run again."""
        stored = self.stored.sel(seed=seed)
        return [
            name
            for name in self._variables
            if name in again and not _same(stored[name], again[name])
        ]

    def implausible(self, seed: int, again: dict[str, Any]) -> list[str]:
        """Return the variables that neither rounding nor another path for the seed can explain."""
        found = self._inconsistent(self.stored.sel(seed=seed), again) if "q" in self.stored else []
        for count in FRESH_SEEDS:
            for number in range(len(self.fresh), count):
                values = run(self.plan, _FIRST_FRESH_SEED + number)
                self.fresh.append({name: values[name] for name in self._metrics})
            outliers = [name for name in self._metrics if self._is_outlier(name, seed)]
            if found or not outliers:
                break
        return list(dict.fromkeys([*found, *outliers]))

    def _inconsistent(self, stored: xr.Dataset, again: dict[str, Any]) -> list[str]:
        """Return the stored variables that contradict the others.

        Some variables follow from others whatever the path, which shows a single edit.
        """
        q, x, rate = (np.ascontiguousarray(stored[name].values) for name in ("q", "x", "rate"))
        if not all(np.isfinite(series).all() for series in (q, x, rate)):
            return ["q, x or rate"]
        p = q if self.plan.game.state_is_payoff else np.ascontiguousarray(stored.p.values)
        terms = passivity_terms(self.plan, ruleset_of(self.plan), q, p, x, rate)
        expected = {name: terms[name] for name in ("storage", "antistorage", "lyapunov")}
        expected |= {"final_rate": rate[-1]}
        if "b" in stored:
            expected["b"], _ = measure_by_phase(self.plan, stored.time.values, q, x, p)
        if np.array_equal(x, again["x"]) and len(np.unique(x, axis=0)) > 5:
            expected |= {name: again[name] for name in _FIXED_BY_THE_PATH}
        return [n for n, value in expected.items() if not np.allclose(stored[n], value, **_CLOSE)]

    def _is_outlier(self, name: str, seed: int) -> bool:
        """Test the run's own value, and the mean over all of the cell's seeds."""
        never = self.plan.horizon if name.endswith("_time") else -1.0
        fresh = np.nan_to_num([values[name] for values in self.fresh], nan=never)
        stored = self.stored[name].fillna(never)
        spread = MOST_DEVIATIONS * fresh.std(ddof=1)
        rounding = _CLOSE["atol"] + _CLOSE["rtol"] * abs(fresh.mean())
        own = stored.sel(seed=seed).item()
        beyond_all = not fresh.min() <= own <= fresh.max()
        if beyond_all and abs(own - fresh.mean()) > spread + rounding:
            return True
        error = spread * np.sqrt(1 / len(stored) + 1 / len(fresh))
        beyond_all = not fresh.min() <= stored.mean() <= fresh.max()
        is_testable = beyond_all or len(stored) >= 8
        return bool(is_testable and abs(stored.mean() - fresh.mean()) > error + rounding)


def _with_own_labels(stored: xr.Dataset, plan: Plan, dim: str, labels: list[str]) -> xr.Dataset:
    """Keep one cell's labels along a dimension, in its own order, and renumber what indexes it."""
    own = stored.sel({dim: labels})
    own_places = own.indexes[dim].get_indexer(stored[dim].values)
    for name, variable in variables_of(plan).items():
        if variable.indexes != dim or name not in stored:
            continue
        # Up to version 0.4, each cell numbered its own kinds, and the long name said so.
        if not stored[name].long_name.startswith("0 for the others"):
            places = stored[name].values
            own[name] = own[name].copy(data=np.where(places < 0, -1, own_places[places]))
    return own


def _same(stored: Any, fresh: Any) -> bool:
    if isinstance(fresh, str):
        return bool(stored.values == fresh)
    own = stored.values[tuple(map(slice, np.shape(fresh)))]  # Larger cells pad it.
    return np.array_equal(own, fresh, equal_nan=True)
