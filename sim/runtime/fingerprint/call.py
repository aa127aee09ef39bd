"""One public call or command, within which the user's code is taken to stand still."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from sim.runtime.fingerprint.survey import Findings
from sim.runtime.locking import my_turn


@dataclass
class Call:
    """What has been found out about the code during one call."""

    token: str
    """A random name, for results that hold during this call alone."""
    surveyed: dict[int, tuple[Any, Findings]] = field(default_factory=dict)
    """Each value that was looked into, by its id."""
    files: dict[str, tuple[int, ...]] = field(default_factory=dict)
    """The version of each file that went into a fingerprint."""
    kept: dict[Any, Any] = field(default_factory=dict)
    """Whatever else holds as long as the code stands still."""


_current: ContextVar[Call | None] = ContextVar("call", default=None)


@contextmanager
def one_call(token: str = "") -> Iterator[Call]:
    """Begin a call, or join the one under way. Other threads wait meanwhile.

    Within it, each part and function is looked at only once. A worker that is given its parent's
    `token` finds the same fingerprints.
    """
    call = _current.get() or Call(token or secrets.token_hex(8))
    before = _current.set(call)
    try:
        with my_turn():
            yield call
    finally:
        _current.reset(before)
