"""Rules by which each agent chooses for itself."""

from collections.abc import Iterator
from typing import Any

import numba
import numpy as np

import sim
from benchmarks.games import INFORMED
from benchmarks.measure import Row, side_by_side, standard_errors_apart
from sim.compiler.arrays import Table, Vector

HAWK_DOVE = np.array([[-1.0, 2], [0, 1]])
_AGENTS, _TICKS = 3000, 2000


class WinStay(sim.AgentRule):
    """Stay while the payoff is no lower than at the last ring."""

    def memory(self, strategies: int) -> int:
        return 1

    @staticmethod
    def choose(now: Any, agent: int, own: Vector, params: Vector) -> int:
        mine = now.strategies[agent]
        has_lost = now.estimate[mine] < own[0]
        own[0] = now.estimate[mine]
        return 1 - mine if has_lost else mine


@numba.njit
def _bare_win_stay(A: Table, agents: int, ticks: int, rng: np.random.Generator) -> Vector:
    strategies, last, path = np.arange(agents) % 2, np.zeros(agents), np.zeros(ticks + 1)
    counts, t = np.bincount(strategies), 0.0
    for tick in range(ticks + 1):
        while t < tick:
            agent = int(rng.random() * agents)
            mine, payoff = strategies[agent], 0.0
            for other in range(len(counts)):
                payoff += A[mine, other] * counts[other] / agents
            if payoff < last[agent]:
                strategies[agent] = 1 - mine
                counts[mine] -= 1
                counts[1 - mine] += 1
            last[agent] = payoff
            t += rng.standard_exponential() / agents
        path[tick] = counts[0] / agents
    return path


def agent_rule() -> Iterator[Row]:
    parts = dict(INFORMED)
    parts.update(game=sim.MatrixGame(A=HAWK_DOVE), rule=WinStay(), horizon=_TICKS)
    paths: tuple[list[Any], list[Any]] = [], []
    ours, bare = side_by_side(
        lambda seed: paths[0].append(
            sim.simulate(seed=seed, record_every=1, **parts).x.values[:, 0]
        ),
        lambda seed: paths[1].append(
            _bare_win_stay(HAWK_DOVE, _AGENTS, _TICKS, np.random.default_rng(seed))
        ),
        rounds=9,
    )
    gap = standard_errors_apart(*(np.array(own)[:, [1, 2, 4]] for own in paths))
    measured = (
        f"{ours / bare:.1f}× as long ({ours:.2f} s against {bare:.2f} s); within {gap:.1f} s.e."
    )
    work = "An `AgentRule` with memory, against a bare Numba loop"
    yield Row(work, measured, "≤ 3×", ours <= 3 * bare and gap < 4)
