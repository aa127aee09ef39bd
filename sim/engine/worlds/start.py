"""Choose the kind of world that a game allows, and explain its faults."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sim.compiler.arrays import Vector
from sim.engine.solver.system import BAD_PAYOFF, BAD_STATE, UNDEFINED_STATE, Fault
from sim.engine.worlds.backlog import Backlog, start_backlog
from sim.engine.worlds.flow import Flow, start_flow
from sim.engine.worlds.stateless import Stateless, start_stateless
from sim.errors import ModelError
from sim.games.base import Game
from sim.games.task import TaskGame

World = Backlog | Flow | Stateless


def start_world(
    game: Game,
    tick: int,
    q: Vector,
    shares: Vector,
    tolerance: float | None,
    may_round: bool = False,
) -> World:
    """With `may_round`, linear payoffs are carried from switch to switch."""
    if isinstance(game, TaskGame):
        return start_backlog(game, q, shares)
    if len(game.q0):
        return start_flow(game, tick, q, shares, tolerance)
    return start_stateless(game, tick, shares, may_round)


@contextmanager
def explaining_faults(game: Game, holder: Any) -> Iterator[None]:
    """`holder` is the world or solver in whose `fault` the details are left."""
    try:
        yield
    except Fault:
        kind, t, entry = holder.fault
        raise ModelError(_describe(game, kind, t, int(entry))) from None


def _describe(game: Game, kind: float, t: float, entry: int) -> str:
    states = len(game.q0)
    if kind == BAD_PAYOFF:
        name = _name("p", entry, game.strategy_names)
        return f"The payoff {name} is not a finite number at t = {t:.6g}."
    if entry < states:
        name = _name("q", entry, game.state_names)
    else:
        name = _name("x", (entry - states) % game.strategies, game.strategy_names)
    if kind == UNDEFINED_STATE and entry < states:
        return (
            f"The drift of {name} is not a number just after t = {t:.6g}. If the state should stop "
            "there, as a tank does when it is empty, give the game a `bounds()` method."
        )
    if kind in (BAD_STATE, UNDEFINED_STATE):
        return f"The state blows up at t = {t:.6g}: {name} or its drift is no longer finite."
    return (
        f"The equations could not be solved beyond t = {t:.6g}: {name} changes too fast, or its "
        "drift keeps jumping back and forth."
    )


def _name(symbol: str, entry: int, names: tuple[str, ...] | None) -> str:
    return f"{symbol}[{entry}]" + (f" ({names[entry]})" if names else "")
