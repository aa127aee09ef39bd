"""`popsweep status`: what is done, missing, failed and damaged."""

from pathlib import Path

from analysis.errors import StoreError
from analysis.store import layout
from analysis.store.chunks import require_intact
from pipeline.commands.terminal import describe_failures, print_table, size_in_words
from pipeline.errors import UserError
from pipeline.storage.run_index import IndexedRuns
from pipeline.storage.runs import Run, RunStore
from pipeline.storage.sweep_folder import SweepFolder, runs_of_cells, sweep_folders
from sim.runtime.errors import counted, printable


def status(path: Path) -> int:
    """Print the state of each sweep under a path, and return the exit code."""
    if not path.is_dir():
        raise UserError(f"{path} is not a folder.")
    is_one = SweepFolder(path).is_sweep
    folders = [SweepFolder(path.resolve())] if is_one else sweep_folders(path)
    if not folders:
        print(f"No sweeps in {path}.")
        return 0
    store = RunStore(folders[0].path.parent)
    rows = [["sweep", "state", "cells", "done", "missing", "failed", "runs", "disk"]]
    remarks = []
    for folder in folders:
        try:
            row, problems = _inspect(folder, store)
        except StoreError as error:
            row = ["damaged", *"-----"]
            problems = [str(error)]
        rows.append([folder.path.name, *row, size_in_words(disk_used(folder.path))])
        remarks += [f"{folder.path.name}: {problem}" for problem in problems]
    print_table(rows)
    for remark in remarks:
        print(printable(" ".join(remark.splitlines())))
    if store.folder.exists():
        print(f"Shared runs in {store.folder}: {size_in_words(disk_used(store.folder))}")
    return 0


def disk_used(folder: Path) -> int:
    """Return the bytes that a folder's files take."""
    total = 0
    for path in folder.rglob("*"):
        try:
            total += path.stat().st_size
        except FileNotFoundError:  # A running sweep has just renamed it.
            continue
    return total


def _on_changed_runs(folder: SweepFolder, published: set[Run]) -> list[str]:
    """Return a sentence on the runs that the store's index no longer gives back, if any."""
    if not layout.written_variables(folder.results):  # It has no index.
        return []
    index = IndexedRuns(folder.results)
    length = index.length()  # Runs that were merged from older stores have no entries.
    listed = len(published) if length is None else length
    changed = listed - sum(1 for _ in index.sound(index.rows))
    if not changed:
        return []
    return [
        f"{counted(changed, 'run')} in {folder.results} cannot be reused, for damage or an edit; "
        "the sweep will compute them again."
    ]


def _inspect(folder: SweepFolder, store: RunStore) -> tuple[list[str], list[str]]:
    manifest = folder.read_manifest()
    problems = []
    published = set()
    if folder.results.exists():
        try:
            require_intact(folder.results)
            published = folder.published_runs()
            problems += _on_changed_runs(folder, published)
        except StoreError as error:
            problems.append(str(error))
    keys = [cell["key"] for cell in manifest["cells"]] or sorted({run.key for run in published})
    seeds = sorted({run.seed for run in published})
    runs = runs_of_cells(manifest) or {key: [Run(key, seed) for seed in seeds] for key in keys}
    wanted = {run for own in runs.values() for run in own}
    stored = {run for run in wanted if store.has(run)}
    damaged = [store.path(run) for run in sorted(wanted - stored) if store.path(run).exists()]
    problems += [f"{path} is damaged; the sweep will compute it again." for path in damaged]

    finished = stored | published
    failed_keys = {key for key, *_ in manifest["failures"]}
    counts = [sum(run in finished for run in runs[key]) for key in keys]
    failed = sum(key in failed_keys for key in keys)
    done = sum(
        n == len(runs[k]) and k not in failed_keys for k, n in zip(keys, counts, strict=True)
    )
    if folder.is_running:
        state = "running"
    elif problems or failed:
        state = "damaged" if problems else "failed"
    else:
        is_whole = published and published == wanted and (folder.path / layout.REPORT).exists()
        state = "complete" if is_whole else "unfinished"
    overrides = {cell["key"]: cell["overrides"] for cell in manifest["cells"]}
    cells = [len(keys), done, len(keys) - done - failed, failed]
    row = [state, *map(str, cells), f"{sum(counts)}/{sum(len(runs[key]) for key in keys)}"]
    return row, problems + describe_failures(manifest["failures"], overrides)
