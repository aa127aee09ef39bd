"""Tell the user something that is no error, through the logger `popsweep`.

A note is a record of the level WARNING. So `logging.getLogger("popsweep").setLevel(logging.ERROR)`
silences them all, and a handler catches them. By default each is printed to standard error.
"""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sim.runtime.errors import printable

_logger = logging.getLogger("popsweep")
_said: set[str] = set()
_listener: ContextVar[Callable[[str], object] | None] = ContextVar("listener", default=None)


class _Printer(logging.Handler):
    """Prints a note as it is, unless the user's own logging shows it on the terminal anyway."""

    def emit(self, record: logging.LogRecord) -> None:
        handlers = list(_logger.handlers)
        if _logger.propagate:
            handlers += logging.getLogger().handlers
        is_shown = any(
            getattr(handler, "stream", None) in (sys.stderr, sys.stdout)
            and handler.level <= record.levelno
            for handler in handlers
        )
        if not is_shown:
            print(self.format(record), file=sys.stderr)


_logger.addHandler(_Printer())


def say(note: str) -> None:
    """Log a note, however often it has been said."""
    _logger.warning(printable(note))


def say_once(note: str) -> None:
    """Log a note, unless this process has already done so."""
    listener = _listener.get()
    if listener:
        listener(note)
    elif note not in _said and _logger.isEnabledFor(logging.WARNING):
        _said.add(note)
        say(note)


def forget_what_was_said() -> None:
    """Let every note be said once more."""
    _said.clear()


@contextmanager
def notes_to(listener: Callable[[str], object]) -> Iterator[None]:
    """Give the notes to a listener. A worker sends them to its parent, which says each once."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def is_overheard() -> bool:
    """Return whether notes go to a listener, as they do in a worker."""
    return _listener.get() is not None
