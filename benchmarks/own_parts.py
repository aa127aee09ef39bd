"""A user's parts against the shipped ones, and the stability limit on awkward graphs."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import networkx as nx

import sim
from benchmarks.games import BAD_RPS, INFORMED, X0
from benchmarks.measure import Row, side_by_side
from sim.runtime.compiler.arrays import Table, Vector


class OwnConsensus(sim.Communicating):
    """Consensus in plain loops, as a user would write it."""

    @staticmethod
    def update(now: Any, before: Table, table: Table, params: Vector) -> None:
        for agent in range(len(table)):
            heard = sim.neighbours(now, agent)
            for task in range(len(now.payoffs)):
                if now.is_leader[agent]:
                    table[agent, task] = sim.measure(now, task)
                elif len(heard):
                    total = 0.0
                    for other in heard:
                        total += before[other, task]
                    table[agent, task] = total / len(heard)


class OwnImitation(sim.Rule):
    """Imitation as a user would write it."""

    monotone = True

    @staticmethod
    def probability(current: int, target: int, p: Vector, x: Vector, params: Vector) -> float:
        return 0.25 * x[target] * max(p[target] - p[current], 0.0)


def own_parts() -> Iterator[Row]:
    """Time users' parts against the shipped ones."""
    sparse = {"graph": sim.ErdosRenyi(mean_degree=10), "horizon": 2000}
    work = "A user's consensus in plain loops, against the shipped direct path"
    yield _against(
        work, sparse, {"estimator": OwnConsensus()}, {"estimator": sim.Consensus(path="direct")}, 4
    )
    informed = INFORMED | {"game": sim.MatrixGame(A=BAD_RPS, x0=X0), "horizon": 1000}
    work = "A user's rule that reads shares, against the shipped one by counts"
    yield _against(
        work,
        informed,
        {"rule": OwnImitation(mutation=0.01)},
        {"rule": sim.Imitation(scale=0.25, mutation=0.01)},
        2,
    )
    cycling = informed | sparse | {"rule": sim.Smith(scale=0.25)}
    clocks = ({"clock": sim.Adaptive(gamma=0.999, broadcast=how)} for how in ("graph", "instant"))
    work = "`perfect` with the adaptive clock's broadcast, against an instant one"
    yield _against(work, cycling, next(clocks), next(clocks), 2)


def _against(work: str, shared: Any, first: Any, second: Any, target: float) -> Row:
    def run(parts: dict[str, Any], seed: int) -> None:
        sim.simulate(**shared | parts, seed=seed)

    ours, shipped = side_by_side(partial(run, first), partial(run, second), rounds=7)
    measured = f"{ours / shipped:.1f}× as long ({ours * 1e3:.0f} ms against {shipped * 1e3:.0f} ms)"
    return Row(work, measured, f"≤ {target}×", ours <= target * shipped)


def stability_limits() -> Iterator[Row]:
    """Time the stability limit on each family of graphs."""

    def seconds(**parts: Any) -> float:
        began = time.perf_counter()
        sim.critical_rate(**parts)
        return time.perf_counter() - began

    seconds(agents=100)
    paper = seconds()
    leaders = sim.ListedLeaders(names=list(range(30)))
    barbell = seconds(
        game=sim.TrashCollection(w=(1.1, 1, 1.2)), graph=nx.barbell_graph(60, 20), leaders=leaders
    )
    measured = f"{barbell / paper:.1f}× as long ({barbell:.1f} s against {paper:.1f} s)"
    yield Row(
        "The stability limit on a barbell, against the paper's graph",
        measured,
        "≤ 10×",
        barbell <= 10 * paper,
    )
    families = [
        sim.BarabasiAlbert(),
        sim.WattsStrogatz(),
        sim.RandomGeometric(),
        sim.RandomRegular(),
    ]
    families += [sim.Ring(), sim.Grid(), sim.Star(), sim.Complete()]
    ratios = {type(graph).__name__: seconds(graph=graph) / paper for graph in families}
    measured = ", ".join(f"{name} {ratio:.1f}×" for name, ratio in ratios.items())
    yield Row("The same on each family", measured, "≤ 10×", max(ratios.values()) <= 10)
