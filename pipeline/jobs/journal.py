"""Follow the workers' journals, and show progress."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pipeline.jobs.worker import DONE, FAILED, OUT_OF_TIME, REMARK, STARTED
from pipeline.storage.runs import Run
from sim.runtime.notes import say_once


class Journal:
    """The last word on each run of one launch."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.out_of_time: set[Run] = set()
        self._ended: set[Run] = set()
        self._read: dict[Path, int] = {}
        self._last: dict[Run, tuple[str, Any]] = {}

    def runs(self, state: str) -> dict[Run, Any]:
        """Return the runs in this state, each with its seconds or the reason why it failed."""
        return {run: detail for run, (seen, detail) in self._last.items() if seen == state}

    @contextmanager
    def following(self, bar: Any) -> Iterator[None]:
        """Keep a progress bar in step with the journal, for as long as the block lasts."""
        stop = threading.Event()
        before = bar.n

        def show() -> None:
            self.catch_up()
            bar.update(before + len(self._ended) - bar.n)

        def follow() -> None:
            while not stop.wait(0.25):
                show()

        thread = threading.Thread(target=follow, daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
            show()

    def interrupted(self) -> list[Run]:
        """Return the runs that were started and never ended."""
        return list(self.runs(STARTED))

    def catch_up(self) -> None:
        """Read the lines that the jobs have added since the last call."""
        for path in self._folder.glob("*.journal"):
            with path.open("rb") as file:
                file.seek(self._read.get(path, 0))
                for line in file:
                    if line.endswith(b"\n"):
                        self._read[path] = self._read.get(path, 0) + len(line)
                        with suppress(ValueError):  # A blank line, or one that a kill cut short.
                            self._take(*json.loads(line))

    def _take(self, state: str, key: str, seed: int, detail: Any) -> None:
        run = Run(key, seed)
        if state == REMARK:
            say_once(detail)
        elif state == OUT_OF_TIME:
            self.out_of_time.add(run)
        elif self._last.get(run, [None])[0] != DONE:
            self._last[run] = state, detail
            if state in (DONE, FAILED):
                self._ended.add(run)
