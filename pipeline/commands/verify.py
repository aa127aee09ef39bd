"""`popsweep verify`: simulate some runs again from the stored config, and compare."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from analysis import open_sweep
from pipeline.commands.terminal import printable
from pipeline.config import builder
from pipeline.errors import UserError
from sim.engine.driver import run
from sim.variables import VARIABLES, sample_times


def verify(folder: Path, sample: int) -> int:
    """This runs whatever the stored config names, plug-ins included."""
    sweep = open_sweep(folder)
    finished = np.argwhere(sweep.done.values)
    if sample < 1 or not len(finished):
        raise UserError(f"Nothing to verify: --sample is {sample}, of {len(finished)} runs.")
    folders = [str(Path.cwd()), *json.loads(sweep.attrs["search_folders"])]
    picks = np.unique(np.linspace(0, len(finished) - 1, min(sample, len(finished))).round())
    failures = 0
    for cell, seed in finished[picks.astype(int)]:
        stored = sweep.isel(cell=cell, seed=seed)
        model, _, key = builder.build(json.loads(stored.config.item()), folders)
        builder.check(model)
        fresh = run(model, int(stored.seed))
        stored = stored.sel(time=sample_times(model.horizon, model.record_every))
        stored = stored.isel(dict.fromkeys(["task", "strategy"], slice(model.game.strategies)))
        differing = [
            name for name in VARIABLES if name in stored and not _same(stored[name], fresh[name])
        ]
        verdict = f"DIFFERS in {', '.join(differing)}" if differing else "identical"
        if key != stored.key.item():
            verdict += " (the source or an input file has changed since)"
        print(printable(f"{stored.label.item()}, seed {int(stored.seed)}: {verdict}"))
        failures += bool(differing)
    print(f"{len(picks) - failures} of {len(picks)} runs reproduced bit for bit.")
    return int(failures > 0)


def _same(stored: Any, fresh: Any) -> bool:
    if isinstance(fresh, str):
        return bool(stored.values == fresh)
    return np.array_equal(stored.values, fresh, equal_nan=True)
