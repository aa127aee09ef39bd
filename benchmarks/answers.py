"""Answers and steered runs from Python, at their usual size and at ten times that."""

import sys
from collections.abc import Iterator

from benchmarks.measure import Row, metered

_SCRIPT = """
import time, numpy as np, popsweep as ps
hunt, logit = ps.MatrixGame(A=[[2, 0], [0, 1]]), ps.Logit(temperature=0.25)
cycle, smith = ps.MatrixGame(A=[[0, -1, 2], [2, 0, -1], [-1, 2, 0]]), ps.Smith(scale=0.2)
repeated = ps.RepeatedGame(self_play=False)

def in_steps(ticks):
    run = ps.Simulation(seed=ticks)
    for _ in range(ticks // 10):
        run.advance(10, rate=0.02)
    run.result()

def work(n):
    {call}

work({size} // 2)  # Loads the compiled code.
began = time.perf_counter()
work({size})
print(f"working {{time.perf_counter() - began:.5f}} s")
"""
_CASES = [
    ("starts", "basins", 1000, "ps.basins(cycle, smith, samples=n)"),
    (
        "points",
        "vector_field",
        10_000,
        "ps.vector_field(cycle, smith, np.random.default_rng(0).dirichlet([1, 1, 1], n))",
    ),
    (
        "agents",
        "rare_mutation_law",
        100,
        "ps.rare_mutation_law(game=repeated, rule=ps.Fermi(temperature=1), agents=n)",
    ),
    (
        "agents",
        "hitting_time",
        1000,
        "ps.hitting_time(game=hunt, rule=logit, start=[0, n], target=[n, 0])",
    ),
    ("ticks", "Simulation", 20_000, "in_steps(n)"),
]


def scaling_of_answers() -> Iterator[Row]:
    """Time the studies at ten times the size."""
    for what, name, usual, call in _CASES:
        less, more = (
            metered([sys.executable, "-c", _SCRIPT.format(call=call, size=size)])
            for size in (usual, 10 * usual)
        )
        seconds = more.stage("working")
        ratio = seconds / less.stage("working")
        measured = (
            f"{ratio:.1f}× the time ({seconds:.2g} s); "
            f"{less.gigabytes:.2f} to {more.gigabytes:.2f} GB"
        )
        work = f"Ten times the {what} ({usual:,} to {10 * usual:,}), `{name}`"
        yield Row(work, measured, "≤ 12×", ratio <= 12)
