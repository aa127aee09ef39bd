"""The names, dimensions and meanings of what a run returns."""

from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sim.compiler.arrays import Counts
from sim.games.backlogs import BacklogGame
from sim.games.base import Game

if TYPE_CHECKING:
    import xarray


class Variable(NamedTuple):
    dims: tuple[str, ...]
    long_name: str


COORDINATES = {"time": "time in ticks", "task": "entry of the game state", "strategy": "strategy"}

LABELS = {
    "population": Variable(("strategy",), "the strategy's population, counted from 1"),
    "population_name": Variable(("strategy",), "the population's name"),
    "strategy_name": Variable(("strategy",), "the strategy's name"),
    "task_name": Variable(("task",), "the name of the entry of q"),
}

VARIABLES = {
    "q": Variable(("time", "task"), "game state, or the payoffs where there is none"),
    "p": Variable(("time", "strategy"), "payoffs, where they are not q"),
    "x": Variable(("time", "strategy"), "population state"),
    "b": Variable(("time",), "the game's yardstick"),
    "b_star": Variable(("time",), "the yardstick at the equilibrium in force"),
    "rate": Variable(("time",), "the coordinator's revision rate"),
    "estimate_error": Variable(("time",), "estimation error, root mean square over agents"),
    "storage": Variable(("time",), "storage function S of the rule"),
    "antistorage": Variable(("time",), "antistorage function L of the game"),
    "dissipation": Variable(("time",), "dissipation: the slope of S along the mean dynamic"),
    "lyapunov": Variable(("time",), "Lyapunov function: rate times S, plus L"),
    "q_star": Variable(("task",), "game state at equilibrium"),
    "x_star": Variable(("strategy",), "population state at equilibrium"),
    "q_tail": Variable(("task",), "mean game state over the last fifth"),
    "x_tail": Variable(("strategy",), "mean population state over the last fifth"),
    "q_nearest": Variable(("task",), "game state at the equilibrium nearest to the tail"),
    "x_nearest": Variable(("strategy",), "population state at the equilibrium nearest to the tail"),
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
    "unreached": Variable((), "agents who never heard from a leader"),
    "spectral_radius": Variable((), "spectral radius of the followers' averaging block"),
    "estimator_path": Variable((), "reduced, direct, shared, instant or perfect"),
}


def sample_times(horizon: int, record_every: int) -> Counts:
    """Tick 0, every `record_every`th tick, and the last."""
    return np.append(np.arange(0, horizon, record_every), horizon)


def labels_of(game: Game) -> dict[str, Any]:
    """The values of LABELS. What has no name of its own is named by its number."""
    populations = game.populations
    numbers = populations.of_strategy
    places = np.arange(game.strategies) - populations.first[numbers] + 1
    teams = game.population_names or [f"population {n + 1}" for n in range(len(populations.masses))]
    noun = "task" if isinstance(game, BacklogGame) else "state"
    states = game.state_names or [f"{noun} {entry + 1}" for entry in range(len(game.q0))]
    strategies = game.strategy_names or [f"strategy {place}" for place in places]
    if game.state_is_payoff and game.strategy_names and not game.state_names:
        states = strategies
    elif game.state_is_payoff and not game.strategy_names:
        strategies = states or strategies
    if not len(game.q0) and len(teams) > 1:
        states = [f"{teams[k]}: {name}" for k, name in zip(numbers, strategies, strict=True)]
    return {
        "population": numbers + 1,
        "population_name": np.array(teams, object)[numbers],
        "strategy_name": np.array(strategies, object),
        "task_name": np.array(states or strategies, object),
    }


def yardstick_name(game: Game) -> str:
    return game.yardstick_name or (
        "Nash gap" if type(game).yardstick is Game.yardstick else "yardstick"
    )


def as_dataset(values: Mapping[str, Any], times: Counts, game: Game) -> "xarray.Dataset":
    """Filling a blank is several times quicker than having xarray align the variables anew."""
    data = {name: np.asarray(values[name]) for name in VARIABLES if name in values}
    labels = tuple((name, tuple(texts.tolist())) for name, texts in labels_of(game).items())
    blank = _blank(tuple(data), times.astype(np.int64).tobytes(), labels, yardstick_name(game))
    return blank.copy(deep=True, data=data)


@lru_cache(maxsize=4)
def _blank(
    names: tuple[str, ...], times: bytes, labels: tuple[tuple[str, Any], ...], yardstick: str
) -> "xarray.Dataset":
    import xarray

    places = {"time": np.frombuffer(times, np.int64)}
    coordinates: dict[str, Any] = {}
    for name, texts in labels:
        (dim,), long_name = LABELS[name]
        kind = int if name == "population" else object
        places[dim] = np.arange(len(texts)) + 1
        coordinates[name] = dim, np.array(texts, kind), {"long_name": long_name}
    axes = {dim: (dim, places[dim], {"long_name": text}) for dim, text in COORDINATES.items()}
    variables = {
        name: (dims, np.broadcast_to(0, [len(places[dim]) for dim in dims]), {"long_name": text})
        for name, (dims, text) in VARIABLES.items()
        if name in names
    }
    return xarray.Dataset(variables, axes | coordinates, {"yardstick": yardstick})
