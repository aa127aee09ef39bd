"""What runs inside a Hydra job."""

import errno
import json
import os
import threading
import time
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from pipeline.config import builder
from pipeline.config.plugins import describe_exception
from pipeline.storage.runs import MEAN_FIELD, Run, RunStore
from sim.engine.driver import run as simulate
from sim.theory.mean_field import solve_mean_field

STARTED, DONE, FAILED = "started", "done", "failed"
DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class Job:
    """Hydra's task function. It works through blocks of runs, and logs each in a journal."""

    folder: Path
    """Holds this launch's order of work, claims and journals."""

    def __call__(self, config: Any) -> None:
        order = json.loads((self.folder / "order.json").read_text())
        store = RunStore(Path(order["output"]))

        @lru_cache(maxsize=256)
        def model_for(key: str) -> Any:
            built = builder.build(order["configs"][key], order["folders"])
            if built.key != key:
                raise ValueError("the source or an input file changed after the sweep began")
            return built.model

        with (self.folder / f"{config.job}.journal").open("a", buffering=1) as journal:
            for run in self._my_runs(order, config.job):
                journal.write(json.dumps([STARTED, *run, ""]) + "\n")
                try:
                    model = model_for(run.key)
                    is_ode, began = run.seed == MEAN_FIELD, time.perf_counter()
                    values = solve_mean_field(model) if is_ode else simulate(model, run.seed)
                    outcome = [DONE, *run, time.perf_counter() - began]
                    store.save(run, values | {"provenance": order["provenance"]})
                except Exception as error:
                    if isinstance(error, OSError) and error.errno in DISK_FULL:
                        raise
                    outcome = [FAILED, *run, describe_exception(error)]
                journal.write(json.dumps(outcome) + "\n")

    def _my_runs(self, order: dict[str, Any], job: int) -> Any:
        """Either the block with this job's number, or every block that no other job has taken."""
        if not order["shared"]:
            yield from (Run(*run) for run in order["blocks"][job])
            return
        for number, block in enumerate(order["blocks"]):
            try:
                (self.folder / f"{number}.claim").touch(exist_ok=False)
            except FileExistsError:
                continue
            yield from (Run(*run) for run in block)


def follow_parent(parent: int) -> None:
    """Die with the parent process, even if it is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
