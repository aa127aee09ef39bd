"""Compile one function with Numba, typed by annotations, and keep it on disk."""

import collections.abc
import hashlib
import typing
from collections.abc import Callable, Sequence
from enum import Enum, auto
from pathlib import Path
from typing import Any

import numpy as np

from sim.compiler import internals
from sim.compiler.arrays import READ_ONLY
from sim.compiler.disk_cache import announcing, cache_root, load_or_compile
from sim.compiler.fingerprint import is_lasting, source_fingerprint
from sim.compiler.helpers import unregistered
from sim.compiler.sources import is_ours


class Caller(Enum):
    """Wrappers are slow to compile, so a function gets only those that its callers need."""

    PYTHON = auto()
    ENGINE = auto()
    """By address. Python can call it too, unless it takes a record."""
    ANY = auto()


def is_disabled() -> bool:
    """With NUMBA_DISABLE_JIT=1 everything runs as the Python that it is."""
    import numba

    return bool(numba.config.DISABLE_JIT)


def machine_code(
    function: Any, signature: Any, caller: Caller, allocates: bool, **more: Any
) -> Any:
    """The function's qualified name must hold the fingerprint of any code that is not ours."""
    import numba

    if is_disabled():  # Compiled code overflows and divides by zero without a word.
        return np.errstate(all="ignore")(function) if caller is Caller.PYTHON else function
    _register_helpers()
    takes_records = any(hasattr(argument, "fields") for argument in signature.args)
    options = _options(function) | internals.options_for_counting(allocates) | more
    # A copy of the code inlined into each wrapper is slow to compile too.
    options["forceinline"] = caller is not Caller.PYTHON and not takes_records
    options["no_cpython_wrapper"] = caller is Caller.ENGINE and takes_records
    options["no_cfunc_wrapper"] = caller is Caller.PYTHON

    def build(cached: bool) -> Any:
        with announcing(caller is Caller.PYTHON):
            return numba.njit(signature, cache=cached, nogil=True, **options)(function)

    folder = _cache_folder(function, signature)
    made = load_or_compile(build, folder) if folder else build(False)
    internals.remember_addresses(made)
    return made


def _cache_folder(function: Any, signature: Any) -> Path | None:
    """Numba's own cache misses a change in another file, so the fingerprints name the folder."""
    source, name = source_fingerprint(), function.__qualname__
    has_file = Path(function.__code__.co_filename).is_file() and not function.__closure__
    if not (has_file and is_lasting(source + name)):
        return None
    version = hashlib.sha256(f"{function.__module__} {name} {signature}".encode()).hexdigest()
    # Cached code names the modules of its types, and `popsweep` may load these under another name.
    package = __name__.partition(".")[0]
    return cache_root() / f"{package}-{source}" / f"{function.__name__.strip('<>')}-{version[:20]}"


def _register_helpers() -> None:
    from numba.extending import overload

    from sim.compiler import simd  # noqa: F401  (importing it registers its overloads)

    while unregistered:
        pending: Any = unregistered.pop()
        plain = getattr(pending, "__wrapped__", pending)
        options = _options(plain)
        options["forceinline"] = not getattr(pending, "is_rare", False)
        options["fastmath"] = {"reassoc"} if hasattr(pending, "may_reorder") else False
        if is_ours(plain):
            options |= internals.options_for_linking()
            if typing.get_origin(plain.__annotations__.get("return")) is typing.Annotated:
                options |= internals.options_for_counting(True)  # To return an array.
        overload(pending, jit_options=options, strict=False)(_chooser(pending))


def _chooser(function: Any) -> Callable[..., Any]:
    def choose(*arguments: Any, **_: Any) -> Any:
        is_by_type = hasattr(function, "dispatch")
        return function.dispatch(arguments[0].instance_class) if is_by_type else function

    return choose


def _options(function: Any) -> dict[str, Any]:
    # An index out of range in a user's kernel must raise, and not corrupt the run.
    return {"error_model": "numpy", "boundscheck": not is_ours(function)}


def signature_of(arguments: Sequence[Any], result: Any) -> Any:
    return numba_type(result)(*map(numba_type, arguments))


def numba_type(annotation: Any) -> Any:
    from numba import types

    origin, parameters = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        _, element, dimensions, *marks = parameters
        return types.Array(getattr(types, element), dimensions, "C", readonly=READ_ONLY in marks)
    if origin is collections.abc.Callable:
        return types.FunctionType(signature_of(*parameters))
    if hasattr(annotation, "_fields"):
        fields = typing.get_type_hints(annotation, include_extras=True).values()
        return types.BaseTuple.from_types([numba_type(field) for field in fields], annotation)
    return {
        None: types.none,
        type(None): types.none,
        bool: types.boolean,
        int: types.int64,
        float: types.float64,
        np.random.Generator: types.NumPyRandomGeneratorType("NumPyRandomGeneratorType"),
    }[annotation]
