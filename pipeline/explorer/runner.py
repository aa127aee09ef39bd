"""A worker process whose job can be replaced by the next."""

import asyncio
import os
import signal
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import get_context
from typing import Any

from pipeline.config.plugins import describe_exception
from pipeline.jobs.worker import follow_parent
from sim.runtime.compiler.disk_cache import COMPILING
from sim.runtime.notes import notes_to
from sim.runtime.progress import progress_to

Answer = dict[str, Any]
REPLACED: Answer = {"replaced": True}
_STARTED = "started"
_SECONDS_TO_GIVE_WAY = 4
_SECONDS_TO_COMPILE = 90


class Runner:
    """An old job is asked to give way, since a new process takes seconds to warm up."""

    def __init__(self, work: Callable[[Any], Answer]) -> None:
        self._work = work
        self._latest = 0
        self._turn = asyncio.Lock()
        self.progress: Answer = {}
        """Of the job under way: the share that is `done`, and whether it `compiles`."""
        self._start()

    async def ask(self, job: Any) -> Answer:
        """Give the worker a job, and return its answer."""
        self._latest = mine = self._latest + 1
        async with self._turn:
            answer = REPLACED
            while mine == self._latest and answer == REPLACED:
                try:
                    self.progress = {}
                    self._pipe.send(job)
                    answer = await self._wait(mine)
                except (EOFError, OSError):
                    self._restart()
                    answer = {"error": "The run's process died: a crash, or no memory."}
            return answer

    def close(self) -> None:
        """Stop the worker."""
        self._process.kill()
        self._process.join()
        self._pipe.close()

    async def _wait(self, mine: int) -> Answer:
        patience = _SECONDS_TO_GIVE_WAY
        wanted_at = time.monotonic()
        has_started = False
        while True:
            while self._pipe.poll():
                message = self._pipe.recv()
                if isinstance(message, dict):
                    return message
                has_started = True
                if isinstance(message, float):
                    self.progress["done"] = message
                elif message == COMPILING:
                    self.progress["compiles"] = True
                    patience = _SECONDS_TO_COMPILE
            if mine == self._latest or not has_started:
                wanted_at = time.monotonic()
            elif time.monotonic() - wanted_at > patience:
                self._restart()
                return REPLACED
            elif self._process.pid:
                os.kill(self._process.pid, signal.SIGUSR1)
            await asyncio.sleep(0.01)

    def _start(self) -> None:
        context = get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(
            target=_serve, args=(theirs, self._work, os.getpid()), daemon=True
        )
        self._process.start()
        theirs.close()

    def _restart(self) -> None:
        self.close()
        self._start()


class _Replaced(BaseException):
    """No Exception, so that nothing on its way takes it for a fault of the model."""


def _serve(pipe: Any, work: Callable[[Any], Answer], parent: int) -> None:
    follow_parent(parent)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, BrokenPipeError), notes_to(pipe.send), progress_to(pipe.send):
        while True:
            job = pipe.recv()
            try:
                signal.signal(signal.SIGUSR1, _give_way)
                pipe.send(_STARTED)
                try:
                    answer = work(job)
                except Exception as error:
                    answer = {"error": describe_exception(error)}
                signal.signal(signal.SIGUSR1, signal.SIG_IGN)
            except _Replaced:
                answer = REPLACED
            pipe.send(answer)


def _give_way(_: int, frame: Any) -> None:
    """Stop a run that a newer one has replaced.

    This never happens in the middle of an import, a message or the compiler's work, which it would
    damage.
    """
    modules = {one.f_globals.get("__name__", "") for one, _ in traceback.walk_stack(frame)}
    delicate = ("importlib", "numba", "llvmlite", "multiprocessing.connection")
    if not any(name.startswith(delicate) for name in modules):
        signal.signal(signal.SIGUSR1, signal.SIG_IGN)
        raise _Replaced
