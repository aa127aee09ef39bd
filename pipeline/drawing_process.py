"""A second process that loads the plotting libraries while the sweep runs, and then draws.

It only saves time. If it fails in any way, the command draws by itself, and so meets the error.
"""

import gc
import io
import json
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

_MOST_PROCESSES = 4
_running: list[Any] = []


@contextmanager
def standing_by() -> Iterator[None]:
    # -P keeps the user's own `analysis.py` off the path.
    command = [sys.executable, "-P", "-m", __name__]
    pipes: dict[str, Any] = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.DEVNULL,
    }
    with subprocess.Popen(command, bufsize=0, start_new_session=True, **pipes) as process:
        _running.append(process)
        try:
            yield
        finally:
            _running.clear()
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)


def draw(folder: Path) -> None:
    """Unless the folder's tables, figures and report are up to date."""
    from analysis.store.derived import is_drawn

    if _running and not is_drawn(folder):
        with suppress(OSError):
            _running[0].stdin.write(f"{json.dumps(str(folder.resolve()))}\n".encode())
            _running[0].stdout.readline()
    if not is_drawn(folder):
        from analysis import stages

        stages.draw(folder)


def _serve() -> None:
    gc.set_threshold(100_000)
    folders: queue.Queue[str] = queue.Queue()
    threading.Thread(target=_listen, args=[folders], daemon=True).start()
    import zarr  # noqa: F401

    from analysis import stages
    from analysis.figures.rendering import rehearse
    from analysis.report.templates import plotting_library

    rehearse()
    plotting_library()
    # Elsewhere, system libraries do not survive a fork.
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1
    while True:
        stages.draw(Path(folders.get()), min(cores, _MOST_PROCESSES))
        os.write(sys.stdout.fileno(), b"\n")


def _listen(folders: "queue.Queue[str]") -> None:
    """The input ends when the command does, however it dies."""
    # Not `sys.stdin`, which a forked child closes, and whose lock this thread would hold.
    with io.FileIO(os.dup(0)) as lines:
        for line in lines:
            folders.put(json.loads(line))
    os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    _serve()
