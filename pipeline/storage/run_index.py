"""The index by which a sweep's store gives its runs back, so that they need no files of their own.

The store's arrays already hold nearly all of a run. Its entry in the index says where they lie,
holds the little that is left, and has a digest of the whole. A run counts only if it comes back
with that digest, so damage or an edit costs a new run and never gives a wrong one.
"""

import base64
import hashlib
import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from analysis.store.chunks import chunk_indices, read_chunk
from analysis.store.layout import RUNS, read_json
from pipeline.storage.runs import Run, arrays_and_scalars
from pipeline.storage.zarr_writer import ZarrWriter
from sim.plan.variables import sample_times
from sim.runtime.locking import cached_property

_ENTRIES_PER_CHUNK = 500
_MOST_BYTES_UNPLACED = 250_000
"""A larger run of which the store has no part, such as a big designed network, keeps its file."""
_DAMAGE = (OSError, ValueError, LookupError, TypeError)
"""What reading an entry raises if the store is damaged, or is not as it was written."""


class Placement(NamedTuple):
    """Where a run's arrays lie in a store. Only `place` depends on the sweep's other cells."""

    place: dict[str, int]
    """Its position along `cell`, and along `seed` if it has one."""
    sampling: tuple[int, int]
    """Its horizon and its `record_every`, which give its sample times."""
    labels: dict[str, list[str]]
    """Its own labels along dimensions such as `kind`."""
    indexes: dict[str, str]
    """For each array whose values are places along such a dimension, this names the dimension."""


class IndexWriter:
    """Writes the index, a chunk at a time."""

    def __init__(self, writer: ZarrWriter) -> None:
        self._writer = writer
        self.runs: dict[Run, None] = {}
        """The runs so far, in the order of their entries."""
        self._waiting: list[str] = []
        self._entries = writer.create_in_index("entry", object, 0, _ENTRIES_PER_CHUNK)

    def add(
        self,
        run: Run,
        values: Mapping[str, Any],
        placement: Placement | None = None,
        placed: Collection[str] = (),
    ) -> None:
        """Enter a run, of whose arrays the store holds those that are `placed`."""
        arrays, scalars = arrays_and_scalars(values)
        is_too_large = sum(one.nbytes for one in arrays.values()) > _MOST_BYTES_UNPLACED
        if run in self.runs or (is_too_large and not placement):
            return
        listed = []
        for name, array in arrays.items():
            data = None if name in placed else base64.b64encode(array.tobytes()).decode()
            listed.append([name, array.dtype.str, array.shape, data])
        entry = {"scalars": scalars, "arrays": listed, "digest": _digest(run, arrays, scalars)}
        self.add_entry(run, entry | (placement._asdict() if placement else {}))

    def add_entry(self, run: Run, entry: Mapping[str, Any]) -> None:
        """Enter a run whose entry is ready."""
        self.runs[run] = None
        self._waiting.append(json.dumps(entry))
        if len(self._waiting) == _ENTRIES_PER_CHUNK:
            self._flush()

    def _flush(self) -> None:
        if self._waiting:
            self._entries.append(np.array(self._waiting, object))
        self._waiting.clear()

    def finish(self) -> None:
        """Write the last entries, and the key and the seed of each."""
        self._flush()
        keys = np.array([run.key for run in self.runs], object)
        seeds = np.array([run.seed for run in self.runs], np.int64)
        for name, values in {"key": keys, "seed": seeds}.items():
            array = self._writer.create_in_index(name, values.dtype, len(values), len(values) or 1)
            array[...] = values


