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
    """Keep a process ready to draw figures, for as long as the block lasts."""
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


def draw(folder: Path, figures: bool = True) -> None:
    """Write the tables and, if asked, the figures and the report, unless all are up to date."""
    from analysis.store.derived import is_drawn

    if is_drawn(folder):
        return
    if _running:
        with suppress(OSError):
            _running[0].stdin.write(f"{json.dumps([str(folder.resolve()), figures])}\n".encode())
            if _running[0].stdout.readline() and (not figures or is_drawn(folder)):
                return
    from analysis import stages

    (stages.draw if figures else stages.summarise)(folder)


def _serve() -> None:
    gc.set_threshold(100_000)
    folders: queue.Queue[tuple[str, bool]] = queue.Queue()
    threading.Thread(target=_listen, args=[folders], daemon=True).start()
    import zarr  # noqa: F401

    from analysis import stages
    from analysis.figures.rendering import rehearse
    from analysis.report.templates import plotting_library

    for prepare in (rehearse, plotting_library):
        if folders.empty():  # Otherwise the command is waiting, and may want no figures.
            prepare()
    # Elsewhere, system libraries do not survive a fork.
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1
    while True:
        folder, figures = folders.get()
        if figures:
            stages.draw(Path(folder), min(cores, _MOST_PROCESSES))
        else:
            stages.summarise(Path(folder))
        os.write(sys.stdout.fileno(), b"\n")


def _listen(folders: "queue.Queue[tuple[str, bool]]") -> None:
    """Pass on the folders that the command names, and stop when its input ends.

    The input ends when the command does, however it dies.
    """
    # Not `sys.stdin`, which a forked child closes, and whose lock this thread would hold.
    with io.FileIO(os.dup(0)) as lines:
        for line in lines:
            folders.put(json.loads(line))
    os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    _serve()
