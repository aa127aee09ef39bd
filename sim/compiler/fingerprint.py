"""The one answer to "is this the same code?", for stored runs, compiled kernels and every cache.

Equal fingerprints mean equal code that reads equal values. Where that cannot be shown, the
fingerprint holds for one snapshot alone, so nothing is reused after it.
"""

import hashlib
import secrets
from collections import ChainMap
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property, wraps
from pathlib import Path, PurePath
from typing import Any, TypeVar, TypeVarTuple

import numpy as np

from sim.compiler.sources import SOURCE, is_ours, source_has_changed
from sim.compiler.survey import Findings, survey, version_of
from sim.errors import say_once
from sim.turns import my_turn

Arguments = TypeVarTuple("Arguments")
R = TypeVar("R")

_PASSING = "once_"
_DATA = (int, float, str, tuple, list, dict, PurePath, np.ndarray, type(None))


@dataclass
class _Snapshot:
    token: str
    surveyed: dict[int, tuple[Any, Findings]] = field(default_factory=dict)
    files: dict[str, tuple[int, ...]] = field(default_factory=dict)
    kept: dict[Any, Any] = field(default_factory=dict)
    """For whatever else holds as long as the code stands still."""

    @cached_property
    def source(self) -> str:
        if not source_has_changed():
            return SOURCE
        say_once(
            "Note: popsweep's source has changed since it was imported, so nothing is reused or "
            "kept for reuse. Restart Python to run the new code."
        )
        return _PASSING + self.token


_snapshot: ContextVar[_Snapshot | None] = ContextVar("snapshot", default=None)


@contextmanager
def snapshot(token: str = "") -> Iterator[_Snapshot]:
    """Around one call or command, within which each part and function is looked at only once.

    A worker that is given the `token` of its parent's snapshot finds the same fingerprints.
    Other threads wait meanwhile.
    """
    taken = _snapshot.get() or _Snapshot(token or secrets.token_hex(8))
    before = _snapshot.set(taken)
    try:
        with my_turn():
            yield taken
    finally:
        _snapshot.reset(before)


def fingerprint(*values: Any) -> str:
    """Of these values and all that they read, but for our own source."""
    with snapshot() as taken:
        digest, token = hashlib.sha256(), ""
        for value in values:
            found = _findings(value, taken)
            digest.update(found.digest)
            taken.files |= found.files
            if found.doubt:
                token = taken.token
            if found.doubt and not hasattr(value, "_is_keyed_by_output"):
                say_once(
                    f"Note: {_name_of(value)} reads {found.doubt}. That cannot be fingerprinted, "
                    "so what is computed with it is never reused."
                )
    return f"{_PASSING}{token}" * bool(token) + digest.hexdigest()[:20]


def code_digest(value: Any) -> str:
    """Tells values apart, but may miss a change in what they read. It is no key by itself."""
    with snapshot() as taken:
        found = _findings(value, taken)
        taken.files |= found.files
    return found.digest.hex()[:20]


def passing_name() -> str:
    """A name that holds for this snapshot alone."""
    with snapshot() as taken:
        return _PASSING + taken.token


def source_fingerprint() -> str:
    """Of our own source, for what outlives this process."""
    with snapshot() as taken:
        return taken.source


def changed_files() -> list[str]:
    """Those that went into this snapshot's fingerprints, and are no longer what they were."""
    with snapshot() as taken:
        files = taken.files.items()
    return [
        name for name, then in files if not Path(name).exists() or version_of(Path(name)) != then
    ]


def is_lasting(found: str) -> bool:
    return _PASSING not in found


def remembered(most: int) -> Callable[[Callable[[*Arguments], R]], Callable[[*Arguments], R]]:
    """Keep the last results by the fingerprint of their arguments. `forget()` drops them."""

    def decorate(function: Callable[[*Arguments], R]) -> Callable[[*Arguments], R]:
        results: dict[str, R] = {}

        @wraps(function)
        def call(*arguments: *Arguments) -> R:
            if (key := fingerprint(*arguments)) not in results:
                if len(results) == most:  # First, so that its memory is free for the next.
                    del results[next(iter(results))]
                results[key] = function(*arguments)
            return results[key]

        vars(call)["forget"] = results.clear
        return call

    return decorate


def _findings(value: Any, taken: _Snapshot) -> Findings:
    if isinstance(value, _DATA):
        return survey(value)
    if id(value) not in taken.surveyed:
        is_part = hasattr(type(value), "_contents")
        taken.surveyed[id(value)] = value, _of_part(value, taken) if is_part else survey(value)
    return taken.surveyed[id(value)][1]


def _of_part(part: Any, taken: _Snapshot) -> Findings:
    """A method whose output is cheap counts by that output too, and so may read anything."""
    kind, outputs = type(part), {}
    for name in getattr(kind, "_cheap_methods", ()):
        if not is_ours(getattr(kind, name)):
            with suppress(Exception):  # The model's check reports it.
                outputs[name] = getattr(part, name)()
    if (key := ("class", kind, *outputs)) not in taken.kept:  # Many parts share one class.
        found = survey(kind)
        doubt = found.doubt and survey(kind, left_out=outputs).doubt
        taken.kept[key] = found._replace(doubt=doubt)
    pieces = [taken.kept[key], *(_findings(one, taken) for one in part._contents())]
    pieces += map(survey, outputs.values())
    digests, doubts, files = zip(*pieces, strict=True)
    doubt = "its function" if getattr(part, "_is_keyed_by_output", False) else max(doubts)
    return Findings(hashlib.sha256(b"".join(digests)).digest(), doubt, dict(ChainMap(*files)))


def _name_of(value: Any) -> str:
    """A kernel goes by its part, so that one remark serves for both."""
    name = getattr(getattr(value, "function", value), "__qualname__", type(value).__name__)
    return name.rpartition("<locals>.")[2].partition(".")[0]
