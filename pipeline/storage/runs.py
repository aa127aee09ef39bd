"""Finished runs, shared by all the sweeps under one output folder.

A run is one .npz file: a single rename makes it whole or absent, its checksums show damage,
and it takes a millisecond to write where a Zarr group takes a hundred.
"""

import json
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from analysis.store.atomic import replacing

MEAN_FIELD = -1
"""Stands for the seed of a cell's ODE solution."""


class Run(NamedTuple):
    key: str
    seed: int

    @property
    def task(self) -> str:
        """What was computed, if not the agents' run."""
        return "mean field" if self.seed == MEAN_FIELD else self.key.partition("-")[2]


@dataclass(frozen=True)
class RunStore:
    output: Path

    @property
    def folder(self) -> Path:
        return self.output / ".runs"

    def path(self, run: Run) -> Path:
        name = "mean_field" if run.seed == MEAN_FIELD else run.seed
        return self.folder / run.key / f"{name}.npz"

    def save(self, run: Run, values: dict[str, Any]) -> None:
        arrays: dict[str, Any] = {k: v for k, v in values.items() if isinstance(v, np.ndarray)}
        others = {name: value for name, value in values.items() if name not in arrays}
        self.path(run).parent.mkdir(parents=True, exist_ok=True)
        with replacing(self.path(run)) as file:
            np.savez(file, **arrays, json=json.dumps(others).encode())

    def load(self, run: Run) -> dict[str, Any]:
        with np.load(self.path(run)) as archive:
            values = dict(archive)
        return json.loads(values.pop("json").item()) | values

    def load_scalars(self, run: Run) -> dict[str, Any]:
        with np.load(self.path(run)) as archive:
            return json.loads(archive["json"].item())

    def has(self, run: Run) -> bool:
        """Whether the run is there and passes its checksums."""
        try:
            with zipfile.ZipFile(self.path(run)) as archive:
                return "json.npy" in archive.namelist() and archive.testzip() is None
        except Exception:  # Damage to a zip's headers surfaces as many kinds of error.
            return False

    def files(self) -> Iterator[Path]:
        """Runs and half-written runs, but not what a file browser leaves."""
        patterns = ("*/[!.]*.npz", "*/.*.tmp")
        return (path for pattern in patterns for path in self.folder.glob(pattern))
