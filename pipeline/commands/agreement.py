"""Whether a stored run is one that the model makes: bit for bit, or else in distribution."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from sim.engine.driver import run
from sim.engine.passivity import passivity_terms
from sim.engine.statistics import measure_by_phase
from sim.plan.declaration import METRIC
from sim.plan.features.kinds import kinds_of
from sim.plan.features.registry import feature_labels
from sim.plan.plan import Plan
from sim.plan.rules import ruleset_of
from sim.plan.variables import sample_times, variables_of

FRESH_SEEDS = (24, 96, 384)
"""A doubt is tried against more seeds, in case the stored run met a rare event."""
MOST_DEVIATIONS = 6.0
_CLOSE: dict[str, Any] = {"rtol": 1e-4, "atol": 1e-6, "equal_nan": True}
_ROUNDING: dict[str, Any] = {"rtol": 1e-7, "atol": 1e-9, "equal_nan": True}
_MOST_REPEATED = 24
"""Where a cell's mean is in doubt, up to so many of its seeds are run again."""
_PATH = ("q", "p", "x", "rate", "x_kind")
_FIXED_BY_THE_PATH = ("q", "cost", "peak", "rebound", "tail")
_FIRST_FRESH_SEED = 2**62


class StoredCell:
    """One cell of a store, whose runs can be compared with new ones."""

    def __init__(self, stored: xr.Dataset, plan: Plan, lacking: Collection[str] = ()) -> None:
        """Take a cell. A merged store may have variables that the cell's source was `lacking`."""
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
        known = set(map(str, stored.data_vars)).difference(lacking)
        self._variables = {n: one for n, one in variables_of(plan).items() if n in known}
        self._metrics = [name for name, one in self._variables.items() if one.role == METRIC]
        self.plan = plan
        self.fresh: list[dict[str, float]] = []
        self._repeated: dict[int, dict[str, float]] = {}
        """The metrics that stored seeds give today."""

    def unequal(self, seed: int, again: dict[str, Any]) -> list[str]:
        """Return the variables that differ in any bit from the same seed's, run again."""
        return self._failing(seed, again, partial(np.array_equal, equal_nan=True))

    def beyond_rounding(self, seed: int, again: dict[str, Any]) -> list[str]:
        """Return those of them that differ by more than rounding."""
        return self._failing(seed, again, partial(np.allclose, **_ROUNDING))

    def _failing(self, seed: int, again: dict[str, Any], test: Callable[..., Any]) -> list[str]:
        stored = self.stored.sel(seed=seed)

        def passes(name: str) -> bool:
            if isinstance(again[name], str):
                return bool(stored[name].values == again[name])
            # Larger cells pad it.
            own = stored[name].values[tuple(map(slice, np.shape(again[name])))]
            return own.shape == np.shape(again[name]) and test(own, again[name])

        return [name for name in self._variables if name in again and not passes(name)]

    def implausible(self, seed: int, again: dict[str, Any], excused: Collection[str]) -> list[str]:
        """Return the variables that neither rounding nor another path for the seed can explain."""
        self._repeated[seed] = {name: again[name] for name in self._metrics}
        stored = self.stored.sel(seed=seed)
        suspects = [name for name in self._variables if name not in excused]
        found = self._inconsistent(stored, again, suspects) if "q" in stored else []
        metrics = [name for name in self._metrics if name in suspects]
        for count in FRESH_SEEDS:
            for number in range(len(self.fresh), count):
                values = run(self.plan, _FIRST_FRESH_SEED + number)
                self.fresh.append({name: values[name] for name in self._metrics})
            outliers = [name for name in metrics if self._is_outlier(name, seed)]
            if found or not outliers:
                break
        return list(dict.fromkeys([*found, *outliers]))

    def _inconsistent(
        self, stored: xr.Dataset, again: dict[str, Any], suspects: list[str]
    ) -> list[str]:
        """Return the stored variables that contradict the others.

        Some variables follow from others whatever the path, which shows a single edit. Such a
        relation counts only where today's run obeys it too.
        """
        path = {name: stored[name].values for name in _PATH if name in stored and name in again}
        if not all(np.isfinite(path[name]).all() for name in ("q", "x", "rate")):
            return ["q, x or rate"]
        times = stored.time.values
        of_today = self._following_from(again, times)
        expected = {
            name: value
            for name, value in self._following_from(path, times).items()
            if np.allclose(again[name], of_today[name], **_CLOSE)
        }
        if np.array_equal(path["x"], again["x"]) and len(np.unique(path["x"], axis=0)) > 5:
            expected |= {name: again[name] for name in _FIXED_BY_THE_PATH}
        checked = (name for name in expected if name in suspects)
        return [name for name in checked if not np.allclose(stored[name], expected[name], **_CLOSE)]

    def _following_from(self, path: Mapping[str, Any], times: np.ndarray) -> dict[str, Any]:
        """Return the variables that follow from a run's state, shares and rate."""
        q, x, rate = (np.array(path[name], order="C") for name in ("q", "x", "rate"))
        p = q if self.plan.game.state_is_payoff else np.array(path["p"], order="C")
        x_kind = None
        if kinds_of(self.plan):
            x_kind = np.array(path["x_kind"], order="C").reshape(len(x), -1)
        terms = passivity_terms(self.plan, ruleset_of(self.plan), q, p, x, rate, x_kind)
        following = {name: terms[name] for name in ("storage", "antistorage", "lyapunov")}
        following["b"], _ = measure_by_phase(self.plan, times, q, x, p)
        if not self.plan.clock.heeds:  # There it is a mean over the last ticks.
            following["final_rate"] = rate[-1]
        return following

    def _is_outlier(self, name: str, seed: int) -> bool:
        """Test the run's own value, and the mean over all of the cell's seeds.

        A value that its own seed reproduces is no difference, however rare it is.
        """
        never = self.plan.horizon if name.endswith("_time") else -1.0
        fresh = np.nan_to_num([values[name] for values in self.fresh], nan=never)
        stored = self.stored[name].fillna(never).to_series()
        own = stored[seed]
        if not self._is_reproduced(name, seed) and _is_far(np.array([own]), fresh, alone=True):
            return True
        farthest_first = (stored - fresh.mean()).abs().sort_values(ascending=False).index
        for other in farthest_first[:_MOST_REPEATED]:
            if not _is_far(stored.to_numpy(), fresh):
                return False
            if self._is_reproduced(name, other):
                stored = stored.drop(other)
        return _is_far(stored.to_numpy(), fresh)

    def _is_reproduced(self, name: str, seed: int) -> bool:
        """Return whether the seed gives its stored value of the metric today."""
        if seed not in self._repeated:
            values = run(self.plan, seed)
            self._repeated[seed] = {metric: values[metric] for metric in self._metrics}
        stored = self.stored[name].sel(seed=seed).item()
        return bool(np.isclose(stored, self._repeated[seed][name], **_ROUNDING))


def _is_far(stored: np.ndarray, fresh: np.ndarray, alone: bool = False) -> bool:
    """Return whether the mean of the stored values is too far from that of the fresh ones.

    A value that is tested `alone` is held against their spread, and not against an error.
    """
    if not len(stored):
        return False
    allowed = MOST_DEVIATIONS * fresh.std(ddof=1)
    if not alone:
        allowed *= np.sqrt(1 / len(stored) + 1 / len(fresh))
    rounding = _CLOSE["atol"] + _CLOSE["rtol"] * abs(fresh.mean())
    is_beyond_all = not fresh.min() <= stored.mean() <= fresh.max()
    is_testable = is_beyond_all or len(stored) >= 8
    return bool(is_testable and abs(stored.mean() - fresh.mean()) > allowed + rounding)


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
