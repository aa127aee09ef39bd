"""A sweep's folder: its lock, its manifest, and the swap that publishes new results."""

import json
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from analysis.errors import StoreError
from analysis.store.atomic import write_text
from analysis.store.chunks import read_small
from analysis.store.derived import discard_derived
from analysis.store.layout import (
    ANSWER,
    CONTENTS,
    OWN,
    RECIPE,
    REPORT,
    RESULTS,
    read_attributes,
    sweep_folder_of,
    written_variables,
)
from analysis.store.resaved import array_names
from pipeline.errors import UserError
from pipeline.storage.runs import Run
from sim.runtime.fingerprint.survey import version_of
from sim.runtime.notes import say

MANIFEST = "sweep.json"
REPLACED = ".replaced"


def output_lock(output: Path) -> FileLock:
    """Return the lock of the output folder.

    It is held to change a manifest and to clean, so that no run is removed just as it is wanted.
    """
    return FileLock(output / ".lock")


def sweep_folders(output: Path) -> list["SweepFolder"]:
    """Return the sweeps in an output folder."""
    folders = (SweepFolder(path) for path in sorted(output.glob("[!.]*")) if path.is_dir())
    return [folder for folder in folders if folder.is_sweep]


@contextmanager
def left_unchanged(paths: Sequence[Path]) -> Iterator[None]:
    """Refuse what the block has read if a sweep has replaced one of these stores meanwhile.

    No lock is taken, since the folders may be someone else's, or read-only.
    """
    stores = [sweep_folder_of(path) / RESULTS for path in paths]
    for store in stores:
        read_attributes(store)  # This names the cause if there is no such store.
    versions = list(map(version_of, stores))
    yield
    for store, version in zip(stores, versions, strict=True):
        if version_of(store) != version:
            raise UserError(
                f"{store} changed while it was read, so nothing was written. Try again."
            )


@dataclass(frozen=True)
class SweepFolder:
    """The folder of one sweep, with its manifest, store and lock."""

    path: Path

    @property
    def results(self) -> Path:
        """Return the path of the store."""
        return self.path / RESULTS

    @property
    def work(self) -> Path:
        """Return the folder for files that are needed only while the sweep runs."""
        return self.path / ".work"

    @property
    def is_sweep(self) -> bool:
        """Return whether a sweep was started or stored here."""
        return (self.path / MANIFEST).exists() or self.results.exists()

    @property
    def _lock_file(self) -> Path:
        return self.path / ".lock"

    @property
    def is_running(self) -> bool:
        """Return whether some process holds the folder's lock."""
        if not self.work.exists():
            return False
        try:
            with FileLock(self._lock_file, timeout=0):
                return False
        except OSError as error:
            return isinstance(error, Timeout)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder's lock, so that it has one writer at a time.

        The system frees the lock if its holder dies.
        """
        lock = FileLock(self._lock_file)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            say(f"Waiting for another popsweep in {self.path} ...")
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    def require_ours(self) -> None:
        """Refuse a folder of the user's in which a sweep would replace a file."""
        if self.is_sweep or not any(self.path.glob("[!.]*")):
            return
        from analysis.sections import table_names

        if any((self.path / name).exists() for name in (REPORT, ANSWER, *table_names())):
            raise UserError(f"{self.path} holds files that no sweep made. Choose another name.")

    def read_manifest(self) -> dict[str, Any]:
        """Return what was last asked for: `cells`, `seeds`, `failures`, and runs `also` wanted."""
        manifest: dict[str, Any] = {"cells": [], "seeds": [], "failures": [], "also": {}}
        try:
            return manifest | json.loads((self.path / MANIFEST).read_bytes())
        except FileNotFoundError:
            return manifest
        except (ValueError, TypeError):
            raise StoreError(f"{self.path / MANIFEST} is damaged. Run its sweep again.") from None

    def write_manifest(self, manifest: dict[str, Any]) -> None:
        """Record what the sweep has been asked for."""
        with output_lock(self.path.parent):
            write_text(self.path / MANIFEST, json.dumps(manifest))

    def published_runs(self) -> set[Run]:
        """Return the runs that the store holds."""
        if not self.results.exists():
            return set()
        keys, seeds, done = (read_small(self.results, name) for name in ("key", "seed", "done"))
        return {Run(keys[i], int(seeds[j])) for i, j in zip(*done.nonzero(), strict=True)}

    def holds_no_more_than(self, runs: set[Run]) -> bool:
        """Return whether the store has nothing but these runs, and no variable of the user's."""
        try:
            added = set(array_names(self.results)).difference(written_variables(self.results))
            return not added and self.published_runs() <= runs
        except StoreError:
            return False

    def publish(self, store: Path, keep_old: bool) -> Path | None:
        """Swap in a finished store. Return where the old one went, if it is kept."""
        discard_derived(self.path)
        kept = None
        if self.results.exists():
            if keep_old:
                kept = self.path.parent / REPLACED / f"{self.path.name}-{secrets.token_hex(3)}"
                kept.mkdir(parents=True)
                for own in self.path.glob(OWN):  # The values of own metrics belong to the old runs.
                    shutil.copy(own, kept)
                for recipe in self.path.glob(f"{RECIPE}/{CONTENTS}"):
                    shutil.copytree(recipe.parent, kept / RECIPE)
            self.results.rename((kept or store.parent) / RESULTS)
        store.rename(self.results)
        return kept

    def clear_work(self) -> None:
        """Remove what a sweep leaves behind when it is cut short."""
        shutil.rmtree(self.work, ignore_errors=True)
        for leftover in [*self.path.glob(".*.tmp"), *self.path.glob("figures/.*.tmp")]:
            leftover.unlink()


def runs_of_cells(manifest: dict[str, Any]) -> dict[str, list[Run]]:
    """Return the runs by each cell's key.

    Precision gives some cells more seeds than the manifest's, and a merge lists each cell's own.
    """
    # Up to format 3, a manifest could list the seed −1, which stood for the mean field.
    runs = {}
    seeds = [seed for seed in manifest["seeds"] if seed >= 0]
    for cell in manifest["cells"]:
        more = (seeds[-1] + 1 + step for step in range(cell.get("more_seeds", 0)))
        runs[cell["key"]] = [Run(cell["key"], seed) for seed in [*cell.get("seeds", seeds), *more]]
    return runs


def planned_runs(manifest: dict[str, Any]) -> set[Run]:
    """Return every run that a manifest asks for."""
    aside = {Run(key, seed) for key, seeds in manifest["also"].items() for seed in seeds}
    return aside.union(*runs_of_cells(manifest).values())


def runs_under_way(output: Path, but: SweepFolder | None = None) -> set[Run]:
    """Return every run that is asked for by a sweep which is running, or was cut short."""
    unfinished = (one for one in sweep_folders(output) if one != but and one.work.exists())
    return set().union(*(planned_runs(folder.read_manifest()) for folder in unfinished))
