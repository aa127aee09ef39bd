"""The simulator against the direct simulation and against its peer."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import sim
from benchmarks.direct import AGENTS, DirectSimulation, averaging_matrix
from benchmarks.measure import Row, side_by_side, speedup, standard_errors_apart
from benchmarks.peers import paper_with_popgames

HORIZON = 20_000


def against_peer() -> Iterator[Row]:
    """Time the paper's game against popgames."""
    yield _against_peer(rate=1, ticks=200, target=1000)
    yield _against_peer(rate=0.01, ticks=HORIZON, target=75)


def _against_peer(rate: float, ticks: int, target: int) -> Row:
    peer = paper_with_popgames(rate, ticks)
    finals = []
    rounds = 9
    parts: dict[str, Any] = {"estimator": sim.Perfect(), "clock": sim.Constant(rate=rate)}
    ours, by_default, theirs = side_by_side(
        lambda seed: sim.simulate(record_every=1, seed=seed, **parts),
        lambda seed: sim.simulate(seed=seed, **parts),
        lambda seed: finals.append(peer(seed)[-1, 3:]),
        rounds=rounds,
    )
    own = [sim.simulate(horizon=ticks, seed=seed, **parts).q[-1] for seed in range(rounds + 1)]
    gap = standard_errors_apart(own, finals)
    work = f"Perfect information, rate {rate}, against popgames"
    theirs *= HORIZON / ticks
    remark = f"; {theirs / by_default:,.0f}× at `record_every=10`; q within {gap:.1f} s.e."
    row = speedup(work, ours, theirs, target, remark)
    return row._replace(met=bool(row.met and gap < 4))


def against_direct() -> Iterator[Row]:
    """Time the engine against a direct simulation."""
    yield _against_direct("Schedule (b)", sim.Adaptive(), gamma=0.95, target=700)
    yield _against_direct("Constant rate 1", sim.Constant(), gamma=1, target=150)


def _against_direct(name: str, clock: sim.Clock, gamma: float, target: int) -> Row:
    direct = DirectSimulation(gamma)
    ticks = 100
    ours, theirs = side_by_side(
        lambda seed: sim.simulate(clock=clock, seed=seed), lambda _: direct.advance(ticks), rounds=9
    )
    work = f"{name} with graph and set-up, against direct SciPy"
    return speedup(work, ours, theirs * HORIZON / ticks, target)


def thinning() -> Iterator[Row]:
    """Count the candidates that thinning draws for each switch."""
    clocks: list[sim.Clock] = [sim.Constant(rate=0.01), sim.Constant()]
    clocks += [sim.Adaptive(gamma=g, tau=t) for g, t in [(0.8, 0.2), (0.95, 1), (0.99, 1.4)]]
    estimators = sim.Consensus(), sim.Perfect()
    runs = [sim.simulate(clock=clock, estimator=one) for clock in clocks for one in estimators]
    worst = max(float(run.candidates_per_agent / run.switches_per_agent) for run in runs)
    yield Row(
        "Candidates per switch, worst of the paper's cases", f"{worst:.2f}", "≤ 2", worst <= 2
    )


def direct_path() -> Iterator[Row]:
    """Time a tick of noisy consensus against one sparse product."""
    matrix = averaging_matrix(10 / AGENTS, np.random.default_rng(0))
    ticks = 4000
    table = np.random.default_rng(0).random((AGENTS, 3))
    parts: dict[str, Any] = {
        "estimator": sim.Consensus(noise=1),
        "graph": sim.ErdosRenyi(mean_degree=10),
        "clock": sim.Constant(rate=0.01),
    }

    def products(_: int) -> None:
        for _ in range(ticks):
            matrix @ table

    both = side_by_side(lambda _: sim.simulate(horizon=ticks, **parts), products, rounds=15)
    ours, theirs = (1e6 * seconds / ticks for seconds in both)
    measured = f"{theirs / ours:.2f}× ({ours:.0f} µs against {theirs:.0f} µs)"
    work = "A whole tick of noisy consensus, against one CSR product"
    yield Row(work, measured, "≥ 2×", theirs / ours >= 2)


def link_failures() -> Iterator[Row]:
    """Time link failures against the plain direct path."""

    def ticks_with(estimator: sim.Consensus) -> Callable[[int], object]:
        return lambda _: sim.simulate(estimator=estimator, horizon=500)

    estimators = sim.Consensus(link_failure=0.1), sim.Consensus(path="direct")
    lossy, plain = side_by_side(*map(ticks_with, estimators), rounds=9)
    work = "Link failures of 0.1 on the paper's graph, against the plain direct path"
    yield Row(work, f"{lossy / plain:.2f}× as long", "≤ 1.7×", lossy <= 1.7 * plain)
