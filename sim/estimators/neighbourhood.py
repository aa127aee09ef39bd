"""Local interaction."""

from sim.compiler.arrays import Vector
from sim.errors import ModelError
from sim.estimators.base import Instant
from sim.games.base import Game
from sim.now.at_ring import AtRing, count_neighbours, payoffs_if


class Neighbourhood(Instant):
    """The payoffs at the shares among those whom the agent hears. Hearing nobody, it stays."""

    def check(self, game: Game) -> None:
        if len(game.populations.masses) > 1:
            raise ModelError(
                "estimator=neighbourhood is for one population, since an agent may hear nobody of "
                "another. Use estimator=sample."
            )

    @staticmethod
    def estimate(now: AtRing, agent: int, params: Vector, out: Vector) -> bool:
        if not count_neighbours(now, agent):
            return False
        payoffs_if(now, now.seen, out)
        return True
