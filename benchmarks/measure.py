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
from typing import Any, NamedTuple

import numpy as np

# A child's peak memory starts at its parent's, so a small process starts the command.
_METER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Row(NamedTuple):
    """One line of the table of results."""

    work: str
    measured: str
    target: str
    met: bool


def speedup(work: str, ours: float, theirs: float, target: float, remark: str = "") -> Row:
    """Return the row for a ratio of two times."""
    ratio = f"{theirs / ours:,.{int(theirs < 20 * ours)}f}×"
    measured = f"{ratio} ({ours * 1e3:.0f} ms against {theirs:.3g} s){remark}"
    return Row(work, measured, f"≥ {target:,}×", theirs / ours >= target)


def standard_errors_apart(first: Any, second: Any) -> float:
    """Return the largest gap between the column means of two samples."""
    error = np.sqrt(sum(np.var(rows, axis=0, ddof=1) / len(rows) for rows in (first, second)))
    return float(np.max(np.abs(np.mean(first, axis=0) - np.mean(second, axis=0)) / error))


def side_by_side(*works: Callable[[int], object], rounds: int) -> list[float]:
    """Return the median seconds of each.

    They take turns, so that all meet the same noise. Round 0 warms up.
    """
    seconds: list[list[float]] = [[] for _ in works]
    for turn in range(rounds + 1):
        for work, times in zip(works, seconds, strict=True):
            began = time.perf_counter()
            work(turn)
            times.append(time.perf_counter() - began)
    return [statistics.median(times[1:]) for times in seconds]


class Command(NamedTuple):
    """What one command took and printed."""

    seconds: float
    gigabytes: float
    """The peak of the largest process."""
    text: str

    def stage(self, name: str) -> float:
        """Return the seconds of one of the command's stages."""
        return sum(map(float, re.findall(rf"{name} ([\d.]+) s", self.text)))


def popsweep(*arguments: str, folder: Path | None = None, **variables: str) -> Command:
    """Run the command, in a new empty folder unless one is given."""
    return metered(
        [str(Path(sys.executable).with_name("popsweep")), *arguments], folder, **variables
    )


def metered(command: list[str], folder: Path | None = None, **variables: str) -> Command:
    """Run a command, and measure its time and memory."""
    with tempfile.TemporaryDirectory() as empty:
        result = subprocess.run(
            [sys.executable, "-c", _METER, *command],
            cwd=folder or empty,
            env=os.environ | variables,
            capture_output=True,
            text=True,
        )
    if result.returncode:
        raise RuntimeError(result.stdout + result.stderr)
    seconds, peak = map(float, result.stdout.splitlines()[-1].split())
    return Command(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9, result.stdout)
