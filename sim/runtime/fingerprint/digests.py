"""The one answer to "is this the same code?", for stored runs, compiled kernels and every cache.

Equal fingerprints mean equal code that reads equal values. Where that cannot be shown, the
fingerprint holds for one call alone, so nothing is reused after it.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import reduce, wraps
from operator import or_
from pathlib import Path, PurePath
from typing import Any, TypeVar, TypeVarTuple

import numpy as np

from sim.runtime.fingerprint.call import Call, one_call
from sim.runtime.fingerprint.own_source import digest_of_source, source_has_changed
from sim.runtime.fingerprint.sources import is_ours
from sim.runtime.fingerprint.survey import Findings, survey, version_of
from sim.runtime.notes import say_once

Arguments = TypeVarTuple("Arguments")
R = TypeVar("R")

_PASSING = "once_"
_SCALARS = {int, float, bool, str, type(None)}
_DATA = (int, float, str, tuple, list, dict, PurePath, np.ndarray, type(None))


def fingerprint(*values: Any) -> str:
    """Return a digest of these values and of all that they read, but for our own source."""
    with one_call() as call:
        digest = hashlib.sha256()
        token = ""
        for value in values:
            found = _findings(value, call)
            digest.update(found.digest)
            call.files |= found.files
            if found.doubt:
                token = call.token
            if found.doubt and not hasattr(value, "_is_keyed_by_output"):
                say_once(
                    f"Note: {_name_of(value)} reads {found.doubt}. That cannot be fingerprinted, "
                    "so what is computed with it is never reused."
                )
    prefix = f"{_PASSING}{token}" if token else ""
    return prefix + digest.hexdigest()[:20]


def code_digest(value: Any) -> str:
    """Return a digest that tells values apart.

    It may miss a change in what they read, so is no key.
    """
    with one_call() as call:
        found = _findings(value, call)
        call.files |= found.files
    return found.digest.hex()[:20]


def passing_name() -> str:
    """Return a name that holds for this call alone."""
    with one_call() as call:
        return _PASSING + call.token


def source_fingerprint() -> str:
    """Return a digest of popsweep's own code, for results that outlive this process."""
    with one_call() as call:
        if "source" not in call.kept:
            call.kept["source"] = _look_at_source()
        return call.kept["source"]


def _look_at_source() -> str:
    if not source_has_changed():
        return digest_of_source()
    say_once(
        "Note: popsweep's source has changed since it was imported, so nothing is reused or "
        "kept for reuse. Restart Python to run the new code."
    )
    return passing_name()


def changed_files() -> list[str]:
    """Return the files that went into this call's fingerprints, and have changed since."""
    with one_call() as call:
        files = call.files.items()
    return [
        name for name, then in files if not Path(name).exists() or version_of(Path(name)) != then
    ]


def is_lasting(found: str) -> bool:
    """Return whether a fingerprint, or a name made from one, holds beyond the present call."""
    return _PASSING not in found


def remembered(most: int) -> Callable[[Callable[[*Arguments], R]], Callable[[*Arguments], R]]:
    """Keep the last results by the fingerprint of their arguments. `forget()` drops them."""

    def decorate(function: Callable[[*Arguments], R]) -> Callable[[*Arguments], R]:
        results: dict[str, R] = {}

        @wraps(function)
        def recall(*arguments: *Arguments) -> R:
            key = fingerprint(*arguments)
            if key not in results:
                while len(results) >= most:  # First, so that its memory is free for the next.
                    del results[next(iter(results))]
                results[key] = function(*arguments)
            return results[key]

        vars(recall)["forget"] = results.clear
        return recall

    return decorate


def _findings(value: Any, call: Call) -> Findings:
    if isinstance(value, _DATA):
        return survey(value)
    if id(value) not in call.surveyed:
        is_part = hasattr(type(value), "_contents")
        call.surveyed[id(value)] = value, _of_part(value, call) if is_part else survey(value)
    return call.surveyed[id(value)][1]


def _of_part(part: Any, call: Call) -> Findings:
    """Survey a part by its class, its contents and the output of its cheap methods.

    Those methods may therefore read anything.
    """
    kind = type(part)
    outputs = {}
    for name in getattr(kind, "_cheap_methods", ()):
        if not is_ours(getattr(kind, name)):
            with suppress(Exception):  # The model's check reports it.
                outputs[name] = getattr(part, name)()
    key = ("class", kind, *outputs)
    if key not in call.kept:  # Many parts share one class.
        found = survey(kind)
        doubt = found.doubt and survey(kind, left_out=outputs).doubt
        call.kept[key] = found._replace(doubt=doubt)
    contents = list(part._contents())
    # One survey of all the scalars costs little more than a survey of one. Others leave a gap.
    scalars = tuple(one if type(one) in _SCALARS else ... for one in contents)
    pieces = [call.kept[key], survey(scalars)]
    pieces += (_findings(one, call) for one in contents if type(one) not in _SCALARS)
    pieces += map(survey, outputs.values())
    digests, doubts, files = zip(*pieces, strict=True)
    is_keyed_by_output = hasattr(kind, "_is_keyed_by_output") and part._is_keyed_by_output
    doubt = "its function" if is_keyed_by_output else max(doubts)
    return Findings(hashlib.sha256(b"".join(digests)).digest(), doubt, reduce(or_, files))


def _name_of(value: Any) -> str:
    """Return the name for a note. A kernel goes by its part, so that one note serves for both."""
    name = getattr(getattr(value, "function", value), "__qualname__", type(value).__name__)
    return name.rpartition("<locals>.")[2].partition(".")[0]
