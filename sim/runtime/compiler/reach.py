"""All the code that a kernel can reach, and so what it may read from `now`.

The engine forms an estimate or a graph only for a kernel that may read it. So the answer errs on
one side: a kernel that calls anything which cannot be seen through may read everything.
"""

import sys
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from enum import Enum
from functools import cache
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from sim.runtime.fingerprint import reads
from sim.runtime.fingerprint.call import one_call
from sim.runtime.fingerprint.sources import is_known, is_ours
from sim.runtime.internals import OPAQUE_CLASSES

_DATA: tuple[type, ...] = (type(None), int, float, complex, str, bytes, range, slice, Enum)
_DATA += (np.generic, np.dtype, np.ufunc)
_BY_TEXT = {"getattr", "eval", "exec", "globals", "__import__"}
"""Through these, code can take what its bytecode does not name."""


@dataclass
class Reach:
    """The functions that a kernel can call, and what they name."""

    names: dict[FunctionType, set[str]] = field(default_factory=dict)
    """The kernel and each function that it can call, with the attributes and globals it names."""
    is_whole: bool = True
    """Whether all that it calls could be seen through."""
    largest_array: int = 0
    """The size in bytes of the largest array that these functions read."""

    def may_read(self, *attributes: str, apart_from: Collection[Any] = ()) -> bool:
        """Return whether a function outside `apart_from` may read one of these attributes."""
        others = (names for function, names in self.names.items() if function not in apart_from)
        return not (self.is_whole and all(names.isdisjoint(attributes) for names in others))

    def calls(self, function: Any) -> bool:
        """Return whether it is seen to name the function, by whatever name."""
        return function in self.names


def reach_of(kernel: Any) -> Reach:
    """Explore a kernel, once for ours and once in each call for a user's."""
    kernel = reads.python_of(kernel)
    if is_ours(kernel):
        return _reach_of_ours(kernel)
    with one_call() as call:
        key = ("reach", kernel)
        if key not in call.kept:
            call.kept[key] = _explore(kernel)
        return call.kept[key]


def _explore(kernel: Any) -> Reach:
    found = Reach()
    waiting = [kernel]
    while waiting:
        value = reads.python_of(waiting.pop())
        if isinstance(value, tuple | list):
            waiting += value
        elif isinstance(value, np.ndarray):
            found.largest_array = max(found.largest_array, value.nbytes)
        elif not (isinstance(value, FunctionType) and (reads.is_users(value) or is_ours(value))):
            found.is_whole &= _is_harmless(value)
        elif value not in found.names:
            found.names[value] = names = set(reads.names_in(value.__code__))
            overloads = reads.overloads_of(value) if reads.is_users(value) else ()
            imports = any(op.opname == "IMPORT_NAME" for op in reads.instructions(value.__code__))
            found.is_whole &= overloads is not None and not imports and names.isdisjoint(_BY_TEXT)
            waiting += [*_values_of(value), *(overloads or ())]
    return found


_reach_of_ours = cache(_explore)


def _values_of(function: FunctionType) -> Iterator[Any]:
    yield from reads.reads_of(function).values()
    yield from function.__defaults__ or ()
    yield from (function.__kwdefaults__ or {}).values()


def _is_harmless(value: Any) -> bool:
    """Return whether it is data or a known library's, which take nothing from `now`."""
    if isinstance(value, _DATA):
        return True
    if isinstance(value, type) and issubclass(value, tuple | Enum | BaseException):
        return True
    if isinstance(value, ModuleType):  # Under another name, its members go unseen.
        return is_known(vars(value)) and not value.__name__.startswith(("sim", "popsweep"))
    home = sys.modules.get(getattr(value, "__module__", None) or "")
    is_compiled_apart = type(value).__name__ in OPAQUE_CLASSES
    is_by_text = getattr(value, "__name__", "") in _BY_TEXT
    return bool(home) and is_known(vars(home)) and not (is_compiled_apart or is_by_text)
