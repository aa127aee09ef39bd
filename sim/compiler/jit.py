"""Compile plain Python functions with Numba on first use, typed by their annotations.

Numba's own cache misses a change to a function in another file. Here the cache folder is named
after the fingerprint of all the source that a kernel can reach, so stale code is never loaded.
"""

import collections.abc
import hashlib
import inspect
import typing
from collections.abc import Callable
from functools import cache, partial, wraps
from types import FunctionType, UnionType
from typing import Any, ParamSpec, TypeVar

import numpy as np

from sim.compiler.disk_cache import announcing, cache_root, load_or_compile
from sim.compiler.failure import describe_failure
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

_origins: dict[Any, tuple[str, bool]] = {}
"""For each compiled kernel, a name that fixes its meaning, and whether it does so for good."""


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that Python calls."""
    return _lazily_compiled(function, allocates=True)


def compiled_in_place(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function that makes no arrays, which frees it from counting references."""
    return _lazily_compiled(function, allocates=False)


def kernel(function: Callable[..., Any], contract: Any) -> Any:
    """Compile a part's function to the `Callable[...]` type by which the engine calls it.

    If that takes a NamedTuple, only compiled code may call the result.
    """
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
        compile_as = partial(_compile, arguments=arguments, result=result, is_for_python=False)
        if is_ours(function):
            return compile_as(function, allocates=False)
        frozen = fresh_copy(function, fingerprint, unregistered.append)
        try:
            return compile_as(frozen, allocates=False)
        except NumbaError:
            return compile_as(frozen, allocates=True)
    except (NumbaError, UnsupportedBytecodeError, TypeError) as error:
        raise ModelError(
            describe_failure(function, str(error).replace(f"_{fingerprint or '?'}", ""))
        ) from None


@cache
def linked(template: Any, contract: Any, **kernels: Any) -> Any:
    """Compile a function of ours with compiled kernels in place of the globals of those names."""
    origins = [_origins[one] for one in kernels.values()]
    tag = hashlib.sha256(repr(origins).encode()).hexdigest()[:20]
    function = FunctionType(template.__code__, template.__globals__ | kernels)
    function.__qualname__ += f"_{tag}"
    arguments, result = typing.get_args(contract)
    lasting = all(is_lasting for _, is_lasting in origins)
    return _compile(function, arguments, result, allocates=False, may_cache=lasting)


def _lazily_compiled(function: Callable[P, R], allocates: bool) -> Callable[P, R]:
    """An argument that is annotated with a union is compiled for the member that it is."""

    @cache
    def hints() -> list[Any]:
        return list(typing.get_type_hints(function, include_extras=True).values())

    @cache
    def dispatcher(*members: Any) -> Any:
        *arguments, result = hints()
        chosen = iter(members)
        arguments = [next(chosen) if isinstance(one, UnionType) else one for one in arguments]
        named = FunctionType(function.__code__, function.__globals__)
        named.__qualname__ = "_".join([function.__qualname__, *(m.__name__ for m in members)])
        return _compile(named, arguments, result, allocates, is_kernel=False)

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        pairs = zip(args, hints(), strict=False)
        members: Any = (type(value) for value, hint in pairs if isinstance(hint, UnionType))
        return dispatcher(*members)(*args, **kwargs)

    return call


def _compile(
    function: Any,
    arguments: Any,
    result: Any,
    allocates: bool,
    may_cache: bool = True,
    is_kernel: bool = True,
    is_for_python: bool = True,
) -> Any:
    import numba

    from sim.compiler.linking import remember_addresses

    _register_helpers()
    signature = _numba_type(result)(*map(_numba_type, arguments))

    def build(cached: bool) -> Any:
        options = {"cache": cached, "nogil": True, "_nrt": allocates, **_options(function)}
        # Wrappers are slow to compile, and so is a copy of the code inlined into each of them.
        takes_records = any(hasattr(argument, "_fields") for argument in arguments)
        options["forceinline"] = is_kernel and not takes_records
        options["no_cpython_wrapper"] = takes_records and not is_for_python
        options["no_cfunc_wrapper"] = not is_kernel
        if is_kernel:
            return numba.njit(signature, **options)(function)
        with announcing():
            return numba.njit(signature, **options)(function)

    # Cached code names the modules of its types, and `popsweep` may load these under another name.
    folder = cache_root() / f"{__name__.partition('.')[0]}-{simulator_fingerprint()}"
    if plugin := outside_file(function):
        folder /= plugin_fingerprint(plugin)
    # Code typed into a prompt or made by a closure has no file that fixes its meaning.
    may_cache = may_cache and bool(plugin or is_ours(function)) and not function.__closure__
    made = load_or_compile(build, folder, function.__name__) if may_cache else build(False)
    remember_addresses(made)
    _origins[made] = f"{folder.name} {function.__module__} {function.__qualname__}", may_cache
    return made


def _register_helpers() -> None:
    from numba.extending import overload

    from sim.compiler import simd  # noqa: F401  (importing it registers its overloads)
    from sim.compiler.linking import options_for_linking

    while unregistered:
        pending: Any = unregistered.pop()
        options = _options(getattr(pending, "__wrapped__", pending))
        options["forceinline"] = not getattr(pending, "is_rare", False)
        options["fastmath"] = {"reassoc"} if hasattr(pending, "may_reorder") else False
        returned = pending.__annotations__.get("return")
        if is_ours(pending) and typing.get_origin(returned) is typing.Annotated:
            options["_nrt"] = True  # Returning an array takes reference counting.
        if is_ours(getattr(pending, "__wrapped__", pending)):
            options |= options_for_linking()
        overload(pending, jit_options=options, strict=False)(_chooser(pending))


def _chooser(function: Any) -> Callable[..., Any]:
    def choose(*arguments: Any, **_: Any) -> Any:
        is_by_type = hasattr(function, "dispatch")
        return function.dispatch(arguments[0].instance_class) if is_by_type else function

    return choose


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
