"""Waiting times, against those of release 0.1."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.measure import Row, metered, side_by_side

RELEASE = "1649fa3"
_CHECKOUT = Path(__file__).resolve().parents[1]


def against_release() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as old, tempfile.TemporaryDirectory() as caches:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=_CHECKOUT)
        subprocess.run(["tar", "-x", "-C", old], input=archive, check=True)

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


def _compared(now: float, then: float) -> str:
    return f"{now / then:.2f}× as long ({now:.1f} s against {then:.1f} s)"
