"""A bar for work that turns out to take long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sim.runtime.notes import is_overheard

SECONDS_OF_PATIENCE = 2.0
_outer: ContextVar[Callable[..., None] | None] = ContextVar("outer bar", default=None)
_listener: ContextVar[Callable[[float], object] | None] = ContextVar("listener", default=None)


@contextmanager
def progress_to(listener: Callable[[float], object]) -> Iterator[None]:
    """Tell the listener what share of the work is done, for a page that draws its own bar."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def progress(what: str, total: float | None = None) -> Iterator[Callable[..., None]]:
    """Yield a function to call with each amount done.

    Work within other work only keeps the outer bar's clock going. Only a terminal or a notebook
    gets a bar, and no worker.
    """
    outer = _outer.get()
    if outer:
        yield lambda amount=1: outer(0)
        return
    began = time.monotonic()
    done = 0.0
    bar = None
    is_watched = ("ipykernel" in sys.modules or sys.stderr.isatty()) and not is_overheard()

    def advance(amount: float = 1) -> None:
        nonlocal done, bar
        done += amount
        listener = _listener.get()
        if total and listener:
            listener(done / total)
        if bar is not None:
            bar.update(done - bar.n)
        elif is_watched and time.monotonic() - began > SECONDS_OF_PATIENCE:
            from tqdm import tqdm

            form = (
                "{l_bar}{bar}| {elapsed}<{remaining}"
                if total
                else "{desc}: {n:.0f} done, {elapsed}"
            )
            bar = tqdm(
                desc=what, total=total, initial=done, bar_format=form, leave=False, miniters=0
            )

    token = _outer.set(advance)
    try:
        yield advance
    finally:
        _outer.reset(token)
        if bar is not None:
            bar.close()
