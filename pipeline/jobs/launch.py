"""Hand blocks of runs to the Hydra launcher that the user chose."""

import itertools
import json
import os
import signal
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from omegaconf import open_dict

from pipeline.config import builder, plugins
from pipeline.config.composer import hydra_loader
from pipeline.config.overrides import quoted
from pipeline.config.request import Request
from pipeline.errors import UserError
from pipeline.jobs import measuring, slurm, slurm_queue
from pipeline.jobs.tasks import Task
from pipeline.jobs.worker import LIVE, METRICS, ORDER, Job, follow_parent
from pipeline.storage.provenance import provenance
from pipeline.storage.runs import Run
from sim.runtime.fingerprint.call import one_call

_MOST_JOBS = 1000
_BLOCKS_PER_WORKER = 16
_MOST_IN_BLOCK = 500
_SECONDS_TO_START_A_WORKER = 0.5
_SECONDS_TO_COMPILE_AGAIN = 2.0


def is_local_pool(request: Request) -> bool:
    """Return whether the launcher runs its jobs on this machine, in joblib's pool."""
    return request.launcher["_target_"].endswith("JoblibLauncher")


def launch(
    request: Request, tasks: Mapping[str, Task], runs: Sequence[Run], folder: Path, here: bool
) -> float:
    """Wait until every job has ended, well or not. The journals in `folder` say how.

    With `here`, this process does the work whatever the launcher. Return the seconds for which
    files that the jobs wrote may stay invisible.
    """
    on_slurm = not here and request.launcher["_target_"].endswith("SlurmLauncher")
    most_jobs = slurm_queue.most_array_tasks() if on_slurm else _MOST_JOBS
    may_lag = False
    # A Hydra job costs as much as several runs, so a local worker gets one and shares the blocks.
    shared = here or is_local_pool(request)
    wanted = [tasks[key].cell for key in {run.key for run in runs}]
    is_live = bool(plugins.live) and any(builder.is_live(cell.config) for cell in wanted)
    if is_live and on_slurm:
        raise UserError("A cluster cannot run parts that are defined here. Move them to a file.")
    stays_here = here or (shared and _is_brief(tasks, runs, is_live))
    if is_live and not stays_here:
        stays_here = not (shared and plugins.send_live(folder / LIVE))
    metrics = [request.analysis.metrics[name] for name in request.measured_by_workers]
    if metrics and not (stays_here or measuring.send_metrics(folder / METRICS, metrics)):
        if on_slurm:
            raise UserError("A cluster cannot compute such a metric. Set trajectories=true.")
        stays_here = True
    shared |= stays_here
    if stays_here:
        workers = 1
    elif shared:
        workers = _workers(request)
    else:
        workers = 0
    blocks = _by_network(tasks, runs, workers) if shared else _by_cell(runs, most_jobs)
    jobs = min(workers, len(blocks)) if shared else len(blocks)
    with one_call() as call:
        token = call.token
    order = {
        "call": token,
        "output": str(request.settings.root.resolve()),
        "folders": request.folders,
        "analysis_folders": request.analysis.folders,
        "metrics": list(request.measured_by_workers.values()),
        "provenance": provenance(),
        "shared": shared,
        "on_slurm": on_slurm,
    }
    with (folder / ORDER).open("w") as file:
        print(json.dumps(order), file=file)
        for block in blocks:
            own = {run.key: _as_json(tasks[run.key]) for run in block}
            print(json.dumps([block, own]), file=file)
    if stays_here:
        Job(folder).work(0, metrics)
        return 0.0
    launcher = _launcher(request.launcher, folder)
    job_overrides = [[f"+job={number}"] for number in range(jobs)]
    if shared:
        has_plugins = metrics or any(builder.uses_plugins(cell.plan) for cell in wanted)
        returned = _in_local_pool(launcher, job_overrides, token if has_plugins else "")
    elif on_slurm:
        returned, may_lag = slurm.run_array(launcher, job_overrides, folder)
    else:
        returned = launcher.launch(job_overrides, initial_job_idx=0)
    for job in returned:
        if isinstance(job._return_value, Exception):
            raise job._return_value
    return slurm.NFS_SECONDS * may_lag


