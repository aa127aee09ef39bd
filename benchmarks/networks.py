"""Designing networks."""

import sys
from collections.abc import Iterator

from benchmarks.measure import Row, metered

_DESIGN = """
import time, sim
from sim.model import Model
parts = dict(wiring=sim.{}, estimator=sim.Consensus(noise=5), clock=sim.Constant())
Model(agents=100, graph=sim.Ring(), **parts | dict(wiring=sim.Weighted())).network(0)
model = Model(agents={}, graph=sim.{}, **parts)
model.network(0, wired=False)
began = time.perf_counter()
model.network(0)
print(f"designing {{time.perf_counter() - began:.2f}} s")
"""
_SPARSE = "ErdosRenyi(mean_degree=10)", "WattsStrogatz(degree=10)"


def wiring() -> Iterator[Row]:
    for part, agents, graphs, most in (
        ("Shortcuts(count=100)", 3000, _SPARSE, 5),
        ("Weighted()", 3000, _SPARSE, 60),
        ("Downhill()", 1_000_000, ["ErdosRenyi(mean_degree=20)"], 10),
    ):
        runs = [
            metered([sys.executable, "-c", _DESIGN.format(part, agents, one)]) for one in graphs
        ]
        seconds, memory = (
            max(run.stage("designing") for run in runs),
            max(run.gigabytes for run in runs),
        )
        yield Row(
            f"`{part}` on {agents:,} agents",
            f"{seconds:.1f} s, {memory:.2f} GB",
            f"≤ {most} s",
            seconds <= most,
        )
