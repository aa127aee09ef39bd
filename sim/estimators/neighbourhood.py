"""Local interaction."""

from sim.compiler.arrays import Vector
from sim.errors import ModelError
from sim.estimators.base import Instant
from sim.estimators.moment import Moment, payoffs_if
from sim.games.base import Game


class Neighbourhood(Instant):
    """The payoffs at the shares among those whom the agent hears. Hearing nobody, it stays."""

    def check(self, game: Game) -> None:
        if len(game.populations.masses) > 1:
            raise ModelError(
                "estimator=neighbourhood is for one population, since an agent may hear nobody of "
                "another. Use estimator=sample."
            )

    @staticmethod
    def estimate(now: Moment, agent: int, params: Vector, out: Vector) -> bool:
        links, counts, mass = now.channel.links, now.shares, now.masses[0]
        heard = links.last[agent] - links.first[agent]
        if heard == 0:
            return False
        if now.channel.is_complete:
            for strategy in range(len(counts)):
                counts[strategy] = round(now.x[strategy] / mass * (heard + 1))
            counts[now.strategies[agent]] -= 1
        else:
            for link in range(links.first[agent], links.last[agent]):
                counts[now.strategies[links.sources[link]]] += 1
        for strategy in range(len(counts)):
            counts[strategy] = mass * counts[strategy] / heard
        payoffs_if(now, counts, out)
        return True
