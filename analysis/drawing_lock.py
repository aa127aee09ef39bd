"""Matplotlib's settings, and its list of figures, belong to the whole process."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.RLock()


@contextmanager
def drawing_lock() -> Iterator[None]:
    """Let one thread draw at a time."""
    with _lock:
        yield
