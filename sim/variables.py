"""The names, dimensions and meanings of what a run returns."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sim.compiler.arrays import Counts

if TYPE_CHECKING:
    import xarray


class Variable(NamedTuple):
    dims: tuple[str, ...]
    long_name: str


COORDINATES = {"time": "time in ticks", "task": "task", "strategy": "strategy"}

VARIABLES = {
    "q": Variable(("time", "task"), "game state: backlog, or payoff in a matrix game"),
    "x": Variable(("time", "strategy"), "population state"),
    "rate": Variable(("time",), "the coordinator's revision rate"),
    "estimate_error": Variable(("time",), "estimation error, root mean square over agents"),
    "storage": Variable(("time",), "storage function S of the rule"),
    "antistorage": Variable(("time",), "antistorage function L of the game"),
    "dissipation": Variable(("time",), "dissipation: the slope of S along the mean dynamic"),
    "lyapunov": Variable(("time",), "Lyapunov function: rate times S, plus L"),
    "q_star": Variable(("task",), "game state at equilibrium"),
    "x_star": Variable(("strategy",), "population state at equilibrium"),
    "peak": Variable((), "highest b"),
    "rebound": Variable((), "largest rise of b above its earlier minimum"),
    "tail": Variable((), "mean b over the last fifth"),
    "cost": Variable((), "mean excess of b over its equilibrium value"),
    "settling_time": Variable((), "last tick outside the settling band; NaN if never settled"),
    "descent_time": Variable((), "first tick at which b is halfway to equilibrium"),
    "tail_distance": Variable((), "largest distance to equilibrium in the last fifth"),
    "tail_amplitude": Variable((), "half the range of b in the last fifth"),
    "mean_estimate_error": Variable((), "estimation error, averaged over the run"),
    "switches_per_agent": Variable((), "strategy switches per agent"),
    "final_rate": Variable((), "revision rate at the last tick"),
    "candidates_per_agent": Variable((), "rings per agent that thinning had to examine"),
    "rescaled": Variable((), "revisions whose switching probabilities summed above 1"),
    "edges": Variable((), "directed edges in the graph"),
    "mean_lag": Variable((), "followers' mean hitting time of the leaders"),
    "spectral_radius": Variable((), "spectral radius of the followers' averaging block"),
    "estimator_path": Variable((), "how estimates were computed: reduced, direct or perfect"),
}


def sample_times(horizon: int, record_every: int) -> Counts:
    """Tick 0, every `record_every`th tick, and the last."""
    return np.append(np.arange(0, horizon, record_every), horizon)


def as_dataset(values: Mapping[str, Any], times: Counts) -> "xarray.Dataset":
    import xarray

    labels = np.arange(1, values["x"].shape[-1] + 1)
    coordinates = {
        name: (name, times if name == "time" else labels, {"long_name": long_name})
        for name, long_name in COORDINATES.items()
    }
    variables = {
        name: (dims, values[name], {"long_name": long_name})
        for name, (dims, long_name) in VARIABLES.items()
        if name in values
    }
    return xarray.Dataset(variables, coordinates)
