"""Compile plain Python functions with Numba on first use, typed by their annotations.

Numba's own cache misses a change to a function in another file. Here the cache folder is named
after the fingerprint of all the source that a kernel can reach, so stale code is never loaded.
"""

import collections.abc
import dis
import inspect
import linecache
import re
import textwrap
import typing
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

from sim.compiler.disk_cache import cache_root, load_or_compile
from sim.compiler.frozen import fresh_copy, frozen_fingerprint, is_ours
from sim.compiler.helpers import unregistered
from sim.compiler.sources import (
    outside_file,
    plugin_fingerprint,
    simulator_fingerprint,
)
from sim.errors import ModelError

P = ParamSpec("P")
R = TypeVar("R")


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that Python calls."""
    return _lazily_compiled(function, allocates=True)


def compiled_in_place(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that makes no arrays, which frees it from counting references."""
    return _lazily_compiled(function, allocates=False)


def kernel(function: Callable[..., Any], contract: Any) -> Any:
    """Compile a part's function to the `Callable[...]` type by which the engine calls it."""
    function = getattr(function, "py_func", function)
    return _kernel(function, contract, "" if is_ours(function) else frozen_fingerprint(function))


@cache
def _kernel(function: Callable[..., Any], contract: Any, fingerprint: str) -> Any:
    from numba.core.errors import NumbaError, UnsupportedBytecodeError

    if inspect.ismethod(function):
        raise ModelError(
            f"{function.__code__.co_filename}, line {function.__code__.co_firstlineno}: "
            f"{function.__qualname__} must be a @staticmethod. It gets its numbers as `params`."
        )
    arguments, result = typing.get_args(contract)
    try:
        # Our kernels make no arrays, and run faster without reference counting. So do most users'.
        if is_ours(function):
            return _compile(function, arguments, result, allocates=False)
        frozen = fresh_copy(function, fingerprint, unregistered.append)
        try:
            return _compile(frozen, arguments, result, False, fingerprint)
        except NumbaError:
            return _compile(frozen, arguments, result, True, fingerprint)
    except (NumbaError, UnsupportedBytecodeError, TypeError) as error:
        raise ModelError(
            _describe_failure(function, str(error).replace(f"_{fingerprint or '?'}", ""))
        ) from None


def _lazily_compiled(function: Callable[P, R], allocates: bool) -> Callable[P, R]:
    @cache
    def dispatcher() -> Any:
        hints = typing.get_type_hints(function, include_extras=True)
        result = hints.pop("return")
        return _compile(function, list(hints.values()), result, allocates)

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        return dispatcher()(*args, **kwargs)

    return call


def _compile(
    function: Any, arguments: list[Any], result: Any, allocates: bool, fingerprint: str = ""
) -> Any:
    import numba
    from numba.extending import register_jitable

    from sim.compiler import simd  # noqa: F401  (importing it registers its overloads)

    while unregistered:
        pending = unregistered.pop()
        options = _options(pending)
        returned = pending.__annotations__.get("return")
        if is_ours(pending) and typing.get_origin(returned) is typing.Annotated:
            options["_nrt"] = True  # Returning an array takes reference counting.
        register_jitable(forceinline=True, **options)(pending)

    signature = _numba_type(result)(*map(_numba_type, arguments))

    def build(cached: bool) -> Any:
        options = {"cache": cached, "nogil": True, "_nrt": allocates, **_options(function)}
        return numba.njit(signature, **options)(function)

    # Code typed into a prompt or made by a closure has no file that fixes its meaning.
    plugin = outside_file(function)
    if function.__closure__ or not (plugin or is_ours(function)):
        return build(False)
    # Cached code names the modules of its types, and `popsweep` may load these under another name.
    folder = cache_root() / f"{__name__.partition('.')[0]}-{simulator_fingerprint()}"
    if plugin:
        folder /= plugin_fingerprint(plugin) + fingerprint
    return load_or_compile(build, folder, function.__name__)


def _options(function: Any) -> dict[str, Any]:
    # An index out of range in a user's kernel must raise, and not corrupt the run.
    return {"error_model": "numpy", "boundscheck": not is_ours(function)}


def _numba_type(annotation: Any) -> Any:
    from numba import types
    from numba.core.sigutils import _parse_signature_string

    origin, parameters = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        return _parse_signature_string(parameters[1])
    if origin is collections.abc.Callable:
        return types.FunctionType(_numba_type(parameters[1])(*map(_numba_type, parameters[0])))
    if hasattr(annotation, "_fields"):
        fields = typing.get_type_hints(annotation, include_extras=True).values()
        return types.BaseTuple.from_types([_numba_type(field) for field in fields], annotation)
    return {
        None: types.none,
        type(None): types.none,
        bool: types.boolean,
        int: types.int64,
        float: types.float64,
        np.random.Generator: types.NumPyRandomGeneratorType("NumPyRandomGeneratorType"),
    }[annotation]


def _describe_failure(function: Any, error: str) -> str:
    """Numba's page of text, cut down to the user's line and the first reason."""
    file = function.__code__.co_filename
    text = re.sub(r"\x1b\[[0-9;]*m", "", error)
    place = re.search(rf'{re.escape(Path(file).name)}", line (\d+)', text)
    line = int(place[1]) if place else function.__code__.co_firstlineno
    if unknown := re.search(r"name '(\w+)' is not defined", text):
        uses = (op for op in dis.get_instructions(function) if op.argval == unknown[1])
        line = next((op.positions.lineno or line for op in uses if op.positions), line)
    # A failure in one of the user's helpers is nested in its caller's.
    sections = re.split(r"Failed in \w+ mode pipeline.*\n", text)
    for section in filter(str.strip, sections):
        rows = [row.strip() for row in section.splitlines() if row.strip()]
        callee = re.search(r"<function (\w+) at", rows[0])
        if not callee or outside_file(function.__globals__.get(callee[1])) != outside_file(
            function
        ):
            break
    reason = textwrap.shorten(" ".join(rows[: 1 + rows[0].endswith(":")]), 200)
    source = linecache.getline(file, line).strip()
    return f"{file}, line {line}: cannot compile {function.__qualname__}: {reason}\n    {source}"
