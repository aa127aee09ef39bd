"""Crashes: some agents drop out for a while, and a run is measured among those who are left.

A user asks for them by `faults=Crashed()`. The engine's records are in `absence_events.py` and
`beliefs/transport.py`.
"""

import math
from collections.abc import Iterator, Mapping

from sim.parts.faults import Crashed
from sim.parts.games.base import Game
from sim.plan.features.base import ABSENCE_RECORDS, Feature, Phase
from sim.plan.plan import Plan
from sim.plan.traits import Trait
from sim.runtime.errors import ModelError


class Crashes(Feature):
    """Some agents count in no share, and neither revise, measure, send nor hear."""

    silences_agents = True

    def is_in(self, plan: Plan) -> bool:
        return plan.faults.crashes

    def traits(self, plan: Plan) -> Trait:
        return Trait.CRASHES

    def notes(self, plan: Plan) -> Iterator[str]:
        whole = [Phase(tick, game) for tick, game in plan.game.phases()]
        for tick, _, fewer in _among_those_left(plan, whole):
            if fewer is None and tick <= plan.horizon:
                yield (
                    f"From tick {tick} the agents who have not crashed cannot meet the demand, so "
                    "there is no equilibrium. Meanwhile the metrics use that of all the agents."
                )
                return

    def phases(self, plan: Plan, phases: list[Phase]) -> list[Phase]:
        return [Phase(tick, fewer or game) for tick, game, fewer in _among_those_left(plan, phases)]

    def bytes_per_agent(self, plan: Plan) -> Mapping[str, int]:
        return ABSENCE_RECORDS


def _among_those_left(plan: Plan, phases: list[Phase]) -> Iterator[tuple[int, Game, Game | None]]:
    """Yield each tick at which something changes, its game, and that game among those who are up.

    The last is None if they are too few for any equilibrium.
    """
    faults = plan.faults
    assert isinstance(faults, Crashed)
    count = faults.count(plan.n_agents)
    games = dict(phases)
    ticks = {*games, faults.start, faults.stop or 0} if count else set(games)
    for tick in sorted(ticks):
        game = games[max(start for start in games if start <= tick)]
        if count and faults.start <= tick < (faults.stop or math.inf):
            yield tick, game, _among_a_share(game, 1 - count / plan.n_agents)
        else:
            yield tick, game, game


def _among_a_share(game: Game, left: float) -> Game | None:
    """Return the game among this share of the agents, or None if it then has no equilibrium."""
    if not left:
        return None
    fewer = game.among_a_share(left)
    try:
        fewer.rest(0.0)
    except ModelError:
        return None
    return fewer
