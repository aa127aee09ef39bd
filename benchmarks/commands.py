"""The whole pipeline, through the `popsweep` command."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import Command, Row, metered, popsweep, side_by_side

_TWO_WORKERS = "hydra.launcher.n_jobs=2"
_IN_RUNS = "themselves took"
MANY_CELLS = [
    *("agents=200", "horizon=1000", "seeds=2"),
    "clock.gamma=0.5,0.6,0.7,0.75,0.8,0.85,0.9,0.95,0.97,0.99",
]
_SHORT = "clock=constant clock.rate=0.1 horizon=1000 seeds=2"
_BRIEF = f"{_SHORT} graph.mean_degree=20"
_DRAW_AND_RUN = """
import sim, time
from sim.parts.network.network import draw_network
graph = sim.{}
sim.simulate(graph=graph, horizon=10)
began = time.perf_counter()
draw_network(graph, sim.RandomLeaders(), 10**6, 0)  # The run then finds it in the cache.
print("drawing", time.perf_counter() - began, "s")
sim.simulate(graph=graph, agents=10**6)
print("running", time.perf_counter() - began, "s")
"""


def compiling() -> Iterator[Row]:
    """Measure what is compiled from an empty cache, and what is compiled again."""
    with tempfile.TemporaryDirectory() as cache:
        variables = {"POPSWEEP_CACHE": cache, "NUMBA_DEBUG_CACHE": "1", "PYTHONUNBUFFERED": "1"}
        tiny = "sweep", "horizon=100", _TWO_WORKERS
        first, second = (popsweep(*tiny, folder=None, **variables) for _ in range(2))
    saved = [line for line in first.text.splitlines() if "data saved to" in line]
    functions = {line.rsplit(".py", 1)[0] for line in saved}
    again = len(saved) - len(functions) + second.text.count("data saved to")
    measured = f"{first.seconds - second.seconds:.0f} s; {again} of {len(functions)} compiled again"
    yield Row("Compiling, once for each version", measured, "none again", again == 0 < len(saved))


def million() -> Iterator[Row]:
    """Time a million agents under the paper's schedule (b)."""
    run = popsweep("sweep", "agents=1000000", "graph.mean_degree=20", "seeds=1")
    measured = f"{run.seconds:.0f} s, {run.gigabytes:.2f} GB"
    met = run.seconds <= 75 and run.gigabytes <= 2
    yield Row("A million agents, mean degree 20, schedule (b)", measured, "about 60 s, ≤ 2 GB", met)


def million_on_other_graphs() -> Iterator[Row]:
    """Time a million agents on other graphs."""
    for graph in "BarabasiAlbert(m=10)", "WattsStrogatz(degree=20)", "RandomRegular(degree=20)":
        run = metered([sys.executable, "-c", _DRAW_AND_RUN.format(graph)])
        share = run.stage("drawing") / run.stage("running")
        measured = (
            f"{run.stage('running'):.0f} s, {share:.0%} of it drawing; {run.gigabytes:.2f} GB"
        )
        yield Row(
            f"The same on `{graph}`", measured, "≤ 50%, ≤ 2 GB", share <= 0.5 and run.gigabytes <= 2
        )


def big_file() -> Iterator[Row]:
    """Time the reading of a large graph file."""
    script = (
        "import sys, popsweep, scipy.sparse; [popsweep.GraphFile(path=p) for p in sys.argv[1:]]"
    )
    with tempfile.NamedTemporaryFile(suffix=".txt") as file:
        np.savetxt(file.name, np.random.default_rng(0).integers(200_000, size=(2_000_000, 2)), "%d")
        command = [sys.executable, "-c", script]
        whole, start = side_by_side(
            lambda _: metered([*command, file.name]), lambda _: metered(command), rounds=3
        )
        gigabytes = metered([*command, file.name]).gigabytes
    measured = f"{whole - start:.1f} s after {start:.1f} s of imports, {gigabytes:.2f} GB"
    met = whole - start <= 3 and gigabytes <= 0.5
    yield Row("Reading 2 million edges among 200,000 nodes", measured, "≤ 3 s, ≤ 0.5 GB", met)


