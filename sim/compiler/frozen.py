"""What a user's kernel reads from outside itself, which compiling freezes.

In a notebook a constant or a helper changes while the kernel stays the same object. So a kernel is
known by a digest of all that it reads, and each new digest is compiled from fresh copies.
"""

import dis
import hashlib
import sysconfig
from collections.abc import Callable, Iterator
from copy import copy
from enum import Enum
from functools import cache, lru_cache
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from sim.compiler.helpers import marked
from sim.compiler.sources import PACKAGE

_LIBRARIES = ("numba", "numpy", "popsweep", "scipy")
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")


def is_ours(function: Any) -> bool:
    return _is_in_package(function.__code__.co_filename)


def reads_argument(function: Any, position: int) -> bool:
    return _reads_argument(getattr(function, "py_func", function).__code__, position)


@lru_cache(maxsize=64)
def _reads_argument(code: CodeType, position: int) -> bool:
    name = code.co_varnames[position]
    uses = (op.argval for op in dis.get_instructions(code) if "FAST" in op.opname)
    return name in code.co_cellvars or any(
        name in (use if type(use) is tuple else [use]) for use in uses
    )


def names_used(function: Any) -> set[str]:
    """The globals and attributes that a kernel names, with those in the user's helpers."""
    names, functions = set(), [getattr(function, "py_func", function)]
    for current in functions:
        names |= set(own := _names(current.__code__))
        for value in _reads(current, own).values():
            inner = _reads(value, own).values() if isinstance(value, ModuleType) else [value]
            for one in (getattr(one, "py_func", one) for one in inner):
                if isinstance(one, FunctionType) and _is_users(one) and one not in functions:
                    functions.append(one)
    return names


def frozen_fingerprint(function: Any) -> str:
    digest, seen = hashlib.sha256(), set()

    def take(value: Any, names: list[str]) -> None:
        value = getattr(value, "py_func", value)
        if isinstance(value, np.ndarray):
            digest.update(repr((value.shape, value.dtype)).encode() + value.tobytes())
        elif isinstance(value, tuple):
            digest.update(repr((len(value), getattr(value, "_fields", None))).encode())
            for item in value:
                take(item, names)
        elif isinstance(value, int | float | complex | str | bytes | np.generic | None):
            digest.update(repr(value).encode())
        elif isinstance(value, type) and issubclass(value, Enum):
            digest.update(repr(list(value)).encode())
        elif not _is_users(value):
            digest.update(str(getattr(value, "__name__", "")).encode())
        elif (visit := (id(value), *names * isinstance(value, ModuleType))) not in seen:
            seen.add(visit)
            if isinstance(value, FunctionType):
                names = _names(value.__code__)
                for code in _codes(value.__code__):
                    constants = (c for c in code.co_consts if not isinstance(c, CodeType))
                    take((code.co_code, code.co_names, *constants), names)
                take((value.__defaults__, *_enclosed(value)), names)
            take(tuple(_reads(value, names).values()), names)

    take(function, [])
    return digest.hexdigest()[:20]


def fresh_copy(function: Any, tag: str, as_helper: Callable[[Any], object]) -> Any:
    """Numba remembers functions by identity and links them by name, so the copies get new ones."""
    copies: dict[int, Any] = {}

    def copied(value: Any, names: list[str]) -> Any:
        plain = getattr(value, "py_func", value)
        if not _is_users(plain):
            return value
        if isinstance(plain, ModuleType):
            module = copies.setdefault(id(plain), ModuleType(plain.__name__))
            for name, item in _reads(plain, names).items():
                if name not in vars(module):
                    setattr(module, name, item)
                    setattr(module, name, copied(item, names))
            return module
        is_plain_python = plain is value and value is not function and value not in marked
        if is_plain_python:  # Numba refuses it, unless the user has taught it an overload.
            return value
        if id(plain) not in copies:
            names, scope = _names(plain.__code__), copy(plain.__globals__)
            cells = tuple(CellType() for _ in _enclosed(plain))
            made = FunctionType(plain.__code__, scope, None, plain.__defaults__, cells or None)
            made.__qualname__, copies[id(plain)] = f"{plain.__qualname__}_{tag}", made
            scope |= {name: copied(item, names) for name, item in _reads(plain, names).items()}
            for cell, item in zip(cells, _enclosed(plain), strict=True):
                cell.cell_contents = copied(item, names)
            if value is not function:
                as_helper(made)
        return copies[id(plain)]

    return copied(function, [])


def _is_users(value: Any) -> bool:
    """A function or a module that is neither ours nor a library's."""
    if isinstance(value, FunctionType):
        module, file = value.__module__ or "", value.__code__.co_filename
    elif isinstance(value, ModuleType) and "__file__" in vars(value):
        module, file = value.__name__, value.__file__ or ""
    else:
        return False
    is_standard = file.startswith(_STANDARD_LIBRARY) and "-packages" not in file
    return not (is_standard or module.partition(".")[0] in _LIBRARIES or _is_in_package(file))


@cache
def _is_in_package(file: str) -> bool:
    return Path(file).resolve().is_relative_to(PACKAGE)


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _names(code: CodeType) -> list[str]:
    return list(dict.fromkeys(name for one in _codes(code) for name in one.co_names))


def _reads(value: Any, names: list[str]) -> dict[str, Any]:
    scope = value.__globals__ if isinstance(value, FunctionType) else vars(value)
    return {name: scope[name] for name in names if name in scope}


def _enclosed(function: Any) -> list[Any]:
    return [cell.cell_contents for cell in function.__closure__ or ()]
