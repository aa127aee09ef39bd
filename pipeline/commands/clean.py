"""`popsweep clean`: remove the runs that no sweep refers to."""

import itertools
import shutil
from pathlib import Path

from analysis.errors import StoreError
from pipeline.commands.status import disk_used
from pipeline.commands.terminal import size_in_words
from pipeline.errors import UserError
from pipeline.storage.run_finder import stored_twice
from pipeline.storage.run_index import IndexedRuns
from pipeline.storage.runs import RunStore
from pipeline.storage.sweep_folder import (
    REPLACED,
    SweepFolder,
    output_lock,
    planned_runs,
    runs_under_way,
    sweep_folders,
)


def clean(output: Path, dry_run: bool, replaced: bool) -> int:
    """Remove the stored runs that no sweep needs, and return the exit code."""
    store = RunStore(output)
    if not (store.folder.is_dir() or sweep_folders(output)):
        hint = " Give the folder above it." if SweepFolder(output).is_sweep else ""
        raise UserError(f"{output} holds no runs.{hint}")
    with output_lock(output):
        unused = _unused(store)
        for folder, files in itertools.groupby(unused, lambda path: path.parent):
            print(f"{folder}: {' '.join(path.name for path in files)}")
        size = size_in_words(sum(path.stat().st_size for path in unused))
        if not dry_run:
            for path in unused:
                path.unlink()
            for folder in {path.parent for path in unused}:
                if not any(folder.iterdir()) and not _is_busy(output):
                    folder.rmdir()
    print(f"{'Would remove' if dry_run else 'Removed'} {len(unused)} runs, {size}.")
    for earlier in sorted(path for path in (output / REPLACED).glob("*") if path.is_dir()):
        described = f"{earlier} ({size_in_words(disk_used(earlier))})"
        if not replaced:
            print(f"Kept the replaced results {described}. --replaced removes them too.")
            continue
        print(f"{'Would remove' if dry_run else 'Removing'} {described}.")
        if not dry_run:
            earlier.unlink() if earlier.is_symlink() else shutil.rmtree(earlier)
    return 0


def _is_busy(output: Path) -> bool:
    return any(folder.is_running for folder in sweep_folders(output))


def _unused(store: RunStore) -> list[Path]:
    """Return the files of the runs that no sweep asks for, or that a store holds too."""
    wanted = set()
    twice = set()
    try:
        for folder in sweep_folders(store.output):
            wanted |= planned_runs(folder.read_manifest()) | folder.published_runs()
            twice |= stored_twice(IndexedRuns(folder.results), store)
        twice -= runs_under_way(store.output)
    except StoreError as error:
        raise UserError(f"Nothing removed: a sweep's runs are unknown. {error}") from None
    kept = {store.path(run) for run in wanted - twice}
    busy = _is_busy(store.output)
    # While a sweep runs, a temporary file is a run being written.
    files = (path for path in store.files() if not (busy and path.suffix == ".tmp"))
    return sorted(path for path in files if path not in kept)
