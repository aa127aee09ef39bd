"""Threads take turns in popsweep's Python code, and run side by side in its long compiled calls.

The caches, the compiler and the imports that are put off all assume one thread. One lock around
every public call keeps that true. It costs little, since Python code holds the GIL anyway.
"""

import functools
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

T = TypeVar("T")


class _Thread(threading.local):
    has_turn = False


_lock = threading.Lock()
_this_thread = _Thread()


@contextmanager
def my_turn() -> Iterator[None]:
    """Keep other threads out of popsweep. Calls may be nested."""
    if _this_thread.has_turn:
        yield
        return
    try:
        _take()
        yield
    finally:
        _give_up()


@contextmanager
def letting_others_in() -> Iterator[None]:
    """Give up the lock around compiled code that writes only to this thread's arrays."""
    had_turn = _this_thread.has_turn
    try:
        _give_up()
        yield
    finally:
        if had_turn:
            _take()


class cached_property(functools.cached_property[T]):
    """The standard one, without the lock that it takes in Python 3.11.

    A thread that lets others in while it holds that lock might never get its turn back.
    """

    if not TYPE_CHECKING:

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self.attrname, self.func(instance))


def _take() -> None:
    _this_thread.has_turn = _lock.acquire()


def _give_up() -> None:
    if _this_thread.has_turn:  # Ctrl-C may have ended the wait for it.
        _this_thread.has_turn = False
        _lock.release()


def _after_fork() -> None:
    """Give a forked child a lock of its own.

    The child has none of the other threads, one of which may have had its turn.
    """
    global _lock
    _lock = threading.Lock()
    if _this_thread.has_turn:
        _lock.acquire()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