def _as_json(task: Task) -> dict[str, Any]:
    return {
        "config": task.cell.config,
        "study": task.study and [task.study.key, task.study.option],
        "value_keys": [] if task.study else list(task.cell.value_keys.values()),
        "measured_every": task.cell.measured_every,
    }


def _is_brief(tasks: Mapping[str, Task], runs: Sequence[Run], is_live: bool) -> bool:
    """Return whether the work is quicker than starting a worker, and has no plug-in to crash."""
    seconds = 0.0
    most = _SECONDS_TO_COMPILE_AGAIN if is_live else _SECONDS_TO_START_A_WORKER
    for run in runs:
        task = tasks[run.key]
        seconds += task.seconds(run.seed)
        if seconds > most or (not is_live and builder.uses_plugins(task.cell.plan)):
            return False
    return True


def _workers(request: Request) -> int:
    from joblib import cpu_count

    wanted = request.launcher["n_jobs"]
    return wanted if wanted > 0 else max(cpu_count() + 1 + wanted, 1)


def _in_local_pool(launcher: Any, job_overrides: list[list[str]], version: str) -> Sequence[Any]:
    """Run the jobs in local workers.

    Workers keep what they have imported, and joblib keeps them until `version` changes.
    """
    # A pool of one would run in this process, where a crash in one cell would end the sweep.
    launcher.joblib.update(
        n_jobs=max(len(job_overrides), 2),
        batch_size=1,
        initializer=follow_parent,
        initargs=(os.getpid(), version),
    )
    try:
        with _children_ignore_ctrl_c():
            return launcher.launch(job_overrides, initial_job_idx=0)
    except BrokenExecutor:
        return []
    except (ValueError, TypeError) as error:
        raise UserError(f"hydra.launcher: {error}") from None


@contextmanager
def _children_ignore_ctrl_c() -> Iterator[None]:
    """Make the workers that start within the block ignore Ctrl-C.

    Workers inherit this thread's mask. The parent still hears through its other threads.
    """
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    # Starting either tracker later would lift the mask.
    resource_tracker.ensure_running()
    loky_tracker.ensure_running()
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _by_network(tasks: Mapping[str, Task], runs: Sequence[Run], workers: int) -> list[list[Run]]:
    """Group the runs into blocks.

    Runs on the same graph and leaders go together, so that these are drawn once.
    """
    groups: dict[tuple[str, int], list[Run]] = {}
    for run in runs:
        groups.setdefault((tasks[run.key].cell.network_key, run.seed), []).append(run)
    size = min(max(len(runs) // (workers * _BLOCKS_PER_WORKER), 1), _MOST_IN_BLOCK)
    blocks: list[list[Run]] = [[]]
    for piece in (one[i : i + size] for one in groups.values() for i in range(0, len(one), size)):
        if len(blocks[-1]) + len(piece) > size:
            blocks.append([])
        blocks[-1] += piece
    return blocks


def _by_cell(runs: Sequence[Run], most_jobs: int) -> list[list[Run]]:
    """Return a job for each unfinished cell, or for several where a job array would be too long."""
    cells = [list(block) for _, block in itertools.groupby(sorted(runs), lambda run: run.key)]
    jobs = min(len(cells), most_jobs)
    return [list(itertools.chain(*cells[job::jobs])) for job in range(jobs)]


def _launcher(chosen: dict[str, Any], folder: Path) -> Any:
    """Return the chosen launcher, set to run jobs whose only config is their number."""
    loader = hydra_loader([])
    literal = quoted(str(folder).replace("${", r"\${"))
    settings = [
        f"hydra.sweep.dir={literal}",
        "hydra.sweep.subdir=.",
        "hydra.output_subdir=null",
        "hydra/job_logging=none",
        "hydra/hydra_logging=none",
    ]
    config = loader.load_configuration(None, settings, RunMode.MULTIRUN)
    with open_dict(config):
        config.hydra.launcher = chosen
    return Plugins.instance().instantiate_launcher(
        hydra_context=HydraContext(config_loader=loader, callbacks=Callbacks()),
        task_function=Job(folder),
        config=config,
    )
