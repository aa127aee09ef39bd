"""An author's metric over a stored sweep."""

import shutil
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Command, Row, popsweep

_ANALYSIS = '''
import popsweep

@popsweep.metric
def ise(run):
    """Integrated squared error of the shares."""
    return ((run.x - run.x_star) ** 2).sum("strategy").integrate("time")
'''
_PAPERS_SEEDS = 32
_ROUNDS = 3


def own_metric() -> Iterator[Row]:
    """Time one metric over the paper's experiment, and over ten times its runs."""
    computing, drawing = _computing_and_drawing(_PAPERS_SEEDS)
    yield Row(
        "One metric of your own over `experiment=paper`",
        f"{_against(computing, drawing)}, {computing.gigabytes:.2f} GB",
        "quicker than drawing",
        computing.seconds < drawing.seconds,
    )
    more, drawing = _computing_and_drawing(10 * _PAPERS_SEEDS)
    ratio = more.seconds / computing.seconds
    yield Row(
        "The same at ten times the runs",
        f"{ratio:.1f}× as long; {_against(more, drawing)}, {more.gigabytes:.2f} GB",
        "≤ 12×, flat memory",
        ratio <= 12 and more.gigabytes <= 1.15 * computing.gigabytes,
    )


def _computing_and_drawing(seeds: int) -> tuple[Command, Command]:
    """Return what `analyze` takes with the metric, and `figures` without it. They take turns."""
    computing = []
    drawing = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "mine.py").write_text(_ANALYSIS)
        popsweep("sweep", "experiment=paper", f"seeds={seeds}", "figures=false", folder=folder)
        shutil.copytree(folder / "outputs/paper", folder / "copy")
        for _ in range(_ROUNDS):
            computing.append(popsweep("analyze", "copy", "analysis=mine.py", folder=folder))
            drawing.append(popsweep("figures", "outputs/paper", folder=folder))
    return _typical(computing), _typical(drawing)


def _typical(commands: list[Command]) -> Command:
    """Return the median time, with the largest memory."""
    seconds = statistics.median(one.seconds for one in commands)
    return Command(seconds, max(one.gigabytes for one in commands), "")


def _against(computing: Command, drawing: Command) -> str:
    share = computing.seconds / drawing.seconds
    times = f"{computing.seconds:.1f} s against {drawing.seconds:.1f} s"
    return f"{share:.2f} of the time of drawing ({times})"
