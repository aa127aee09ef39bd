"""See a SLURM job array through to its end.

Submitit stops at the first failed job, and waits for ever on a cancelled one where the cluster
keeps no accounts. So it submits from a thread, and the queue itself says when all is over.
"""

import os
import shutil
import subprocess
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pipeline import interrupts
from pipeline.errors import UserError
from pipeline.jobs import slurm_queue
from sim.runtime.cache import cache_root

NFS_SECONDS = 70.0
"""A client may remember for a minute that a file was absent (acdirmax in nfs(5))."""
_LOCAL_FILE_SYSTEMS = ("ext2/ext3", "xfs", "btrfs", "zfs", "tmpfs", "overlayfs")
_NOT_OF_THE_JOB = ("SLURM_CONF", "SLURM_CLUSTERS", "SLURM_JWT")


def run_array(
    launcher: Any, job_overrides: list[list[str]], folder: Path
) -> tuple[Sequence[Any], bool]:
    """Return the jobs' results, and whether files that they wrote may be yet to appear."""
    if not shutil.which("sbatch"):
        raise UserError("sbatch is not on the PATH. Run this on the cluster's login node.")
    returned: list[Any] = []
    errors: list[Exception] = []

    def submit() -> None:
        try:
            returned.extend(launcher.launch(job_overrides, initial_job_idx=0))
        except Exception as error:
            errors.append(error)

    def await_submission() -> list[str]:
        while thread.is_alive() and not _array_ids(folder):
            thread.join(0.1)
        return _array_ids(folder)

    alias = _plain_alias(folder)
    _adjust(launcher.params, alias)
    thread = threading.Thread(target=submit, daemon=True)
    try:
        with _outside_any_job():
            thread.start()
            jobs = await_submission()
            if not jobs:
                raise UserError(f"SLURM did not take the jobs: {errors[0]}")
        states = slurm_queue.wait(jobs[0])
    except interrupts.Terminated:
        raise
    except KeyboardInterrupt:
        with interrupts.tidying:
            slurm_queue.cancel(await_submission() or slurm_queue.jobs_with_script_in(folder.name))
        raise
    thread.join(2)
    if alias != folder:
        alias.unlink()
    return returned, states <= {"COMPLETED"} or not _is_local(folder)


def cancel_left_over(folder: Path) -> None:
    """Cancel the jobs that an earlier sweep in this folder left on the cluster."""
    if _array_ids(folder):
        slurm_queue.cancel(slurm_queue.jobs_with_script_in(folder.name))


def _adjust(params: dict[str, Any], folder: Path) -> None:
    params["submitit_folder"] = str(folder / "slurm" / "%j")
    # Or else the user's own analysis.py, in the current folder, would be imported for ours.
    params["setup"] = [*(params["setup"] or []), "export PYTHONSAFEPATH=1"]
    params["signal_delay_s"] = min(params["signal_delay_s"], max(6 * params["timeout_min"], 1))
    if params["mem_per_cpu"]:
        params["mem_gb"] = None


def _plain_alias(folder: Path) -> Path:
    """Return a path that SLURM can take.

    SLURM and submitit read % and backslashes as patterns, so a path with them goes by a link.
    """
    if not set(str(folder)) & set("%\\"):
        return folder
    for home in (folder.parents[2], cache_root()):
        if not set(str(home)) & set("%\\"):
            (home / ".jobs").mkdir(parents=True, exist_ok=True)
            (home / ".jobs" / folder.name).symlink_to(folder)
            return home / ".jobs" / folder.name
    raise UserError(f"SLURM cannot write to {folder}, which has a % in it. Choose another output.")


@contextmanager
def _outside_any_job() -> Iterator[None]:
    """Hide any enclosing job's settings within the block.

    New jobs inherit the environment, and an enclosing job's settings would clash with theirs.
    """
    prefixes = ("SLURM_", "SLURMD_", "SRUN_", "SUBMITIT_") if "SLURM_JOB_ID" in os.environ else ()
    names = [n for n in os.environ if n.startswith(prefixes) and not n.startswith(_NOT_OF_THE_JOB)]
    hidden = {name: os.environ.pop(name) for name in names}
    try:
        yield
    finally:
        os.environ.update(hidden)


def _array_ids(folder: Path) -> list[str]:
    submitted = folder.glob("slurm/*/*_submitted.pkl")
    return sorted({path.name.split("_")[0] for path in submitted})


def _is_local(folder: Path) -> bool:
    command = ["stat", "--file-system", "--format=%T", str(folder)]
    kind = subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()
    return kind in _LOCAL_FILE_SYSTEMS
