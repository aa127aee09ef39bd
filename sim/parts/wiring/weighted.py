"""Weights that trade lag against noise."""

from typing import Any, Self

import numpy as np

from sim.parts.graphs.links import Links, adjacency, from_edges, hops_from, link_ends, only
from sim.parts.part import NonNegative, Positive
from sim.parts.wiring.base import Wiring
from sim.runtime.compiler.arrays import Flags, Table, Vector
from sim.runtime.compiler.helpers import summing_helper
from sim.runtime.compiler.jit import compiled_in_place
from sim.runtime.errors import ModelError
from sim.runtime.progress import progress

MOST_LINKS_TIMES_LEADERS = 3e8
_LEADERS_AT_ONCE = 32
_MOST_TICKS = 4000
_FADED = 1e-7
_MOST_STEPS = 3000
_MOST_WORK = 3e10
"""The search ends after this many steps, or products of a weight and a leader's trace."""
_NEGLIGIBLE = 1e-5


class Weighted(Wiring):
    """Weigh the links so as to balance the lag against the noise.

    A local search minimises the followers' mean of (slope · lag)² + variance, which is their mean
    square error under consensus.

    Parameters
    ----------
    slope
        By how much the payoffs change in a tick.
    noise
        The standard deviation of a measurement. By default, the estimator's.

    Examples
    --------
    >>> network = popsweep.design_network(wiring=popsweep.Weighted(noise=5), agents=100)
    """

    slope: Positive = 0.5
    noise: NonNegative | None = None

    most_agents = 10_000

    def fitted_to(self, noise: float) -> Self:
        return self.model_copy(update={"noise": noise}) if self.noise is None else self

    def check(self, agents: int, edges: float, leaders: int) -> None:
        super().check(agents, edges, leaders)
        if self.noise and edges * leaders > MOST_LINKS_TIMES_LEADERS:
            raise ModelError(
                f"{self.name} takes links × leaders up to {MOST_LINKS_TIMES_LEADERS:.0e}, not "
                f"{edges:,.0f} × {leaders:,}. Use a sparser graph, or wiring=downhill."
            )

    def bytes_needed(self, agents: float, edges: float) -> float:
        return 500 * edges + 8 * _LEADERS_AT_ONCE * 300 * agents

    def rewired(self, links: Links, is_leader: Flags, rng: np.random.Generator) -> Links:
        hops = hops_from(links, is_leader)
        (speakers, listeners) = link_ends(links)
        follows = ~is_leader[listeners]
        rise = hops[speakers] - hops[listeners]
        shares = np.where(follows, rise < 0, 1.0)  # Without noise, downhill is best.
        if self.noise and follows.any():
            error = _Error(only(links, follows), is_leader, self.slope / self.noise)
            shares[follows] = error.minimised(
                np.where(rise < 0, 1, 0.3 / (1 + rise.clip(0)))[follows]
            )
            shares[shares < _NEGLIGIBLE] = 0
        shares /= np.bincount(listeners, shares)[listeners]
        return from_edges(links.agents, speakers, listeners, True, shares)


class _Error:
    """The summed square error at noise 1, and its gradient.

    With W the followers' averaging matrix, the lags are Σ Wᵗ f over t ≥ 0, for f marking the
    followers. The variances are the row sums of Σ (Wᵗ E)² over t ≥ 1, for E marking each leader.
    """

    def __init__(self, links: Links, is_leader: Flags, slope: float) -> None:
        self._links = links
        self._slope = slope
        self._work = 0.0
        self._matrix = adjacency(links)
        self._listeners = link_ends(links)[1]
        self._follows = (~is_leader).astype(float)
        self._leaders = np.flatnonzero(is_leader)

    def minimised(self, roots: Vector) -> Vector:
        """Minimise the error, starting from these roots of the weights.

        A weight is a square over its row's sum of squares, so that it can reach 0.
        """
        from scipy.optimize import minimize

        def stop_if_spent(_: Vector) -> None:
            advance()
            if self._work > _MOST_WORK:
                raise StopIteration

        options = {"maxiter": _MOST_STEPS, "ftol": 1e-9, "gtol": 0}
        roots = roots / np.sqrt(self._row_sums(roots**2))
        with progress("weighing links") as advance:
            found = minimize(
                self._of_roots,
                roots,
                jac=True,
                method="L-BFGS-B",
                options=options,
                callback=stop_if_spent,
            )
        return found.x**2 / self._row_sums(found.x**2)

    def _row_sums(self, values: Vector) -> Vector:
        return np.bincount(self._listeners, values)[self._listeners]

    def _of_roots(self, roots: Vector) -> tuple[float, Vector]:
        sums = self._row_sums(roots**2)
        self._matrix.data = weights = roots**2 / sums
        backwards = self._matrix.T.tocsr()
        gradient = np.zeros(len(roots))
        lags: Any = sum(self._trace(self._matrix, self._follows))
        value = (self._slope * lags) @ (self._slope * lags)
        pull = 2 * self._slope**2 * lags
        visits: Any = sum(self._trace(backwards, pull))
        gradient += visits[self._listeners] * lags[self._links.sources]
        for start in range(0, len(self._leaders), _LEADERS_AT_ONCE):
            value += self._variance(
                self._leaders[start : start + _LEADERS_AT_ONCE], backwards, gradient
            )
        gradient = 2 * roots / sums * (gradient - self._row_sums(weights * gradient))
        return np.log(value), gradient / value

    def _variance(self, leaders: Any, backwards: Any, gradient: Vector) -> float:
        """Return the variance that these leaders' noise causes.

        Its gradient is added, by going back in time.
        """
        marks = np.zeros((len(self._follows), len(leaders)))
        marks[leaders, np.arange(len(leaders))] = 1
        trace = list(self._trace(self._matrix, marks))
        pull = np.zeros_like(marks)
        variance = 0.0
        while len(trace) > 1:
            later = trace.pop()
            pull = 2 * later + backwards @ pull
            variance = variance + np.vdot(later, later)
            _add_products(self._links, pull, trace[-1], gradient)
        return variance

    def _trace(self, matrix: Any, start: Any) -> Any:
        """Yield the start, and its products with ever higher powers until they have faded."""
        faded = np.vdot(start, start) * (_FADED if start.ndim > 1 else _FADED**2)
        for _ in range(_MOST_TICKS):
            yield start
            self._work += 3 * matrix.nnz * start[0].size
            start = matrix @ start
            if np.vdot(start, start) < faded:
                return


@compiled_in_place
def _add_products(links: Links, left: Table, right: Table, out: Vector) -> None:
    for agent in range(len(left)):
        for link in range(links.first[agent], links.last[agent]):
            out[link] += _dot(left[agent], right[links.sources[link]])


@summing_helper
def _dot(one: Vector, other: Vector) -> float:
    total = 0.0
    for k in range(len(one)):
        total += one[k] * other[k]
    return total