class IndexedRuns:
    """The runs in one store. A store that is absent, or that has no sound index, has none."""

    def __init__(self, store: Path) -> None:
        self._store = store
        self._metadata: dict[str, dict[str, Any]] = {}
        self._blocks: dict[str, tuple[tuple[int, ...], np.ndarray]] = {}
        """The block of each array that was read last, with its place."""

    @cached_property
    def rows(self) -> dict[Run, int]:
        """Return the runs that the index lists, each with the number of its entry."""
        with suppress(*_DAMAGE):
            keys = self._at(f"{RUNS}/key", ()).tolist()
            seeds = self._at(f"{RUNS}/seed", ()).tolist()
            if all(re.fullmatch("[0-9a-f]+", key) for key in set(keys)):  # They name files.
                return {run: row for row, run in enumerate(map(Run, keys, seeds))}
        return {}

    def among(self, runs: Iterable[Run]) -> list[Run]:
        """Return those of the runs that are listed, in the order that is quickest to read."""
        return sorted((run for run in runs if run in self.rows), key=self.rows.__getitem__)

    def sound(self, runs: Iterable[Run]) -> Iterator[tuple[Run, dict[str, Any]]]:
        """Yield those of the runs that come back as they were stored, each with its values."""
        for run in self.among(runs):
            try:
                values = self.load(run)
            except _DAMAGE:
                continue
            yield run, values

    def entry(self, run: Run) -> dict[str, Any]:
        """Return what the index has on a run."""
        return json.loads(self._at(f"{RUNS}/entry", (self.rows[run],)))

    def load_scalars(self, run: Run) -> dict[str, Any]:
        """Return a run's single values, without reading its arrays."""
        return self.entry(run)["scalars"]

    def load(self, run: Run) -> dict[str, Any]:
        """Return all of a run's variables, or raise ValueError if they are not those stored."""
        return self._values_of(run, self.entry(run))

    def gives_back(self, run: Run, entry: dict[str, Any]) -> bool:
        """Return whether the store's arrays give the run back by this entry."""
        with suppress(*_DAMAGE):
            return bool(self._values_of(run, entry))
        return False

    def length(self) -> int | None:
        """Return how many entries the index was written with, or None if that cannot be read."""
        with suppress(*_DAMAGE):
            return self._about(f"{RUNS}/entry")["shape"][0]
        return None

    def _values_of(self, run: Run, entry: dict[str, Any]) -> dict[str, Any]:
        arrays = {}
        for name, dtype, shape, data in entry["arrays"]:
            if data is None:
                arrays[name] = self._without_padding(name, shape, entry).astype(dtype)
            else:
                arrays[name] = np.frombuffer(base64.b64decode(data), dtype).reshape(shape)
        if _digest(run, arrays, entry["scalars"]) != entry["digest"]:
            raise ValueError(f"{self._store} has changed since it was written.")
        return entry["scalars"] | arrays

    def _without_padding(self, name: str, shape: list[int], entry: dict[str, Any]) -> np.ndarray:
        """Return one array of a run. This undoes what `Stacker` does."""
        place = tuple(entry["place"].values())
        value = self._at(name, place)
        dims = self._about(name)["_ARRAY_DIMENSIONS"][len(place) :]
        for axis, (dim, size) in enumerate(zip(dims, shape, strict=True)):
            if dim in entry["labels"]:
                value = value.take(self._places_of(entry["labels"][dim], dim), axis)
            elif dim == "time" and size != value.shape[axis]:
                times = sample_times(*entry["sampling"])
                value = value.take(np.searchsorted(self._at("time", ()), times), axis)
        value = value[tuple(map(slice, shape))]
        if name not in entry["indexes"]:
            return value
        dim = entry["indexes"][name]
        places = self._places_of(entry["labels"][dim], dim)
        own_place = np.zeros(max(places) + 1, int)
        own_place[places] = np.arange(len(places))
        return own_place[value]

    def _places_of(self, labels: list[str], dim: str) -> list[int]:
        return list(map(self._at(dim, ()).tolist().index, labels))

    def _about(self, name: str) -> dict[str, Any]:
        """Return an array's metadata and attributes."""
        if name not in self._metadata:
            folder = self._store / name
            self._metadata[name] = read_json(folder / ".zattrs") | read_json(folder / ".zarray")
        return self._metadata[name]

    def _at(self, name: str, place: tuple[int, ...]) -> Any:
        """Return what an array has at this place along its first dimensions."""
        pairs = list(zip(place, self._about(name)["chunks"], strict=False))
        block = tuple(at // step for at, step in pairs)
        if name not in self._blocks or self._blocks[name][0] != block:
            self._blocks[name] = block, self._read_block(name, block)
        return self._blocks[name][1][tuple(at % step for at, step in pairs)]

    def _read_block(self, name: str, block: tuple[int, ...]) -> np.ndarray:
        """Return all the chunks that lie at this place along the first dimensions, as one array."""
        array = self._about(name)
        steps = array["chunks"]
        shape = [*steps[: len(block)], *array["shape"][len(block) :]]
        blank = {"f": np.nan, "O": ""}.get(np.dtype(array["dtype"]).kind, 0)
        whole = np.full(shape, blank, array["dtype"])
        for index in chunk_indices({"shape": shape, "chunks": steps}):
            pairs = zip(index, steps, strict=True)
            part = whole[tuple(slice(number * step, (number + 1) * step) for number, step in pairs)]
            # xarray leaves out a chunk that is all blank. The digest shows if it was not.
            with suppress(ValueError):
                chunk = read_chunk(self._store, name, array, (*block, *index[len(block) :]))
                part[...] = chunk[tuple(map(slice, part.shape))]
        return whole


def _digest(run: Run, arrays: Mapping[str, np.ndarray], scalars: Mapping[str, Any]) -> str:
    digest = hashlib.sha256(json.dumps([run, scalars]).encode())
    for name, array in arrays.items():
        digest.update(f"{name} {array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()[:20]
