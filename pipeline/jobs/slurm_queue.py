"""Questions to SLURM's controller, and orders to it."""

import os
import re
import shutil
import subprocess
import time
from collections.abc import Sequence

_FIRST_POLL = 1.0
_SLOWEST_POLL = 30.0
_MOST_ARRAY_TASKS = 1000
_ENDED = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED"),
    *("NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"),
}
_FORGOTTEN = "Invalid job id"


def most_array_tasks() -> int:
    """Return how many tasks the cluster allows in one job array."""
    config = _run("scontrol", "show", "config").stdout if shutil.which("scontrol") else ""
    limits = re.findall(r"(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)", config)
    return max(min([_MOST_ARRAY_TASKS, *map(int, limits)]), 1)


def wait(job: str) -> set[str]:
    """Return the states in which the tasks ended, or none if SLURM has forgotten them."""
    pause = _FIRST_POLL
    while True:
        states = _states(job)
        if states is not None and states <= _ENDED:
            break
        time.sleep(pause)
        pause = min(1.1 * pause, _SLOWEST_POLL)
    return states


def _states(job: str) -> set[str] | None:
    """Return the states of a job's tasks, or None if there is no clear answer.

    An empty answer is not clear, since a site may filter the queue.
    """
    queue = _run("squeue", "--all", "--noheader", "--states=all", "--format=%T", f"--jobs={job}")
    if queue.returncode == 0 and queue.stdout.split():
        return set(queue.stdout.split())
    control = _run("scontrol", "--all", "show", "job", job)
    states = set(re.findall(r"JobState=(\w+)", control.stdout))
    if states:
        return states
    return set() if _FORGOTTEN in control.stderr else None


def jobs_with_script_in(folder_name: str) -> list[str]:
    """Return the jobs that are ours.

    Job numbers get reused, so an old job is ours only if its script lies in our folder.
    """
    if not shutil.which("squeue"):
        return []
    lines = _run("squeue", "--all", "--me", "--noheader", "--format=%F %o").stdout.splitlines()
    return sorted({line.split()[0] for line in lines if f"/{folder_name}/slurm/" in line})


def cancel(jobs: Sequence[str]) -> None:
    """Cancel these jobs, whether they are waiting or running."""
    # The first call empties the queue. Submitit's jobs ignore its SIGTERM, so they need the second.
    for how in (["--state=PENDING"], ["--signal=KILL", "--full"], []) if jobs else ():
        _run("scancel", *how, *jobs)


def _run(*command: str) -> subprocess.CompletedProcess[str]:
    """Run a command of SLURM's, without the user's standing filters.

    A further Ctrl-C does not reach it.
    """
    filters = ("SQUEUE_", "SCANCEL_")
    plain = {name: value for name, value in os.environ.items() if not name.startswith(filters)}
    return subprocess.run(
        command, capture_output=True, text=True, env=plain, start_new_session=True, check=False
    )
