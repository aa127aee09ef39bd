"""`popsweep merge`: join stored sweeps by cells and by seeds, without simulating."""

import json
import tempfile
from collections.abc import Sequence
from pathlib import Path

from analysis import stages
from analysis.report.index import write_index
from analysis.store import layout
from analysis.store.atomic import write_text
from analysis.tables.comparison import version_differences
from pipeline.commands import outcome
from pipeline.commands.terminal import print_table
from pipeline.errors import UserError
from pipeline.merging.sources import Source
from pipeline.merging.store import Merge
from pipeline.recipe.joining import JoinedRecipe
from pipeline.storage.sweep_folder import MANIFEST, left_unchanged
from sim.runtime.errors import counted, printable
from sim.runtime.notes import say


def merge(paths: Sequence[Path], into: Path) -> int:
    """Write the merged sweep, with its tables, figures and report, and return the exit code."""
    _require_free(into, paths)
    into.parent.mkdir(parents=True, exist_ok=True)
    # The folder gets its name only when it is whole.
    with tempfile.TemporaryDirectory(dir=into.parent, prefix=".merging-") as scratch:
        draft = Path(scratch, into.resolve().name)
        with left_unchanged(paths):
            merged = Merge(list(map(Source, paths)))
            _say_if_versions_differ(merged.sources)
            recipe = JoinedRecipe([source.path for source in merged.sources])
            merged.write(draft / layout.RESULTS, draft.name, recipe.folders)
            recipe.write(draft, merged.seeds.tolist())
        _write_manifest(merged, draft)
        stages.draw(draft)
        draft.rename(into.resolve())
    if (into.parent / layout.INDEX).exists():
        write_index(into.parent)

    for note in merged.notes:
        say(f"Note: {note}")
    if any(one.role != "metric" for source in merged.sources for one in source.own.results):
        say("Note: to draw your own figures and tables, give `popsweep figures` your analysis.")
    outcome.show_ranking(into)
    runs = int(merged.done.sum())
    size = f"{counted(len(merged.cells), 'cell')} and {counted(runs, 'run')}"
    print(printable(f"{into} has {size}, from {len(paths)} sweeps."))
    return 0


def _require_free(into: Path, paths: Sequence[Path]) -> None:
    if len(paths) < 2:
        raise UserError("merge needs two sweeps or more.")
    for path in map(layout.sweep_folder_of, paths):
        if into.resolve().is_relative_to(path.resolve()):
            raise UserError(f"--into {into} would write into {path}, which is one of the sources.")
    if into.exists() and not (into.is_dir() and not any(into.iterdir())):
        raise UserError(f"--into {into} is there already. Name a new folder.")
    if into.resolve() == Path.cwd():
        raise UserError("--into is the current folder. Name a new one.")


def _say_if_versions_differ(sources: Sequence[Source]) -> None:
    rows = version_differences([source.sweep for source in sources])
    if rows:
        print("The sweeps differ in the versions that made them:")
        print_table([["", *(str(source.path) for source in sources)], *rows])
        print()


def _write_manifest(merged: Merge, folder: Path) -> None:
    """List each cell's own seeds, so that `status` misses none that were never asked for."""
    cells = []
    for (source, cell), planned in zip(merged.cells.firsts, merged.planned, strict=True):
        key = merged.sources[source].variables["key"].values[cell]
        cells.append({"key": key, "overrides": [], "seeds": merged.seeds[planned].tolist()})
    write_text(folder / MANIFEST, json.dumps({"cells": cells, "seeds": merged.seeds.tolist()}))
