"""`popsweep verify`: simulate some runs again from the stored config, and compare."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from analysis.store.dataset import open_store
from pipeline.commands.agreement import StoredCell
from pipeline.config import builder
from pipeline.errors import UserError
from pipeline.storage.provenance import arithmetic_differences
from sim.engine.driver import run
from sim.runtime.errors import printable
from sim.runtime.fingerprint.call import one_call


@one_call()
def verify(folder: Path, sample: int) -> int:
    """Run stored cells again, compare the results, and return the exit code.

    This runs whatever the stored config names, plug-ins included.
    """
    sweep = open_store(folder)
    finished = np.argwhere(sweep.done.values)
    if sample < 1 or not len(finished):
        raise UserError(f"Nothing to verify: --sample is {sample}, of {len(finished)} runs.")
    picks = np.unique(np.linspace(0, len(finished) - 1, min(sample, len(finished))).round())
    chosen = finished[picks.astype(int)]
    identical = agreeing = 0
    for index in np.unique(chosen[:, 0]):
        cell, changes = _rebuild(sweep, index)
        for seed in sweep.seed.values[chosen[chosen[:, 0] == index, 1]].tolist():
            again = run(cell.plan, seed)
            differing = cell.unequal(seed, again)
            if not differing:
                verdict = "identical"
                identical = identical + 1
            elif not changes:
                verdict = f"DIFFERS in {', '.join(differing)}"
            else:
                differing = cell.implausible(seed, again)
                verdict = f"DIFFERS in {', '.join(differing)}" if differing else "agrees"
                verdict += f", checked against {len(cell.fresh)} fresh seeds"
                verdict += f" (made with another {', '.join(changes)})"
                agreeing += not differing
            print(printable(f"{sweep.label.values[index]}, seed {seed}: {verdict}"))
    print(f"{identical} of {len(picks)} runs reproduced bit for bit.")
    if agreeing:
        print(f"{agreeing} of {len(picks)} runs agree in distribution with fresh seeds.")
    return int(identical + agreeing < len(picks))


def _rebuild(sweep: xr.Dataset, index: int) -> tuple[StoredCell, list[str]]:
    """Return the cell, and whatever has changed since its runs were made."""
    stored = sweep.isel(cell=index)
    folders = [str(Path.cwd()), *json.loads(sweep.attrs["search_folders"])]
    built = builder.build(json.loads(stored.config.item()), folders)
    builder.check(built.plan)
    made_by = json.loads(sweep.attrs["runs_made_by"])
    changes = list(dict.fromkeys(c for one in made_by for c in arithmetic_differences(one)))
    if built.key != stored.key.item() and "source" not in changes:
        changes.append("plug-in, input file or config")
    return StoredCell(stored, built.plan), changes
