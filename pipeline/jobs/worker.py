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
from pipeline.config.own_function import OwnFunction
from pipeline.config.plugins import describe_exception, receiving_live
from pipeline.errors import UserError
from pipeline.jobs import measuring
from pipeline.jobs.tasks import narrowed_with_key
from pipeline.storage.runs import LINKS, Run, RunStore
from sim.api.entry import notes_of
from sim.api.studies.base import STUDIES, Study
from sim.engine.driver import run as simulate
from sim.plan.networks import links_digest
from sim.plan.plan import Plan
from sim.runtime.fingerprint.call import one_call
from sim.runtime.notes import notes_to

STARTED = "started"
DONE = "done"
FAILED = "failed"
OUT_OF_TIME = "out of time"
REMARK = "remark"
DIFFERS = "differs"
ORDER = "order.jsonl"
"""The order has a line for the whole launch, and then one for each block of runs."""
LIVE = "live.pickle"
METRICS = "metrics.pickle"
DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PLANS_KEPT = 64
"""A block runs each of its cells on one seed's network, and then each on the next."""
Log = Callable[[str, Sequence[Any], Any], None]


@dataclass(frozen=True)
class Job:
    """Hydra's task function. It works through blocks of runs, and logs each in a journal."""

    folder: Path
    """Holds this launch's order of work, claims and journals."""

    def __call__(self, config: Any) -> None:
        self.work(config.job)

    def work(self, job: int, metrics: list[OwnFunction] | None = None) -> None:
        """Make the runs that fall to the job with this number.

        The command's own process gives the `metrics` that it has, and any other reads them.
        """
        with (self.folder / ORDER).open() as lines, _journal(self.folder / f"{job}.journal") as log:
            order = json.loads(next(lines))
            with one_call(order["call"]), receiving_live(self.folder / LIVE, order["folders"]):
                if order["metrics"] and metrics is None:
                    metrics = measuring.receive_metrics(self.folder / METRICS, order)
                for line in self._my_blocks(lines, order["shared"], job):
                    runs, tasks = json.loads(line)
                    _work_through([Run(*run) for run in runs], tasks, order, log, metrics)

    def _my_blocks(self, lines: Iterator[str], is_shared: bool, job: int) -> Iterator[str]:
        """Yield the block with this job's number, or else every block that is not yet taken."""
        if not is_shared:
            yield from itertools.islice(lines, job, job + 1)
            return
        for number, line in enumerate(lines):
            try:
                (self.folder / f"{number}.claim").touch(exist_ok=False)
            except FileExistsError:
                continue
            yield line


def _work_through(
    runs: list[Run], tasks: Any, order: dict[str, Any], log: Log, metrics: list[OwnFunction] | None
) -> None:
    """Make the runs, and log each in the journal.

    `tasks` has, by each key, the cell's `config` and the key and option of any `study`. Where own
    metrics are computed here, it also has their `value_keys`, and `measured_every`.
    """
    store = RunStore(Path(order["output"]))

    @lru_cache(maxsize=_PLANS_KEPT)
    def plan_for(key: str) -> Plan | None:
        """Return the key's plan, or None unless it is here what it was in the parent."""
        asked = tasks[key]["study"]
        with suppress(UserError):
            built = builder.build(tasks[key]["config"], order["folders"])
            plan = built.plan
            found = built.key
            if asked:
                plan, found = narrowed_with_key(_study(asked), plan)
            return plan if found == key else None
        return None

    def value_runs(run: Run) -> list[Run]:
        return [Run(key, run.seed) for key in tasks[run.key]["value_keys"]]

    def measured(run: Run, plan: Plan) -> dict[str, Any]:
        """Simulate the run with its samples, store the own metrics, and return the rest."""
        spacing = {"record_every": tasks[run.key]["measured_every"]}
        recorded = plan.changed(**spacing)
        config = tasks[run.key]["config"] | spacing
        values = _agents(recorded, run.seed)
        links = links_digest(plan, run.seed)
        for metric, place in zip(metrics or [], value_runs(run), strict=True):
            reading = metric.measure(measuring.dataset_of(values, recorded, config, run.seed))
            measuring.save_reading(store, place, reading, links)
        return measuring.without_series(values, recorded)

    def produce(run: Run) -> tuple[str, Any]:
        try:
            plan = plan_for(run.key)
            is_measured = bool(value_runs(run))
            if plan is None or (is_measured and metrics is None):
                return DIFFERS, ""
            began = time.perf_counter()
            asked = tasks[run.key]["study"]
            if asked:
                values = _answer(_study(asked), plan, run.seed)
            else:
                values = measured(run, plan) if is_measured else _agents(plan, run.seed)
            seconds = time.perf_counter() - began
            links = links_digest(plan, run.seed)
            # A run that was only simulated again for a new metric stays as it is.
            if not (is_measured and store.has(run)):
                store.save(run, values | {"provenance": order["provenance"], LINKS: links})
        except Exception as error:
            if isinstance(error, OSError) and error.errno in DISK_FULL:
                raise
            return FAILED, describe_exception(error)
        return DONE, seconds

    time_is_up = _heed_time_limit(log, runs) if order["on_slurm"] else []
    for run in runs:
        if order["on_slurm"] and all(map(store.has, [run, *value_runs(run)])):
            log(DONE, run, 0.0)  # The job has been requeued.
            continue
        log(STARTED, run, "")
        state, detail = produce(run)
        log(state, run, detail)
        if time_is_up:
            break


def _agents(plan: Plan, seed: int) -> dict[str, Any]:
    values = simulate(plan, seed)
    return values | {"notes": notes_of(values, plan)}


def _study(asked: Sequence[Any]) -> Study:
    key, option = asked
    return STUDIES[key](option)


def _answer(study: Study, plan: Plan, seed: int) -> dict[str, Any]:
    """Return the study's variables and notes for one seed.

    A study that nobody asked for gives a note in place of an error.
    """
    try:
        return study.answer(plan, seed)
    except Exception as error:  # The user's kernels run here, at states that no run met.
        if study.description:
            raise
        return {"notes": [study.absence(describe_exception(error))]}


@contextmanager
def _journal(path: Path) -> Iterator[Log]:
    with path.open("ab", buffering=0) as file:

        def log(state: str, run: Sequence[Any], detail: Any) -> None:
            # The first line end closes whatever a killed forerunner of this job left unfinished.
            file.write(f"\n{json.dumps([state, *run, detail])}\n".encode())

        with notes_to(lambda remark: log(REMARK, ("", 0), remark)):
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
    """Make this process die with its parent, even if that is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
