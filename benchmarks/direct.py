"""The paper's set-up with no shortcuts: a SciPy product each tick, and every ring played out.

The rings are compiled, so that the baseline is not slowed by Python.
"""

import math

import numba
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

AGENTS = 3000
SCALE = 1 / 400
INFLOW = np.array([0.5, 1.0, 2.0])


def averaging_matrix(p: float, rng: np.random.Generator) -> sparse.csr_array:
    """Return the matrix of one round of consensus."""
    hears = rng.random((AGENTS, AGENTS)) < p
    np.fill_diagonal(hears, False)
    return sparse.csr_array(hears / np.maximum(hears.sum(axis=1, keepdims=True), 1))


class DirectSimulation:
    """The paper's model, simulated in the plain way."""

    def __init__(self, gamma: float, seed: int = 0) -> None:
        """Set the model up. With gamma = 1 the rate is constant."""
        self.rng = np.random.default_rng(seed)
        self.gamma = gamma
        self.matrix = averaging_matrix(0.1, self.rng)
        self.leaders = self.rng.permutation(AGENTS)[: AGENTS // 10]
        self.hops = shortest_path(self.matrix.T, indices=self.leaders[0], unweighted=True)
        self.strategies = self.rng.permutation(np.arange(AGENTS) % 3)
        self.q = np.array([100.0, 200.0, 300.0])
        self.x = np.full(3, 1 / 3)
        self.estimates = np.zeros((AGENTS, 3))
        self.rates = [1.0]
        self.changed = 0

    def advance(self, ticks: int) -> None:
        """Simulate further ticks."""
        for _ in range(ticks):
            tick = len(self.rates)
            rate = self.rates[-1]
            recent = np.array(self.rates[: -int(self.hops.max()) - 2 : -1])
            known = recent[np.minimum(self.hops, len(recent) - 1).astype(int)]
            agents = np.repeat(np.arange(AGENTS), self.rng.poisson(known))
            times, marks = self.rng.random((2, len(agents)))
            order = times.argsort()
            rings = times[order], agents[order], marks
            _play_rings(*rings, self.estimates, self.strategies, self.q, self.x)
            self.estimates = self.matrix @ self.estimates
            self.estimates[self.leaders] = self.q
            gaps = np.maximum(self.q[None, :] - self.q[:, None], 0)
            velocity = SCALE * (self.x @ gaps - self.x * gaps.sum(axis=1))
            dissipation = SCALE / 2 * (gaps**2).sum(axis=1) @ velocity
            if (tick - self.changed) * rate >= 1 and dissipation >= -0.01:
                rate = rate * self.gamma
                self.changed = tick
            self.rates.append(rate)


@numba.njit
def _integrate(q: np.ndarray, x: np.ndarray, span: float) -> None:
    for task in range(3):
        gain = 3.44 * x[task] ** 0.91
        middle = q[task] + span / 2 * (INFLOW[task] - gain * math.tanh(0.018 * q[task]))
        q[task] += span * (INFLOW[task] - gain * math.tanh(0.018 * middle))


@numba.njit
def _play_rings(
    times: np.ndarray,
    agents: np.ndarray,
    marks: np.ndarray,
    estimates: np.ndarray,
    strategies: np.ndarray,
    q: np.ndarray,
    x: np.ndarray,
) -> None:
    now = 0.0
    for ring in range(len(times)):
        agent = agents[ring]
        mark = marks[ring]
        current = strategies[agent]
        for target in range(3):
            mark -= SCALE * max(estimates[agent, target] - estimates[agent, current], 0.0)
            if mark < 0:
                _integrate(q, x, times[ring] - now)
                now = times[ring]
                strategies[agent] = target
                x[current] = max(x[current] - 1 / AGENTS, 0.0)
                x[target] += 1 / AGENTS
                break
    _integrate(q, x, 1 - now)
