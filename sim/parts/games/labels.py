"""The names by which results, and so users, call a game's strategies and states."""

from typing import Any

import numpy as np

from sim.parts.games.backlogs import BacklogGame
from sim.parts.games.base import Game


def labels_of(game: Game) -> dict[str, Any]:
    """Return the labels of a result. What has no name of its own is named by its number."""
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
