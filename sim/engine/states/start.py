"""Choose the form that a game allows."""

from sim.engine.states.backlog import start_backlog
from sim.engine.states.base import GameState, state_fields
from sim.engine.states.flow import start_flow
from sim.engine.states.stateless import start_stateless
from sim.engine.states.traffic import start_traffic
from sim.parts.games.task import TaskGame
from sim.plan.plan import Plan
from sim.runtime.compiler.arrays import Vector


def start_game(plan: Plan, x: Vector, may_round: bool) -> GameState:
    """The game at tick 0. With `may_round`, linear payoffs are carried from switch to switch."""
    game = plan.game
    common = state_fields(plan.game, x)
    if isinstance(game, TaskGame):
        return start_backlog(game, common)
    if plan.roads:
        return start_traffic(plan.roads, may_round, common)
    if len(game.q0):
        return start_flow(game, plan.tolerance, common)
    return start_stateless(game, may_round, common)
