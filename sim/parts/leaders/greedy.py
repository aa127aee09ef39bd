"""Leaders placed to minimise the mean lag."""

from collections.abc import Callable

import numpy as np

from sim.parts.graphs.base import Graph
from sim.parts.graphs.links import Links, adjacency, is_strongly_connected
from sim.parts.leaders.base import LeaderFraction
from sim.runtime.compiler.arrays import Counts, Table, Vector
from sim.runtime.errors import ModelError
from sim.runtime.progress import progress

MOST_AGENTS = 10_000


class GreedyLeaders(LeaderFraction):
    """Leaders who are added one at a time, each where it cuts the followers' summed lag most.

    With G the Green's function of the walk stopped at the leaders, the summed lag is 1ᵀG1, and
    making j a leader subtracts G[:, j] G[j, :] / G[j, j] from G. So one matrix inverse gives every
    candidate's exact gain at every step. It takes up to 10,000 agents.

    Examples
    --------
    >>> run = popsweep.simulate(leaders=popsweep.GreedyLeaders(), agents=200, horizon=20)
    """

    def check(self, graph: Graph, agents: int) -> None:
        if agents > MOST_AGENTS:
            raise ModelError(
                f"leaders=greedy inverts an N × N matrix and takes at most {MOST_AGENTS} agents, "
                f"not agents={agents}. Use leaders=degree or leaders=random."
            )

    def choose(self, graph: Graph, links: Links, rng: np.random.Generator) -> Counts:
        count = self.count(links.agents)
        if count == 0:
            return np.empty(0, np.int64)
        if not is_strongly_connected(links):
            raise ModelError(
                "leaders=greedy needs a strongly connected graph. "
                "For a file, set graph.largest_component=true."
            )
        with progress("placing leaders", count) as advance:
            return _add_leaders(*_first_leader(links), count, advance)


def _best(scores: Vector) -> int:
    """Return the first of the highest scores, so that rounding does not decide between equals."""
    top = scores.max()
    return int(np.argmax(scores >= top - 1e-9 * abs(top)))


def _first_leader(links: Links) -> tuple[int, Table]:
    """Return the best single leader and its Green's function, from the fundamental matrix."""
    from scipy.linalg import inv

    agents = links.agents
    matrix = adjacency(links).toarray()
    matrix /= -matrix.sum(axis=1, keepdims=True)
    matrix += 1 / agents
    matrix[np.diag_indices(agents)] += 1
    Z = inv(matrix, overwrite_a=True, check_finite=False)
    stationary = Z.mean(axis=0)
    # The walk from i takes (Z[j, j] − Z[i, j]) / π[j] steps to reach j.
    leader = _best(-(Z.diagonal() - stationary) / stationary)
    to_leader = (Z[leader, leader] - Z[:, leader]) / stationary[leader]
    Z -= Z[leader].copy()
    Z += np.outer(to_leader, stationary)
    return leader, Z


def _add_leaders(first: int, green: Table, count: int, advance: Callable[[], None]) -> Counts:
    lags = green.sum(axis=1)
    visits = green.sum(axis=0)
    returns = green.diagonal().copy()
    columns, rows = np.zeros((2, count, len(green)))
    chosen = [first]
    for step in range(1, count):
        returns[chosen] = 1.0
        gains = lags * visits / returns
        gains[chosen] = -1.0
        leader = _best(gains)
        column = green[:, leader] - rows[:step, leader] @ columns[:step]
        row = (green[leader] - columns[:step, leader] @ rows[:step]) / column[leader]
        lags -= column * row.sum()
        visits -= row * column.sum()
        returns -= column * row
        columns[step] = column
        rows[step] = row
        chosen.append(leader)
        advance()
    return np.array(chosen)
