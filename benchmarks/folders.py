"""What a sweep's folder takes of the disk, and what it costs to extend, merge and export."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Command, Row, metered, popsweep
from benchmarks.release import checked_out
from pipeline.commands.status import disk_used

_DEFAULT_SWEEP = "sweep", "experiment=paper,rates,grid"
_FEW_SEEDS = 8


def disk() -> Iterator[Row]:
    """Weigh what `make sweep` leaves, against release 0.4."""
    with checked_out("0.4") as old, tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        popsweep(*_DEFAULT_SWEEP, "output=now", folder=folder)
        command = [sys.executable, "-m", "pipeline", *_DEFAULT_SWEEP, "output=then"]
        metered(command, folder, PYTHONPATH=old)
        now = disk_used(folder / "now") / 1e6
        then = disk_used(folder / "then") / 1e6
    yield Row(
        "The disk that `make sweep` leaves, against release 0.4",
        f"{now / then:.2f}× ({now:.0f} MB against {then:.0f} MB)",
        "about 0.5×",
        now <= 1.25 * 0.5 * then,
    )


def merging_and_exporting() -> Iterator[Row]:
    """Measure each on the paper's experiment, with a quarter of its seeds and with four times."""
    few = _on_seeds(_FEW_SEEDS)
    many = _on_seeds(16 * _FEW_SEEDS)
    for work, small in few.items():
        large = many[work]
        yield Row(
            f"{work}, 80 runs and 1,280",
            f"{small.seconds:.1f} s and {large.seconds:.1f} s, "
            f"{small.gigabytes:.2f} GB and {large.gigabytes:.2f} GB",
            "flat memory",
            large.gigabytes <= 1.15 * small.gigabytes,
        )


def _on_seeds(seeds: int) -> dict[str, Command]:
    """Sweep the seeds in two halves, merge these, and export the whole."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        half = "sweep", "experiment=paper", f"seeds={seeds // 2}", "figures=false"
        popsweep(*half, "name=a", folder=folder)
        popsweep(*half, "name=b", f"first_seed={seeds // 2}", folder=folder)
        lines = {
            "`merge`, with its figures": "merge outputs/a outputs/b --into both",
            "`export` of x as CSV": "export both x.csv --variables x",
            "`export` as NetCDF": "export both all.nc",
        }
        return {work: popsweep(*line.split(), folder=folder) for work, line in lines.items()}
