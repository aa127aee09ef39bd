"""Find the paper's cells in a sweep, by their configs."""

from typing import Any

import xarray as xr

from analysis.store.dataset import configs, kind_of

SCHEDULES = {"a": (0.8, 0.2), "b": (0.95, 1.0), "c": (0.99, 1.4)}


class PaperCells:
    """Where a sweep has more axes than the paper, its first cell of each kind is taken."""

    def __init__(self, sweep: xr.Dataset) -> None:
        self._sweep = sweep
        has_runs = sweep.done.any("seed").values
        self._configs = {i: c for i, c in enumerate(configs(sweep)) if has_runs[i]}

    def constant(self, rate: float, estimator: str = "Consensus") -> xr.Dataset:
        """Return the first cell with this constant rate and estimator."""
        return self._first(estimator, "Constant", rate=rate)

    def schedule(self, name: str) -> xr.Dataset:
        """Return the first cell with one of the paper's schedules."""
        gamma, tau = SCHEDULES[name]
        return self._first("Consensus", "Adaptive", gamma=gamma, tau=tau)

    def populations(self) -> list[int]:
        """Return the cells' numbers of agents, in rising order."""
        return sorted({config["agents"] for config in self._configs.values()})

    def by_rate(self, estimator: str, agents: int) -> dict[float, xr.Dataset]:
        """Return the cells with a constant clock, from the slowest up."""
        found: dict[float, xr.Dataset] = {}
        for cell in self._matching(estimator, "Constant"):
            if self._configs[cell]["agents"] == agents:
                found.setdefault(self._configs[cell]["clock"]["rate"], self._sweep.isel(cell=cell))
        return dict(sorted(found.items()))

    def _matching(self, estimator: str, clock: str, **settings: Any) -> list[int]:
        return [
            cell
            for cell, config in self._configs.items()
            if (kind_of(config, "estimator"), kind_of(config, "clock")) == (estimator, clock)
            and settings.items() <= config["clock"].items()
        ]

    def _first(self, estimator: str, clock: str, **settings: Any) -> xr.Dataset:
        cells = self._matching(estimator, clock, **settings)
        if cells:
            return self._sweep.isel(cell=cells[0])
        raise MissingCell(f"no finished cell has {estimator} estimates and {clock} {settings}")


class MissingCell(LookupError):
    """The user's overrides took away a cell that the paper has."""