def paper() -> Iterator[Row]:
    """Time the paper's experiment."""
    with tempfile.TemporaryDirectory() as name:
        command = "sweep", "experiment=paper", _TWO_WORKERS
        two = popsweep(*command, folder=Path(name))
        stored, help_ = side_by_side(
            lambda _: popsweep(*command, folder=Path(name)), lambda _: popsweep("--help"), rounds=3
        )
    measured = f"{two.seconds:.0f} s, {two.gigabytes:.2f} GB"
    met = two.seconds <= 75
    yield Row("`experiment=paper`", measured, "about 60 s, < 1 GB", met and two.gigabytes < 1)
    low, gain, high = sorted(_gain_from_a_second_worker() for _ in range(3))
    measured = f"{gain:.2f}× (three pairs: {low:.2f} to {high:.2f})"
    yield Row("Its simulation on 2 workers against 1", measured, "≥ 1.7×", gain >= 1.7)
    yield Row("The same when fully stored", f"{stored:.1f} s", "about 3 s", stored <= 3.75)
    yield Row("`popsweep --help`", f"{help_:.2f} s", "about 0.3 s", help_ <= 0.375)


def _gain_from_a_second_worker() -> float:
    launchers = "hydra/launcher=serial", _TWO_WORKERS
    one, two = (popsweep("sweep", "experiment=paper", launcher) for launcher in launchers)
    return one.stage("simulate") / two.stage("simulate")


def default_sweep() -> Iterator[Row]:
    """Time the default sweep, and its overhead."""
    with tempfile.TemporaryDirectory() as folder:
        run = popsweep("sweep", "experiment=paper,rates,grid", _TWO_WORKERS, folder=Path(folder))
        megabytes = Path(folder, "outputs/grid/report.html").stat().st_size / 1e6
    simulating = run.stage(_IN_RUNS) / 2
    overhead = (run.seconds - run.stage("analyse") - simulating) / simulating
    yield Row("The default `make sweep`", f"{run.seconds:.0f} s", "about 120 s", run.seconds <= 150)
    work = "Its overhead: start-up, Hydra, idle workers, storing, collecting"
    yield Row(work, f"{overhead:.0%} of the simulation", "≤ 25%", overhead <= 0.25)
    yield Row("The report of `grid`", f"{megabytes:.1f} MB", "< 15 MB", megabytes < 15)


def scaling() -> Iterator[Row]:
    """Measure how time and memory grow with the size of a run."""
    sparse = ["graph.mean_degree=20", "seeds=2"]
    brief = ["game=hawk_dove", "clock=constant", "horizon=1000", "seeds=2"]
    popsweep(
        "sweep", *brief, "graph=moving", "estimator=consensus,sample,neighbourhood", "horizon=1"
    )
    pairs = {
        "agents (30,000 to 300,000)": (sparse, "agents=30000", "agents=300000"),
        **{
            f"agents (3,000 to 30,000), `{part}`": (
                [*brief, part, *more],
                "agents=3000",
                "agents=30000",
            )
            for part, more in [
                ("estimator=sample", []),
                ("estimator=neighbourhood", ["graph.mean_degree=20"]),
            ]
        },
        "agents (3,000 to 30,000), `graph=moving`": (
            [*brief, "graph=moving"],
            "agents=3000 graph.range=0.04",
            "agents=30000 graph.range=0.01265",
        ),
        "ticks (200,000 to 2,000,000)": (["record_every=100"], "horizon=200000", "horizon=2000000"),
        "seeds (100 to 1,000)": ([], "seeds=100", "seeds=1000"),
        "cells (200 to 2,000)": (
            MANY_CELLS,
            "clock.tau=range(1,21)",
            "clock.tau=range(1,201)",
        ),
    }
    for name, (shared, *sizes) in pairs.items():
        less, more = (popsweep("sweep", *shared, *size.split()) for size in sizes)
        yield _ten_times(name, less, more)


