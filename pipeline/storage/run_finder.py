"""Find a sweep's runs wherever they are: in its own store, in files, or in other sweeps' stores.

A run is a file from when it is computed until a store holds it. The sweep's own store is read where
it lies, since the sweep holds its lock. Any other may be replaced at any moment, so a run that is
found there becomes a file again.
"""

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from analysis.errors import StoreError
from analysis.store.layout import RESULTS
from pipeline.storage.run_index import IndexedRuns
from pipeline.storage.runs import Run, RunStore
from pipeline.storage.sweep_folder import REPLACED, SweepFolder, output_lock, runs_under_way

Check = Callable[[Run, RunStore | IndexedRuns], bool]
"""Given a run and where it was found, this says whether the run will do."""


class RunFinder:
    """The runs that one sweep can draw on."""

    def __init__(self, folder: SweepFolder) -> None:
        self._folder = folder
        self.files = RunStore(folder.path.parent)
        self.in_own_store: set[Run] = set()
        """The runs that the sweep's own store has been seen to give back."""
        self._opened: dict[tuple[Path, int], IndexedRuns] = {}
        self.look_again()

    def look_again(self) -> None:
        """Take up the stores as they are now. Call it once the sweep's own may have changed."""
        self._own = IndexedRuns(self._folder.results)
        self.in_own_store.clear()
        self._others = self._other_stores()

    def _other_stores(self) -> list[IndexedRuns]:
        output = self.files.output
        stores = [*output.glob(f"[!.]*/{RESULTS}"), *output.glob(f"{REPLACED}/*/{RESULTS}")]
        found = []
        for store in sorted(set(stores) - {self._folder.results}):
            with suppress(OSError):  # Another sweep has just moved it.
                version = store, store.stat().st_mtime_ns
                found.append(self._opened.setdefault(version, IndexedRuns(store)))
        return found

    def is_listed(self, run: Run) -> bool:
        """Return whether the run seems to be stored. Nothing is read of a run in a store."""
        stores = [self._own, *self._others]
        return any(run in store.rows for store in stores) or self.files.has(run)

    def gather(self, runs: Collection[Run], will_do: Check) -> set[Run]:
        """Return the runs that are stored, sound and will do. They can be loaded from now on.

        A file that will not do is removed.
        """
        found = {run for run, _ in self._own.sound(runs) if will_do(run, self._own)}
        self.in_own_store |= found
        for run in runs:
            if run in found or not self.files.has(run):
                continue
            if will_do(run, self.files):
                found.add(run)
            else:
                self.files.path(run).unlink(missing_ok=True)
        missing = set(runs) - found
        if not missing:
            return found
        self._others = self._other_stores()  # Files leave only after their store is there.
        for store in self._others:
            for run, values in store.sound(missing - found):
                if will_do(run, store):
                    self.files.save(run, values)
                    found.add(run)
        return found

    def load(self, run: Run) -> dict[str, Any]:
        """Return all the variables of a run that was gathered or computed."""
        return (self._own if run in self.in_own_store else self.files).load(run)

    def load_scalars(self, run: Run) -> dict[str, Any]:
        """Return its single values, without reading its arrays."""
        return (self._own if run in self.in_own_store else self.files).load_scalars(run)

    def unpack_own_store(self, is_kept: bool) -> None:
        """Make files of the runs in the sweep's own store, which is about to be replaced.

        If that store `is_kept` elsewhere, only the runs that this sweep has gathered need files.
        """
        for run, values in self._own.sound(self.in_own_store if is_kept else self._own.rows):
            if not self.files.has(run):
                self.files.save(run, values)
        self.in_own_store.clear()

    def drop_files_in_own_store(self) -> None:
        """Remove the file of each run that the sweep's own store gives back bit for bit."""
        twice = stored_twice(self._own, self.files)
        self.in_own_store |= twice
        with output_lock(self.files.output), suppress(StoreError):
            # Another sweep lists what it needs under this lock, and only then looks for it.
            needed = runs_under_way(self.files.output, but=self._folder)
            _remove(self.files, twice - needed, busy_keys={run.key for run in needed})


def stored_twice(store: IndexedRuns, files: RunStore) -> set[Run]:
    """Return the runs that have a file, although the store gives them back."""
    with_files = (run for run in store.rows if files.path(run).exists())
    return {run for run, _ in store.sound(with_files)}


def _remove(files: RunStore, runs: Iterable[Run], busy_keys: Collection[str]) -> None:
    folders = set()
    for run in runs:
        files.path(run).unlink(missing_ok=True)
        if run.key not in busy_keys:
            folders.add(files.path(run).parent)
    for folder in folders:
        with suppress(OSError):  # It holds other seeds.
            folder.rmdir()
