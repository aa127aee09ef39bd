"""What a function reads from outside itself, as its bytecode shows."""

import dis
import inspect
import random
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

from sim.runtime import internals
from sim.runtime.fingerprint.sources import is_known

Path = tuple[str, ...]
"""A variable, and then the attributes that are taken of it."""


def reads_of(function: Any) -> dict[Path, Any]:
    """Return the globals and enclosed variables that a function reads.

    Of a module, only the attributes.
    """
    scope = function.__globals__
    enclosed = enclosed_by(function)
    found = {}
    for is_global, (name, *attributes) in _paths(function.__code__):
        variables = scope if is_global else enclosed
        if name not in variables:
            continue
        path = [name]
        value = variables[name]
        while attributes and isinstance(value, ModuleType):
            path.append(attributes.pop(0))
            value = getattr(value, path[-1], None)
        found[tuple(path)] = value
    return found


def enclosed_by(function: Any) -> dict[str, Any]:
    """Return the variables in a function's closure."""
    found = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # It has no value yet.
            found[name] = cell.cell_contents
    return found


@lru_cache(maxsize=1024)
def instructions(code: CodeType) -> list[dis.Instruction]:
    """Return the bytecode, with that of the functions and comprehensions inside it."""
    own = [op for op in dis.get_instructions(code) if op.opname != "EXTENDED_ARG"]
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return own + [op for one in inner for op in instructions(one)]


def python_of(value: Any) -> Any:
    """Return the function behind one that Numba's `njit`, `cfunc` or `vectorize` has wrapped."""
    kind = type(value)
    is_wrapper = kind.__module__.startswith("numba.") and kind.__name__ in internals.WRAPPER_CLASSES
    return getattr(value, "__wrapped__", value) if is_wrapper else value


def is_users(value: Any) -> bool:
    """Return whether it is a function of the user's own, or of a package that we do not know."""
    return isinstance(value, FunctionType) and not is_known(value.__globals__)


def overloads_of(function: FunctionType) -> tuple[FunctionType, ...] | None:
    """Return the user's functions that `numba.extending.overload` has put in its place.

    Return None if it was extended in another way, or if that cannot be told.
    """
    if "numba" not in sys.modules:
        return ()
    try:
        return tuple(filter(is_users, internals.overloading_functions(function)))
    except AttributeError:
        return None


def names_in(code: CodeType) -> Iterator[str]:
    """Return the globals and attributes that the code names."""
    return (op.argval for op in instructions(code) if op.opcode in dis.hasname)


def reads_argument(function: Any, position: int) -> bool:
    """Return whether the function may read the argument at this position."""
    return _reads_argument(python_of(function).__code__, position)


@lru_cache(maxsize=1024)
def _reads_argument(code: CodeType, position: int) -> bool:
    if position >= code.co_argcount:  # It is among *args.
        return True
    name = code.co_varnames[position]
    uses = (op.argval for op in instructions(code) if "FAST" in op.opname)
    return name in code.co_cellvars or any(
        name in (use if type(use) is tuple else [use]) for use in uses
    )


def is_global_random(value: Any) -> bool:
    """Return whether it draws from the global generator of `random` or `np.random`."""
    numpys = sys.modules.get("numpy.random")
    owners = [random.seed.__self__, *([numpys.normal.__self__] if numpys else [])]  # type: ignore[attr-defined]
    if inspect.isroutine(value) and any(getattr(value, "__self__", 0) is one for one in owners):
        return True
    return value is random or (numpys is not None and value is numpys)


@lru_cache(maxsize=1024)
def _paths(code: CodeType) -> list[tuple[bool, Path]]:
    """Return each variable that the code loads, with the attributes that it then takes of it.

    Beside each stands whether the variable is a global, and not an enclosed one.
    """
    paths: list[tuple[bool, list[str]]] = []
    is_open = False
    for op in instructions(code):
        if is_open and op.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            paths[-1][1].append(op.argval)
            continue
        is_open = op.opname in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF")
        if is_open:
            paths.append((op.opname != "LOAD_DEREF", [op.argval]))
    return list(dict.fromkeys((is_global, tuple(path)) for is_global, path in paths))
