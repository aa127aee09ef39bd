"""Rules by which each agent chooses for itself."""

import sys
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np

import sim
from benchmarks.games import INFORMED
from benchmarks.measure import Row, metered, popsweep, side_by_side, speedup, standard_errors_apart
from sim.runtime.compiler.arrays import Table, Vector

HAWK_DOVE = np.array([[-1.0, 2], [0, 1]])
_AGENTS = 3000
_TICKS = 2000
_HAWKS = 0.75
_AMBITION = 0.0123
"""Without ambition, agents would soon stop switching."""
_LAW = """
import time, sim
parts = dict(game=sim.MatrixGame(A=[[0, -2, 1], [1, 0, -2], [-2, 1, 0]]),
rule=sim.Logit(temperature=0.5))
sim.stationary_law(agents=30, **parts)
began = time.perf_counter()
sim.stationary_law(agents=500, **parts)
print(f"solving {time.perf_counter() - began:.2f} s")
"""


class WinStay(sim.AgentRule):
    """Stay if the payoff has risen a little since the last ring."""

    def memory(self, strategies: int) -> int:
        return 1

    @staticmethod
    def choose(now: Any, agent: int, own: Vector, params: Vector) -> int:
        mine = now.strategies[agent]
        has_lost = now.estimate[mine] < own[0]
        own[0] = now.estimate[mine] + _AMBITION
        return 1 - mine if has_lost else mine


@numba.njit
def _bare_win_stay(A: Table, agents: int, ticks: int, rng: np.random.Generator) -> Vector:
    strategies = (np.arange(agents) >= _HAWKS * agents).astype(np.int64)
    last = np.zeros(agents)
    path = np.zeros(ticks + 1)
    counts = np.bincount(strategies)
    t = 0.0
    for tick in range(ticks + 1):
        while t < tick:
            agent = int(rng.random() * agents)
            mine = strategies[agent]
            payoff = 0.0
            for other in range(len(counts)):
                payoff += A[mine, other] * counts[other] / agents
            if payoff < last[agent]:
                strategies[agent] = 1 - mine
                counts[mine] -= 1
                counts[1 - mine] += 1
            last[agent] = payoff + _AMBITION
            t += rng.standard_exponential() / agents
        path[tick] = counts[0] / agents
    return path


def agent_rule() -> Iterator[Row]:
    """Time an `AgentRule` with memory against a bare Numba loop."""
    parts = dict(INFORMED)
    game = sim.MatrixGame(A=HAWK_DOVE, x0=(_HAWKS, 1 - _HAWKS))
    parts.update(game=game, rule=WinStay(), horizon=_TICKS)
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


def against_egttools() -> Iterator[Row]:
    """Time finite populations against EGTtools."""
    try:
        import egttools.numerical.structure
    except ImportError:
        return
    yield _imitation_on_a_ring(egttools)
    yield _sampled_fixation(egttools)


def _imitation_on_a_ring(egttools: Any) -> Row:
    """Return a million revisions, which EGTtools calls generations. It sums an agent's payoffs."""
    A = np.array([[1.0, 3], [3, 1]])
    agents = 1000
    shares = (list[Any](), list[Any]())
    ring = {k: [(k + step) % agents for step in (-2, -1, 1, 2)] for k in range(agents)}
    game = egttools.games.NormalFormNetworkGame(1, A)
    network = egttools.numerical.structure.Network(2, 0.1, 0.0, ring, game, 100_000)
    rule = sim.ImitateNeighbour(temperature=10, total=True)

    def ours(seed: int) -> None:
        parts: dict[str, Any] = {"graph": sim.Ring(degree=4), "clock": sim.Constant(), "seed": seed}
        run = sim.simulate(
            game=sim.MatrixGame(A=A),
            rule=rule,
            agents=agents,
            horizon=1000,
            record_every=1,
            **parts,
        )
        shares[0].append(run.x.values[500:, 0])

    def theirs(_: int) -> None:
        path = egttools.numerical.NetworkEvolver.run(
            1000 * agents, 0, np.array([500, 500], np.uint64), network
        )
        shares[1].append(path[500 * agents :: agents, 0] / agents)

    times = side_by_side(ours, theirs, rounds=15)
    gap = standard_errors_apart(*([[x.mean(), x.std()] for x in own] for own in shares))
    row = speedup(
        "Fermi imitation on a ring, against EGTtools",
        times[0],
        times[1],
        15,
        f"; within {gap:.1f} s.e.",
    )
    return row._replace(met=row.met and gap < 4)


def _sampled_fixation(egttools: Any) -> Row:
    A = np.array([[-0.5, 2], [0, 1]])
    runs = 10_000
    found = (list[Any](), list[Any]())
    game = egttools.games.Matrix2PlayerGameHolder(2, A)
    peer = egttools.numerical.PairwiseComparisonNumerical(10, game, 10_000)
    parts: dict[str, Any] = {
        "game": sim.MatrixGame(A=A, self_play=False),
        "rule": sim.Fermi(temperature=1),
    }
    ours, theirs = side_by_side(
        lambda seed: found[0].append(
            [sim.fixation(agents=10, runs=runs, seed=seed, **parts).probability]
        ),
        lambda _: found[1].append([peer.estimate_fixation_probability(0, 1, runs, 1_000_000, 1.0)]),
        rounds=7,
    )
    gap = standard_errors_apart(*found)
    row = speedup(
        "10,000 sampled fixation runs, against EGTtools",
        ours,
        theirs,
        20,
        f"; within {gap:.1f} s.e.",
    )
    return row._replace(met=row.met and gap < 4)


def large_populations() -> Iterator[Row]:
    """Time a million agents on a lattice, and a large stationary law."""
    local = "game=hawk_dove", "rule=imitate_neighbour", "graph=lattice", "graph.degree=8"
    run = popsweep(
        "sweep", *local, "clock=constant", "agents=1000000", "horizon=50", "seeds=1", "snapshots=3"
    )
    measured = f"{run.seconds:.0f} s, {run.gigabytes:.2f} GB"
    yield Row("A million agents on a lattice, for 50 ticks", measured, "≤ 1 GB", run.gigabytes <= 1)
    run = metered([sys.executable, "-c", _LAW])
    measured = f"{run.stage('solving'):.1f} s, {run.gigabytes:.2f} GB"
    yield Row(
        "The stationary law of 3 strategies and 500 agents",
        measured,
        "≤ 10 s",
        run.stage("solving") <= 10,
    )
