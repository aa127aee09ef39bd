"""Choose the form that a game allows."""

from typing import Any

import numpy as np

from sim.compiler.arrays import Vector
from sim.compiler.columns import padded_vector
from sim.compiler.jit import kernel
from sim.engine.states.backlog import start_backlog
from sim.engine.states.base import GameState
from sim.engine.states.flow import start_flow
from sim.engine.states.stateless import start_stateless
from sim.engine.trouble import Trouble
from sim.games.base import Game, Law
from sim.games.task import TaskGame
from sim.plan import Plan


def start_game(plan: Plan, x: Vector, may_round: bool) -> GameState:
    """With `may_round`, linear payoffs are carried from switch to switch."""
    game, common = plan.game, common_fields(plan.game, x)
    if isinstance(game, TaskGame):
        return start_backlog(game, common)
    if len(game.q0):
        return start_flow(game, plan.tolerance, common)
    return start_stateless(game, may_round, common)


def common_fields(game: Game, x: Vector) -> dict[str, Any]:
    return {
        "q": np.array(game.q0, float),
        "payoffs": padded_vector(len(x)),
        "x": x,
        "payoff": kernel(game.payoff, Law, game),
        "params": game.packed_parameters(),
        "trouble": Trouble(),
    }
