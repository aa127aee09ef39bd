"""Payoffs from experience."""

from collections.abc import Sequence

from sim.compiler.arrays import Vector
from sim.compiler.helpers import helper
from sim.estimators.base import Instant
from sim.now.at_ring import AtRing, payoffs_if
from sim.part import Count

_MOST_DRAWN_SINGLY = 16
_ROUNDING = 1e-12


class Sample(Instant):
    """A reviser takes the payoffs at the shares in a random sample of the agents.

    With `BestResponse` this is the sampling best response dynamic (Oyama, Sandholm and Tercieux,
    2015), and with `per_strategy` it is best experienced payoff (Sandholm, Izquierdo and Izquierdo,
    2019).

    Parameters
    ----------
    size
        How many agents of each population are drawn, with replacement.
    per_strategy
        Whether each strategy is tried on a fresh sample.

    Examples
    --------
    >>> game = popsweep.MatrixGame(A=[[2, 0], [0, 1]])
    >>> model = popsweep.Model(game=game, rule=popsweep.BestResponse(), horizon=20)
    >>> run = popsweep.simulate(model, estimator=popsweep.Sample(size=3))
    """

    size: Count = 10
    per_strategy: bool = False

    needs_graph = False

    def parameters(self) -> Sequence[float]:
        return self.size, self.per_strategy

    @staticmethod
    def estimate(now: AtRing, agent: int, params: Vector, out: Vector) -> bool:
        size, per_strategy = int(params[0]), params[1] > 0
        if per_strategy:
            for strategy in range(len(out)):
                _draw_shares(now, size)
                payoffs_if(now, now.shares, now.spare)
                out[strategy] = now.spare[strategy]
        else:
            _draw_shares(now, size)
            payoffs_if(now, now.shares, out)
        return True


@helper
def _draw_shares(now: AtRing, size: int) -> None:
    """An agent who is away may be drawn too, and then counts in no share."""
    for population in range(len(now.masses)):
        start, stop = now.first[population], now.first[population + 1]
        mass, x, counts = now.masses[population], now.x[start:stop], now.shares[start:stop]
        for strategy in range(len(x)):
            counts[strategy] = 0.0
        if size <= _MOST_DRAWN_SINGLY:
            for _ in range(size):
                mark, strategy = now.rng.random() * mass * (1 - _ROUNDING), 0
                while strategy < len(x) and mark >= x[strategy]:
                    mark, strategy = mark - x[strategy], strategy + 1
                if strategy < len(x):
                    counts[strategy] += 1
        else:
            left, mass_left = size, mass
            for strategy in range(len(x)):
                is_last = x[strategy] >= mass_left - _ROUNDING * mass
                drawn = left if is_last else now.rng.binomial(left, x[strategy] / mass_left)
                counts[strategy], left, mass_left = drawn, left - drawn, mass_left - x[strategy]
        for strategy in range(len(x)):
            counts[strategy] = mass * counts[strategy] / size
