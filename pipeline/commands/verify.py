"""`popsweep verify`: simulate some runs again from the stored config, and compare."""

import json
import platform
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from analysis.store.dataset import open_store
from analysis.store.layout import sweep_folder_of
from pipeline.commands.agreement import StoredCell
from pipeline.commands.corrections import corrections_of
from pipeline.commands.present_files import PresentFiles
from pipeline.config import builder
from pipeline.errors import UserError
from pipeline.recipe_records import Origin, origins_of
from pipeline.storage.provenance import arithmetic_differences
from sim.engine.driver import run
from sim.runtime.errors import printable
from sim.runtime.fingerprint.call import one_call

_USUAL_SAMPLE = 5
_IDENTICAL = "reproduced bit for bit"
_ROUNDED = "agree with their seeds to rounding"
_PLAUSIBLE = "agree in distribution with fresh seeds"
_CORRECTED = "differ only in what has been corrected since, as the upgrade notes explain"
_DIFFERENT = "differ"


@one_call()
def verify(
    folder: Path, sample: int | None = None, strict: bool = False, from_recipe: bool = False
) -> int:
    """Run stored cells again, compare the results, and return the exit code.

    This runs whatever the stored config names, plug-ins included.
    """
    sweep = open_store(folder)
    seeds_of = _chosen_runs(sweep, sample, strict)
    origins = origins_of(sweep.attrs, sweep.sizes["cell"])
    distinct = {id(origin): origin for origin in origins}
    files = {
        number: PresentFiles(origin, sweep_folder_of(folder), from_recipe)
        for number, origin in distinct.items()
    }
    _say(*dict.fromkeys(line for own in files.values() for line in own.differences()))
    outcomes = Counter[str]()
    for number, present in files.items():
        with present.in_use():
            own = [cell for cell in seeds_of if id(origins[cell]) == number]
            cells = [_Cell(sweep, cell, origins[cell], present) for cell in own]
            _say(*dict.fromkeys(cell.doubt for cell in cells if cell.doubt))
            for cell in cells:
                outcomes.update(cell.check(seeds_of[cell.number]))
    return _sum_up(outcomes, int(sweep.done.sum()), strict)


def _chosen_runs(sweep: xr.Dataset, sample: int | None, strict: bool) -> dict[int, list[int]]:
    """Return the seeds to run again in each cell. They are spread evenly over the finished runs."""
    finished = np.argwhere(sweep.done.values)
    if sample is None:
        sample = len(finished) if strict else _USUAL_SAMPLE
    if sample < 1 or not len(finished):
        raise UserError(f"Nothing to verify: --sample is {sample}, of {len(finished)} runs.")
    picks = np.unique(np.linspace(0, len(finished) - 1, min(sample, len(finished))).round())
    seeds = sweep.seed.values.tolist()
    seeds_of: dict[int, list[int]] = {}
    for cell, place in finished[picks.astype(int)].tolist():
        seeds_of.setdefault(cell, []).append(seeds[place])
    return seeds_of


def _sum_up(outcomes: Counter[str], stored: int, strict: bool) -> int:
    checked = outcomes.total()
    for outcome in (_IDENTICAL, _ROUNDED, _PLAUSIBLE, _CORRECTED, _DIFFERENT):
        if outcomes[outcome] or outcome == _IDENTICAL:
            print(f"{outcomes[outcome]} of {checked} runs {outcome}.")
    if checked < stored:
        print(f"They are a sample of the store's {stored:,} runs.")
    if strict and outcomes[_IDENTICAL] < checked:
        print("FAILED, since --strict asks for every bit.")
        return 1
    return int(bool(outcomes[_DIFFERENT]))


def _say(*lines: str) -> None:
    for line in lines:
        print(printable(line))


class _Cell:
    """A cell of the store, built anew, with whatever has changed since its runs were made."""

    def __init__(self, sweep: xr.Dataset, number: int, origin: Origin, files: PresentFiles) -> None:
        self.number = number
        self._stored = sweep.isel(cell=number)
        config = json.loads(self._stored.config.item())
        files.require_all_of(config)
        relocated = files.relocated(config)
        built = builder.build(relocated, files.folders)
        builder.check(built.plan)
        self._plan = built.plan
        self._lacking = origin.lacking
        made_by = json.loads(sweep.attrs["runs_made_by"])
        self._changes = [*dict.fromkeys(c for one in made_by for c in arithmetic_differences(one))]
        self._corrections = corrections_of(built.plan, origin.version)
        self._is_edited = files.has_changed(config)
        self.doubt = ""
        """What else is to be said of the user's code and files before any run is compared."""

        # A key also changes with our source, with Python's bytecode and with a plug-in's paths.
        is_same_python = all(one["python"] == platform.python_version() for one in made_by)
        has_same_paths = _apart_from_the_graph(relocated) == _apart_from_the_graph(config)
        key_tells = is_same_python and origin.has_lasting_keys and has_same_paths
        if "source" in self._changes or not key_tells:
            if not origin.folder and (built.used.code or built.used.files):
                self.doubt = "This store has no digests of your files, so an edit may go unseen."
        elif built.key != self._stored.key.item() and not self._is_edited:
            self._is_edited = True
            self.doubt = "Your code, or something that it reads, differs from what made this store."

    def check(self, seeds: list[int]) -> Iterator[str]:
        """Run these seeds again, print a line on each, and yield their outcomes."""
        cell = StoredCell(self._stored, self._plan, self._lacking)
        for seed in seeds:
            outcome, verdict = self._judge(cell, seed, run(self._plan, seed))
            _say(f"{self._stored.label.item()}, seed {seed}: {verdict}")
            yield outcome

    def _judge(self, cell: StoredCell, seed: int, again: dict[str, Any]) -> tuple[str, str]:
        """Return a run's outcome, and the words for it."""
        unequal = cell.unequal(seed, again)
        if not unequal:
            return _IDENTICAL, "identical"
        if not (self._changes or self._is_edited):
            return _DIFFERENT, f"DIFFERS in {', '.join(unequal)}"
        beyond_rounding = cell.beyond_rounding(seed, again)
        for correction in self._corrections:
            if beyond_rounding and not correction.variables:
                return _CORRECTED, f"not compared, since the run was corrected. {correction.what}"
        excused = {name for one in self._corrections for name in one.variables}
        corrected = [name for name in beyond_rounding if name in excused]
        remark = f"; corrected since: {', '.join(corrected)}" if corrected else ""
        if corrected and excused.issuperset(unequal):
            return _CORRECTED, f"otherwise identical{remark}"

        if self._is_edited:
            # An edit may change the model by less than the seeds vary, so only its own seed counts.
            differing = [name for name in beyond_rounding if name not in excused]
            if differing:
                return _DIFFERENT, f"DIFFERS in {', '.join(differing)}, with your changed files"
            return _ROUNDED, f"agrees to rounding, with your changed files{remark}"
        differing = cell.implausible(seed, again, excused)
        how = f"checked against {len(cell.fresh)} fresh seeds"
        how += f" (made with another {', '.join(self._changes)}){remark}"
        if differing:
            return _DIFFERENT, f"DIFFERS in {', '.join(differing)}, {how}"
        return _PLAUSIBLE, f"agrees, {how}"


def _apart_from_the_graph(config: dict[str, Any]) -> dict[str, Any]:
    """Return a config without the path of its graph's file, which is no part of a key."""
    return config | {"graph": config["graph"] | {"path": None}}
