"""Waiting times, against those of the releases."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.commands import MANY_CELLS
from benchmarks.measure import Row, metered, side_by_side

RELEASES = {"0.1": "1649fa3", "0.2": "4e94485"}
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


def against_release() -> Iterator[Row]:
    with _checked_out("0.1") as old, tempfile.TemporaryDirectory() as caches:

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


def many_cells() -> Iterator[Row]:
    command = [sys.executable, "-m", "pipeline", "sweep", *MANY_CELLS]
    with _checked_out("0.2") as old:

        def sweep(source: str, turn: int) -> None:
            metered([*command, *["clock.tau=range(1,201)"] * bool(turn)], PYTHONPATH=source)

        now, then = side_by_side(partial(sweep, str(_CHECKOUT)), partial(sweep, old), rounds=3)
    work = "2,000 small cells, against release 0.2"
    yield Row(work, _compared(now, then), "≤ 0.35×", now <= 0.35 * then)


def six_kinds() -> Iterator[Row]:
    """In one process with an empty cache. The median of three turns."""
    times: dict[str, list[tuple[float, float]]] = {}
    with _checked_out("0.2") as old:
        for source in (str(_CHECKOUT), old) * 3:
            with tempfile.TemporaryDirectory() as cache:
                done = metered(
                    [sys.executable, "-c", _SIX_KINDS], PYTHONPATH=source, POPSWEEP_CACHE=cache
                )
            times.setdefault(source, []).append((done.stage("first"), done.stage("all")))
    (first, whole), (old_first, old_whole) = (np.median(own, axis=0) for own in times.values())
    work = "Compiling six kinds of model, against release 0.2"
    yield Row(work, _compared(whole, old_whole), "≤ 0.4×", whole <= 0.4 * old_whole)
    yield Row("The first of them", _compared(first, old_first), "≤ 1×", first <= old_first)


@contextmanager
def _checked_out(release: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASES[release]], cwd=_CHECKOUT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield folder


def _compared(now: float, then: float) -> str:
    return f"{now / then:.2f}× as long ({now:.1f} s against {then:.1f} s)"
