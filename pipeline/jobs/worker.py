"""What runs inside a Hydra job."""

import errno
import itertools
import json
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from pipeline.config import builder
from pipeline.config.plugins import describe_exception, receiving_live
from pipeline.errors import UserError
from pipeline.jobs.theory import compute
from pipeline.storage.runs import LINKS, MEAN_FIELD, Run, RunStore
from sim.compiler.fingerprint import snapshot
from sim.errors import remarks_to
from sim.plan.networks import links_digest

STARTED, DONE, FAILED = "started", "done", "failed"
OUT_OF_TIME, REMARK, DIFFERS = "out of time", "remark", "differs"
ORDER, LIVE = "order.jsonl", "live.pickle"
"""The order has a line for the whole launch, and then one for each block of runs."""
DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
Log = Callable[[str, Sequence[Any], Any], None]


@dataclass(frozen=True)
class Job:
    """Hydra's task function. It works through blocks of runs, and logs each in a journal."""

    folder: Path
    """Holds this launch's order of work, claims and journals."""

    def __call__(self, config: Any) -> None:
        self.work(config.job)

    def work(self, job: int) -> None:
        with (self.folder / ORDER).open() as lines, _journal(self.folder / f"{job}.journal") as log:
            order = json.loads(next(lines))
            with snapshot(order["snapshot"]), receiving_live(self.folder / LIVE, order["folders"]):
                for line in self._my_blocks(lines, order["shared"], job):
                    runs, configs = json.loads(line)
                    _work_through([Run(*run) for run in runs], configs, order, log)

    def _my_blocks(self, lines: Iterator[str], is_shared: bool, job: int) -> Iterator[str]:
        """Either the block with this job's number, or every block that no other job has taken."""
        if not is_shared:
            yield from itertools.islice(lines, job, job + 1)
            return
        for number, line in enumerate(lines):
            try:
                (self.folder / f"{number}.claim").touch(exist_ok=False)
            except FileExistsError:
                continue
            yield line


def _work_through(runs: list[Run], configs: Any, order: dict[str, Any], log: Log) -> None:
    store = RunStore(Path(order["output"]))

    @lru_cache(maxsize=1)
    def model_for(key: str) -> Any:
        """None unless it is here what it was in the parent."""
        with suppress(UserError):
            built = builder.build(configs[key], order["folders"])
            return built.plan if built.key == key.partition("-")[0] else None
        return None

    def produce(run: Run) -> tuple[str, Any]:
        try:
            if (plan := model_for(run.key)) is None:
                return DIFFERS, ""
            began = time.perf_counter()
            values = compute(plan, run)
            seconds = time.perf_counter() - began
            links = "" if run.seed == MEAN_FIELD else links_digest(plan, run.seed)
            store.save(run, values | {"provenance": order["provenance"], LINKS: links})
        except Exception as error:
            if isinstance(error, OSError) and error.errno in DISK_FULL:
                raise
            return FAILED, describe_exception(error)
        return DONE, seconds

    time_is_up = _heed_time_limit(log, runs) if order["on_slurm"] else []
    for run in runs:
        if order["on_slurm"] and store.has(run):  # The job has been requeued.
            log(DONE, run, 0.0)
            continue
        log(STARTED, run, "")
        state, detail = produce(run)
        log(state, run, detail)
        if time_is_up:
            break


@contextmanager
def _journal(path: Path) -> Iterator[Log]:
    with path.open("ab", buffering=0) as file:

        def log(state: str, run: Sequence[Any], detail: Any) -> None:
            # The first line end closes whatever a killed forerunner of this job left unfinished.
            file.write(f"\n{json.dumps([state, *run, detail])}\n".encode())

        with remarks_to(lambda remark: log(REMARK, ("", 0), remark)):
            yield log


def _heed_time_limit(log: Log, runs: list[Run]) -> list[bool]:
    """Take over submitit's warning signal, which would otherwise fail the run under way."""
    warnings: list[bool] = []

    def note(*_: Any) -> None:
        warnings.append(True)
        for run in runs:
            log(OUT_OF_TIME, run, "")

    signal.signal(signal.Signals[f"SIG{os.environ.get('SUBMITIT_PREEMPT_SIGNAL', 'USR2')}"], note)
    return warnings


def follow_parent(parent: int, *_: object) -> None:
    """Die with the parent process, even if it is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
