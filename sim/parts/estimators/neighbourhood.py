"""Local interaction."""

from sim.parts.context.at_ring import AtRing, count_neighbours, payoffs_if
from sim.parts.estimators.base import Instant
from sim.parts.games.base import Game
from sim.runtime.compiler.arrays import Vector
from sim.runtime.errors import ModelError


class Neighbourhood(Instant):
    """A reviser takes the payoffs at the shares among those whom it hears.

    If it hears nobody, it keeps its strategy. With `Logit`, this is Blume's model (1993). It is for
    games with one population. In a group game, it takes what it would earn in its groups.

    Examples
    --------
    >>> game = popsweep.MatrixGame(A=[[2, 0], [0, 1]])
    >>> local = popsweep.Model(game=game, graph=popsweep.Ring(), estimator=popsweep.Neighbourhood())
    >>> run = popsweep.simulate(local, rule=popsweep.Logit(temperature=0.2), horizon=20)
    """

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
        if not now.groups.are_played:
            payoffs_if(now, now.seen, out)
            return True
        groups = now.groups.joined(agent, now.t)
        for strategy in range(len(out)):
            total = now.groups.earned(agent, strategy, now.t)
            out[strategy] = total / groups + now.incentive[strategy]
        return True
