"""See a SLURM job array through to its end.

Submitit stops at the first failed job, and waits for ever on a cancelled one where the cluster
keeps no accounts. So it submits from a thread, and the queue itself says when all is over.
"""

import shutil
import subprocess
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pipeline.errors import UserError

_FIRST_POLL, _SLOWEST_POLL = 1.0, 30.0


def run_array(launcher: Any, job_overrides: list[list[str]], folder: Path) -> Sequence[Any]:
    if not shutil.which("sbatch"):
        raise UserError("sbatch is not on the PATH. Run this on the cluster's login node.")
    launcher.params["submitit_folder"] = str(folder / "slurm" / "%j")
    returned: list[Any] = []
    errors: list[Exception] = []

    def submit() -> None:
        try:
            returned.extend(launcher.launch(job_overrides, initial_job_idx=0))
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=submit, daemon=True)
    thread.start()
    try:
        while thread.is_alive() and not _array_ids(folder):
            thread.join(0.1)
        if errors and not _array_ids(folder):
            raise UserError(f"SLURM did not take the jobs: {errors[0]}")
        _wait(_array_ids(folder))
    except KeyboardInterrupt:
        cancel(folder)
        raise
    thread.join(2)
    return returned


def cancel(folder: Path) -> None:
    """Cancel the jobs that were submitted from this launch's folder."""
    if not (_array_ids(folder) and shutil.which("squeue")):
        return
    # Job numbers get reused, so a job is ours only if its script lies in this folder.
    command = ["squeue", "--me", "--noheader", "--format=%F %o"]
    queue = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    if ids := {line.split()[0] for line in queue.splitlines() if str(folder.resolve()) in line}:
        # Submitit's jobs ignore the usual SIGTERM. The second call removes those still queued.
        for how in (["--signal=KILL", "--full"], []):
            subprocess.run(["scancel", *how, *ids], check=False, capture_output=True)


def _array_ids(folder: Path) -> list[str]:
    submitted = folder.glob("slurm/*/*_submitted.pkl")
    return sorted({path.name.split("_")[0] for path in submitted})


def _wait(ids: list[str]) -> None:
    pause = _FIRST_POLL
    while True:
        command = ["squeue", "--noheader", "--format=%i", f"--jobs={','.join(ids)}"]
        queue = subprocess.run(command, capture_output=True, text=True, check=False)
        forgotten = "Invalid job id" in queue.stderr
        if forgotten or (queue.returncode == 0 and not queue.stdout.strip()):
            return
        time.sleep(pause)
        pause = min(1.1 * pause, _SLOWEST_POLL)