def scaling_of_parts() -> Iterator[Row]:
    """Measure that growth for further parts."""
    brief = _BRIEF
    local = f"{_SHORT} game=hawk_dove"
    yield from _with_ten_times_the_agents(
        (brief, "clock.waiting=erlang", 3000),
        (brief, "rule=anchored_logit", 3000),
        (brief, "snapshots=20", 3000),
        (brief, "wiring=downhill", 3000),
        (brief, "wiring=shortcuts", 300),
        (brief, "wiring=weighted estimator.noise=5", 300),
        (brief, "faults=liars", 3000),
        (brief, "estimator=trimmed", 3000),
        (brief, "estimator=tracking", 3000),
        (local, "rule=imitate_neighbour graph=lattice", 10_000),
        (local, "fixation=true rule=fermi estimator=perfect", 10_000),
    )


def scaling_of_teams_and_groups() -> Iterator[Row]:
    """Measure that growth for teams and for games in groups."""
    lattice = f"{_SHORT} rule=imitate_neighbour graph=lattice"
    mixed = f"{_SHORT} estimator=perfect"
    yield from _with_ten_times_the_agents(
        (_BRIEF, "clock=patient", 3000),
        (_BRIEF, "kinds.quick.fraction=0.2 kinds.quick.relative_rate=3", 3000),
        (_BRIEF, "travel=5", 3000),
        (_BRIEF, "faults=crashed", 3000),
        (_BRIEF, "estimator.latency=3", 3000),
        (_BRIEF, "estimator.threshold=0.1", 3000),
        (_BRIEF, "estimator.quantum=0.1", 3000),
        (_SHORT, "game=braess estimator=delayed", 30_000),
        (mixed, "game=collective_risk", 30_000),
        (mixed, "game=repeated rule=moran", 30_000),
        (lattice, "game=public_goods", 2500),
        (lattice, "game=hawk_dove rule.update=birth_death", 2500),
    )


def _with_ten_times_the_agents(*cases: tuple[str, str, int]) -> Iterator[Row]:
    for shared, part, agents in cases:
        given = "sweep", *shared.split(), *part.split()
        popsweep(*given, "agents=100", "horizon=20")
        less, more = (popsweep(*given, f"agents={count}") for count in (agents, 10 * agents))
        yield _ten_times(f"agents ({agents:,} to {10 * agents:,}), `{part}`", less, more)


def many_samples() -> Iterator[Row]:
    """Time a sweep of 100,000 sampled cells."""
    shared = ["sweep", "agents=100", "horizon=100", "seeds=1", "trajectories=false"]
    shared += ["clock.gamma=interval(0.5,0.99)", "clock.tau=tag(log,interval(0.1,10))"]
    less, more = (popsweep(*shared, f"samples={count}") for count in (10_000, 100_000))
    ratio = more.seconds / less.seconds
    measured = f"{ratio:.1f}× the time of 10,000 ({more.seconds:.0f} s), {more.gigabytes:.2f} GB"
    work = "100,000 sampled cells without trajectories"
    yield Row(work, measured, "≤ 12×, < 2 GB", ratio <= 12 and more.gigabytes < 2)


def planning() -> Iterator[Row]:
    """Time the planning of a grid."""
    command = "sweep", "experiment=grid", "agents=100", "horizon=10", "seeds=1"
    seconds = np.median([popsweep(*command).stage("plan") for _ in range(3)])
    yield Row("Planning `experiment=grid`", f"{seconds:.1f} s", "≤ 1.5 s", bool(seconds <= 1.5))


def _ten_times(name: str, less: Command, more: Command) -> Row:
    whole = more.seconds / less.seconds
    in_runs = more.stage(_IN_RUNS) / max(less.stage(_IN_RUNS), 0.05)
    measured = (
        f"{whole:.1f}× the time ({more.seconds:.0f} s), {in_runs:.1f}× in runs; "
        f"{less.gigabytes:.2f} to {more.gigabytes:.2f} GB"
    )
    if name.startswith(("seeds", "cells")):
        met = max(whole, in_runs) <= 12 and more.gigabytes <= 1.15 * less.gigabytes
        return Row(f"Ten times the {name}", measured, "≤ 12×, flat memory", met)
    return Row(f"Ten times the {name}", measured, "≤ 12×", max(whole, in_runs) <= 12)
