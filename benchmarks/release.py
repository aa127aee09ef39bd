"""Waiting times, against those of the releases."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

import sim
from benchmarks.commands import MANY_CELLS
from benchmarks.measure import Row, metered, side_by_side, speedup

RELEASES = {"0.1": "1649fa3", "0.3": "ac2d40d", "0.4": "9993242"}
_CHECKOUT = Path(__file__).resolve().parents[1]
_SIX_KINDS = """
import time, sim
from benchmarks.games import BAD_RPS, INFORMED, Fishery
began, small = time.perf_counter(), {"rule": sim.Smith(scale=0.2), "horizon": 50}
sim.simulate(horizon=50)
print(f"first {time.perf_counter() - began:.2f} s")
for game in Fishery(), sim.MatrixGame(A=BAD_RPS):
    sim.simulate(game=game, **small)
    sim.simulate(game=game, **small, **INFORMED)
sim.mean_field(game=game, **small)
print(f"all {time.perf_counter() - began:.2f} s")
"""
_FOUR_RUNS = "sweep", "agents=300", "horizon=500", "seeds=2", "clock.gamma=0.9,0.95"
_TINY = """
import time, sim
parts = dict(game=sim.MatrixGame(A=[[0, 1], [1, 0]]), rule=sim.Smith(scale=1),
             agents=20, horizon=10, estimator=sim.Perfect(), clock=sim.Constant())
sim.simulate(**parts)
began = time.perf_counter()
for seed in range(1000):
    sim.simulate(seed=seed, **parts)
print(f"looping {time.perf_counter() - began:.2f} s")
"""


def against_release() -> Iterator[Row]:
    """Time first runs and small sweeps against release 0.1."""
    with checked_out("0.1") as old, tempfile.TemporaryDirectory() as caches:

        def python(arguments: list[str], source: str, turn: int) -> None:
            cache = Path(caches, str(turn if "-c" in arguments else 0))
            metered([sys.executable, *arguments], PYTHONPATH=source, POPSWEEP_CACHE=str(cache))

        def both(arguments: list[str], rounds: int) -> list[float]:
            works = (partial(python, arguments, source) for source in (str(_CHECKOUT), old))
            return side_by_side(*works, rounds=rounds)

        now, then = both(["-c", "import sim; sim.simulate()"], rounds=3)
        work = "The first `simulate()` with an empty compile cache, against release 0.1"
        yield Row(work, _compared(now, then), "≤ 1×", now <= then)
        small = "sweep agents=300 horizon=500 seeds=2"
        now, then = both(["-m", "pipeline", *small.split()], rounds=7)
        yield Row(f"`popsweep {small}`, likewise", _compared(now, then), "≤ 0.5×", now <= then / 2)


def waiting() -> Iterator[Row]:
    """Time small work, with compiled code at hand."""

    def sweep(source: str, more: str, _: int) -> None:
        metered([sys.executable, "-m", "pipeline", *_FOUR_RUNS, *more.split()], PYTHONPATH=source)

    with checked_out("0.3") as old:
        sides = (str(_CHECKOUT), ""), (str(_CHECKOUT), "figures=false"), (old, "")
        drawn, undrawn, then = side_by_side(*(partial(sweep, *one) for one in sides), rounds=3)
        work = "A sweep of four small runs, against release 0.3"
        yield Row(work, _compared(drawn, then), "≤ 0.6×", drawn <= 0.6 * then)
        work = "The same with `figures=false`"
        yield Row(work, _compared(undrawn, then), "≤ 0.35×", undrawn <= 0.35 * then)
        loops = [
            metered([sys.executable, "-c", _TINY], PYTHONPATH=source).stage("looping")
            for source in (str(_CHECKOUT), old) * 3
        ]
    now, then = np.median(np.reshape(loops, (3, 2)), axis=0)
    yield Row("1,000 tiny calls of `simulate`", _compared(now, then), "≤ 0.5×", now <= then / 2)


def threads() -> Iterator[Row]:
    """Time eight runs from two threads against one."""

    def eight_runs(count: int, turn: int) -> None:
        with ThreadPoolExecutor(count) as pool:
            list(pool.map(lambda seed: sim.simulate(seed=seed), range(8 * turn, 8 * turn + 8)))

    one, two = side_by_side(partial(eight_runs, 1), partial(eight_runs, 2), rounds=5)
    yield speedup("Eight runs of the paper's model from two threads, against one", two, one, 1.6)


def many_cells() -> Iterator[Row]:
    """Time 2,000 small cells against release 0.3."""
    command = [sys.executable, "-m", "pipeline", "sweep", *MANY_CELLS]
    with checked_out("0.3") as old:

        def sweep(source: str, turn: int) -> None:
            axis = ["clock.tau=range(1,201)"] if turn else []
            metered([*command, *axis], PYTHONPATH=source)

        now, then = side_by_side(partial(sweep, str(_CHECKOUT)), partial(sweep, old), rounds=3)
    work = "2,000 small cells, against release 0.3"
    yield Row(work, _compared(now, then), "≤ 0.5×", now <= 0.5 * then)


def six_kinds() -> Iterator[Row]:
    """Time the compiling of six kinds of model, in one process with an empty cache.

    It takes the median of three turns.
    """
    times: dict[str, list[tuple[float, float]]] = {}
    with checked_out("0.3") as old:
        for source in (str(_CHECKOUT), old) * 3:
            with tempfile.TemporaryDirectory() as cache:
                done = metered(
                    [sys.executable, "-c", _SIX_KINDS], PYTHONPATH=source, POPSWEEP_CACHE=cache
                )
            times.setdefault(source, []).append((done.stage("first"), done.stage("all")))
    (first, whole), (old_first, old_whole) = (np.median(own, axis=0) for own in times.values())
    work = "Compiling six kinds of model, against release 0.3"
    yield Row(work, _compared(whole, old_whole), "≤ 0.9×", whole <= 0.9 * old_whole)
    yield Row("The first of them", _compared(first, old_first), "≤ 1×", first <= old_first)


@contextmanager
def checked_out(release: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASES[release]], cwd=_CHECKOUT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield folder


def _compared(now: float, then: float) -> str:
    return f"{now / then:.2f}× as long ({now:.1f} s against {then:.1f} s)"
