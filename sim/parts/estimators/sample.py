"""Payoffs from experience."""

import math
from collections.abc import Sequence

import numpy as np

from sim.parts.context.at_ring import AtRing, payoffs_if
from sim.parts.estimators.base import Instant
from sim.parts.games.base import Game
from sim.parts.games.compositions import compositions, count_compositions, side_by_side
from sim.parts.part import Count
from sim.runtime.compiler.arrays import Vector
from sim.runtime.compiler.helpers import helper

MOST_OUTCOMES = 200_000
"""Theory sums over all that a reviser may see, and takes this many outcomes."""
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

    def all_samples(self, game: Game, with_absent: bool) -> list[np.ndarray]:
        """Return for each population the counts that a sample can have. Those away come last."""
        return [compositions(self.size, n + with_absent) for n in game.populations.sizes.tolist()]

    def count_outcomes(self, game: Game, with_absent: bool) -> float:
        """Return how many estimates a reviser may have, or infinity if there are too many."""
        populations = game.populations
        samples = math.prod(
            count_compositions(self.size, n + with_absent) for n in populations.sizes.tolist()
        )
        if samples > MOST_OUTCOMES or not self.per_strategy:
            return samples if samples <= MOST_OUTCOMES else math.inf
        values = [samples] * game.strategies
        if game.is_static:  # Many samples then give a strategy the same payoff.
            tables = zip(self.all_samples(game, with_absent), populations.sizes, strict=True)
            seen = side_by_side([table[:, :size] for table, size in tables]) / self.size
            evaluate = game.evaluator(0.0)
            masses = populations.masses[populations.of_strategy]
            payoffs = np.array([evaluate(np.empty(0), masses * shares)[0] for shares in seen])
            values = [len(np.unique(column)) for column in payoffs.T]
        return max(samples, *(math.prod(values[part]) for part in populations.slices))

    @staticmethod
    def estimate(now: AtRing, agent: int, params: Vector, out: Vector) -> bool:
        size = int(params[0])
        per_strategy = params[1] > 0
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
    """Draw a sample's shares.

    An agent who is away may be drawn too, and then counts in no share.
    """
    for population in range(len(now.masses)):
        start = now.first[population]
        stop = now.first[population + 1]
        mass = now.masses[population]
        x = now.x[start:stop]
        counts = now.shares[start:stop]
        for strategy in range(len(x)):
            counts[strategy] = 0.0
        if size <= _MOST_DRAWN_SINGLY:
            for _ in range(size):
                mark = now.rng.random() * mass * (1 - _ROUNDING)
                strategy = 0
                while strategy < len(x) and mark >= x[strategy]:
                    mark = mark - x[strategy]
                    strategy = strategy + 1
                if strategy < len(x):
                    counts[strategy] += 1
        else:
            left = size
            mass_left = mass
            for strategy in range(len(x)):
                is_last = x[strategy] >= mass_left - _ROUNDING * mass
                drawn = left if is_last else now.rng.binomial(left, x[strategy] / mass_left)
                counts[strategy] = drawn
                left = left - drawn
                mass_left = mass_left - x[strategy]
        for strategy in range(len(x)):
            counts[strategy] = mass * counts[strategy] / size
