"""Timing on a noisy machine."""

import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple


class Row(NamedTuple):
    work: str
    measured: str
    target: str
    met: bool


def side_by_side(*works: Callable[[int], object], rounds: int) -> list[float]:
    """Median seconds, taken in turns so that all meet the same noise. Round 0 warms up."""
    seconds: list[list[float]] = [[] for _ in works]
    for turn in range(rounds + 1):
        for work, times in zip(works, seconds, strict=True):
            began = time.perf_counter()
            work(turn)
            times.append(time.perf_counter() - began)
    return [statistics.median(times[1:]) for times in seconds]


class Command(NamedTuple):
    seconds: float
    gigabytes: float
    """The peak of the largest process."""
    text: str

    def stage(self, name: str) -> float:
        return sum(map(float, re.findall(rf"{name} ([\d.]+) s", self.text)))


def popsweep(*arguments: str, folder: Path | None = None, **variables: str) -> Command:
    """Run the command, in a new empty folder unless one is given."""
    with tempfile.TemporaryDirectory() as empty, tempfile.TemporaryFile("w+") as log:
        began = time.perf_counter()
        process = subprocess.Popen(
            [str(Path(sys.executable).with_name("popsweep")), *arguments],
            cwd=folder or empty,
            env=os.environ | variables,
            stdout=log,
            stderr=log,
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - began, status
        log.seek(0)
        if status:
            raise RuntimeError(log.read())
        unit = 1 if sys.platform == "darwin" else 1024
        return Command(seconds, usage.ru_maxrss * unit / 1e9, log.read())
