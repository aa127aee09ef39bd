"""Estimates that are formed when revising: the true payoffs, or an `Instant` estimator's."""

import numpy as np

from sim.engine.beliefs.base import Beliefs
from sim.engine.states.base import GameState
from sim.parts.context.at_ring import AtRing
from sim.parts.estimators.base import Estimate
from sim.runtime.compiler.arrays import Counts, Vector, unsigned
from sim.runtime.errors import PartError


class Informed(Beliefs):
    """Everyone knows the true payoffs at every instant."""

    path = "perfect"

    state: GameState

    def form(self, agent: int, time: float, start: int, stop: int) -> bool:
        self.state.reach_for(time, start, stop)
        for strategy in range(unsigned(start), unsigned(stop)):
            self.estimate[strategy] = self.state.payoffs[strategy]
        return True

    def bound(self, span: float) -> bool:
        return self.state.bracket(span, self.low[0], self.high[0])


class OnRevising(Beliefs):
    """A reviser gets its estimate from an `Instant` estimator's kernel."""

    path = "instant"

    state: GameState
    kernel: Estimate
    params: Vector
    now: AtRing
    population_of: Counts
    """The population of each strategy."""
    squares: float = 0.0
    revisions: int = 0
    """The summed squares of the errors since the last tick, and how many there were."""
    error: float = 0.0

    def form(self, agent: int, time: float, start: int, stop: int) -> bool:
        now = self.now
        estimate = self.estimate
        self.state.reach(time)
        now.t = self.state.tick + time
        population = self.population_of[now.strategies[agent]]
        now.start = now.first[population]
        now.stop = now.first[population + 1]
        for strategy in range(len(estimate)):
            estimate[strategy] = now.shares[strategy] = 0.0
        if not self.kernel(now, agent, self.params, estimate):
            return False
        for strategy in range(len(estimate)):
            self.squares += (estimate[strategy] - now.payoffs[strategy]) ** 2
        self.revisions += 1
        if not self.squares < np.inf:
            raise PartError(
                "estimator", "after `estimate`, the estimates are no longer finite numbers"
            )
        return True

    def communicate(self, tick: int) -> float:
        """Return the error of the tick's revisions or, if there were none, the one before."""
        if self.revisions:
            self.error = np.sqrt(self.squares / self.revisions)
            self.squares = 0.0
            self.revisions = 0
        return self.error
