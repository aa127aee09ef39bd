"""Finished runs that no store holds yet, shared by all the sweeps under one output folder.

A run is one .npz file: a single rename makes it whole or absent, its checksums show damage,
and it takes a millisecond to write where a Zarr group takes a hundred. Each member of an archive
costs as much again, so the arrays lie end to end in one, and the other lists them as JSON.
"""

import json
import math
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from analysis.store.atomic import replacing

LINKS = "links_digest"
"""Names the entry of a run that says on which links it ran, where its key cannot."""
_LISTED = " arrays"


class Run(NamedTuple):
    """One stored result: of a cell's agents or of a study, on one seed."""

    key: str
    seed: int


@dataclass(frozen=True)
class RunStore:
    """The files of runs under an output folder."""

    output: Path

    @property
    def folder(self) -> Path:
        """Return the folder that holds the runs."""
        return self.output / ".runs"

    def path(self, run: Run) -> Path:
        """Return where the run is, or would be."""
        return self.output / f".runs/{run.key}/{run.seed}.npz"

    def save(self, run: Run, values: dict[str, Any]) -> None:
        """Write arrays, and whatever else JSON can hold."""
        arrays, others = arrays_and_scalars(values)
        others[_LISTED] = [(name, one.dtype.str, one.shape) for name, one in arrays.items()]
        data = np.frombuffer(b"".join(one.tobytes() for one in arrays.values()), np.uint8)
        path = self.path(run)
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            np.savez(file, data=data, json=json.dumps(others).encode())

    def load(self, run: Run) -> dict[str, Any]:
        """Return all of a run's variables."""
        with zipfile.ZipFile(self.path(run)) as archive:
            values = json.loads(bytes(_body(archive, "json")))
            data = _body(archive, "data")
        for name, dtype, shape in values.pop(_LISTED):
            array = values[name] = np.frombuffer(data, dtype, math.prod(shape)).reshape(shape)
            data = data[array.nbytes :]
        return values

    def load_scalars(self, run: Run) -> dict[str, Any]:
        """Return a run's single values, without reading its arrays."""
        with zipfile.ZipFile(self.path(run)) as archive:
            return json.loads(bytes(_body(archive, "json")))

    def shapes(self, run: Run) -> dict[str, list[int]]:
        """Return the shape of each of the run's arrays, none of which is read."""
        return {name: shape for name, _, shape in self.load_scalars(run)[_LISTED]}

    def has(self, run: Run) -> bool:
        """Return whether the run is there and passes its checksums."""
        try:
            with zipfile.ZipFile(self.path(run)) as archive:
                return "json.npy" in archive.namelist() and archive.testzip() is None
        except Exception:  # Damage to a zip's headers surfaces as many kinds of error.
            return False

    def files(self) -> Iterator[Path]:
        """List runs and half-written runs, but not what a file browser leaves."""
        patterns = ("*/[!.]*.npz", "*/.*.tmp")
        return (path for pattern in patterns for path in self.folder.glob(pattern))


def arrays_and_scalars(values: Mapping[str, Any]) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """Return a run's arrays in a form that bytes can hold, and apart from them its other values."""
    arrays = {
        name: one.astype(str) if one.dtype == object else one
        for name, one in values.items()
        if isinstance(one, np.ndarray)
    }
    return arrays, {name: value for name, value in values.items() if name not in arrays}


def _body(archive: zipfile.ZipFile, name: str) -> memoryview:
    """Return an array's bytes.

    After ten bytes, an .npy file's header runs to the end of the line.
    """
    content = archive.read(f"{name}.npy")
    return memoryview(content)[content.index(b"\n", 10) + 1 :]
