"""Ctrl-C and `kill`. Any moment is safe for the data, so the command stops within seconds."""

import os
import signal
import threading
from typing import Any

_SECONDS_TO_STOP = 1.5

tidying = threading.Lock()
"""Held over what must be done before the process ends, such as cancelling a cluster's jobs."""


class Terminated(KeyboardInterrupt):
    """A plain `kill`, which ends the waiting but not a cluster's jobs."""


def install() -> None:
    """Handle SIGINT and SIGTERM, so that a sweep stops in good order."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)


def kill_workers() -> None:
    """Kill this process's workers."""
    import multiprocessing

    for child in multiprocessing.active_children():
        if child.pid:
            os.kill(child.pid, signal.SIGKILL)


def _interrupt(number: int, _: Any) -> None:
    """Unwind normally on a signal. Should a library swallow the exception, stop anyway."""

    def stop() -> None:
        with tidying:
            kill_workers()
            os._exit(130)

    if tidying.locked():
        return
    timer = threading.Timer(_SECONDS_TO_STOP, stop)
    timer.daemon = True
    timer.start()
    raise Terminated if number == signal.SIGTERM else KeyboardInterrupt
