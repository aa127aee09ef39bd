"""Designing networks."""

import sys
from collections.abc import Iterator

from benchmarks.measure import Row, metered

_DESIGN = """
import time, sim
from sim.plan.plan import Plan
from sim.plan.networks import network_of
small = sim.Model(agents=100, graph=sim.Ring(), estimator=sim.Consensus(noise=5))
small = small.replace(clock=sim.Constant(), wiring=sim.Weighted())
network_of(Plan(small), 0)
plan = Plan(small.replace(wiring=sim.{}, agents={}, graph=sim.{}))
network_of(plan, 0, wired=False)
began = time.perf_counter()
network_of(plan, 0)
print(f"designing {{time.perf_counter() - began:.2f}} s")
"""
_SPARSE = "ErdosRenyi(mean_degree=10)", "WattsStrogatz(degree=10)"


def wiring() -> Iterator[Row]:
    """Time the wirings."""
    for part, agents, graphs, most in (
        ("Shortcuts(count=100)", 3000, _SPARSE, 5),
        ("Weighted()", 3000, _SPARSE, 60),
        ("Downhill()", 1_000_000, ["ErdosRenyi(mean_degree=20)"], 10),
    ):
        runs = [
            metered([sys.executable, "-c", _DESIGN.format(part, agents, one)]) for one in graphs
        ]
        seconds = max(run.stage("designing") for run in runs)
        memory = max(run.gigabytes for run in runs)
        yield Row(
            f"`{part}` on {agents:,} agents",
            f"{seconds:.1f} s, {memory:.2f} GB",
            f"≤ {most} s",
            seconds <= most,
        )
