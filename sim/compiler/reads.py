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

from sim.compiler.sources import is_library

Path = tuple[str, ...]
"""A variable, and then the attributes that are taken of it."""


def reads_of(function: Any) -> dict[Path, Any]:
    """Its globals and enclosed variables. Of a module, only the attributes that it takes."""
    scope, enclosed, found = function.__globals__, enclosed_by(function), {}
    for is_global, (name, *attributes) in _paths(function.__code__):
        if name not in (variables := scope if is_global else enclosed):
            continue
        path, value = [name], variables[name]
        while attributes and isinstance(value, ModuleType):
            path.append(attributes.pop(0))
            value = getattr(value, path[-1], None)
        found[tuple(path)] = value
    return found


def enclosed_by(function: Any) -> dict[str, Any]:
    found = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # It has no value yet.
            found[name] = cell.cell_contents
    return found


@lru_cache(maxsize=1024)
def instructions(code: CodeType) -> list[dis.Instruction]:
    """With those of the functions and comprehensions inside it."""
    own = [op for op in dis.get_instructions(code) if op.opname != "EXTENDED_ARG"]
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return own + [op for one in inner for op in instructions(one)]


def python_of(value: Any) -> Any:
    """The function behind one that Numba's `njit` or `vectorize` has wrapped."""
    is_numbas = type(value).__module__.startswith("numba.")
    return getattr(value, "__wrapped__", value) if is_numbas else value


def is_users(value: Any) -> bool:
    """Whether it is a function of the user's own."""
    return isinstance(value, FunctionType) and not is_library(value.__globals__)


def with_helpers(kernel: Any) -> list[FunctionType]:
    """The kernel, and the functions of the user's or of its own module that it can reach."""
    functions = [python_of(kernel)]
    for function in functions:
        for value in map(python_of, reads_of(function).values()):
            is_near = getattr(value, "__globals__", None) is function.__globals__
            if (is_near or is_users(value)) and value not in functions:
                functions.append(value)
    return functions


def names_used(kernel: Any) -> set[str]:
    """The globals and attributes that it and its helpers name."""
    return {name for one in with_helpers(kernel) for name in names_in(one.__code__)}


def calls(kernel: Any, *functions: Any) -> bool:
    """Whether it or one of its helpers names any of these functions, by whatever name."""
    values = (value for one in with_helpers(kernel) for value in reads_of(one).values())
    return any(value is function for value in values for function in functions)


def names_in(code: CodeType) -> Iterator[str]:
    return (op.argval for op in instructions(code) if op.opcode in dis.hasname)


def reads_argument(function: Any, position: int) -> bool:
    code = python_of(function).__code__
    name = code.co_varnames[position]
    uses = (op.argval for op in instructions(code) if "FAST" in op.opname)
    return name in code.co_cellvars or any(
        name in (use if type(use) is tuple else [use]) for use in uses
    )


def is_global_random(value: Any) -> bool:
    """Whether it draws from the generator that `random` or `np.random` keeps for everyone."""
    numpys = sys.modules.get("numpy.random")
    owners = [random.seed.__self__, *([numpys.normal.__self__] if numpys else [])]  # type: ignore[attr-defined]
    if inspect.isroutine(value) and any(getattr(value, "__self__", 0) is one for one in owners):
        return True
    return value is random or (numpys is not None and value is numpys)


@lru_cache(maxsize=1024)
def _paths(code: CodeType) -> list[tuple[bool, Path]]:
    paths: list[tuple[bool, list[str]]] = []
    is_open = False
    for op in instructions(code):
        if is_open and op.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            paths[-1][1].append(op.argval)
        elif is_open := op.opname in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF"):
            paths.append((op.opname != "LOAD_DEREF", [op.argval]))
    return list(dict.fromkeys((is_global, tuple(path)) for is_global, path in paths))
