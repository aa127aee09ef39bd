"""Compile one function with Numba, typed by annotations, and keep it on disk."""

import gc
import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import Enum, auto
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from sim.runtime import internals
from sim.runtime.cache import cache_root
from sim.runtime.compiler.disk_cache import announcing, load_or_compile, moved_to
from sim.runtime.fingerprint.digests import is_lasting, source_fingerprint
from sim.runtime.fingerprint.sources import is_ours


class Caller(Enum):
    """Who calls a compiled function.

    It gets only the wrappers that this needs, since each is slow to compile.
    """

    PYTHON = auto()
    ENGINE = auto()
    """Such a function is called by its address. Python can call it too, unless it takes a record.
    """


def is_disabled() -> bool:
    """Return whether NUMBA_DISABLE_JIT=1 is set, under which everything runs as plain Python."""
    import numba

    return bool(numba.config.DISABLE_JIT)


def machine_code(
    function: Any,
    signature: Any,
    caller: Caller,
    allocates: bool,
    calls_users: bool = False,
    **more: Any,
) -> Any:
    """Compile the function, or load it from the cache.

    Its qualified name must hold the fingerprint of any code in it that is not ours. Unless it
    `allocates`, it counts no references. `calls_users` says that a user's kernel is compiled into
    it, and `more` has further options for Numba.
    """
    import numba

    from sim.runtime.compiler import registry

    if is_disabled():  # Compiled code overflows and divides by zero without a word.
        return np.errstate(all="ignore")(function) if caller is Caller.PYTHON else function
    if not internals.is_tried():  # By name, since the trial itself is compiled here.
        import_module(f"{__package__}.trial").require_sound_numba()
    registry.register_pending()
    takes_records = any(hasattr(argument, "kind") for argument in signature.args)
    options = registry.OPTIONS | internals.options_for_counting(allocates) | more
    # A copy of the code inlined into each wrapper is slow to compile too.
    options["forceinline"] = caller is not Caller.PYTHON and not takes_records
    options["no_cpython_wrapper"] = caller is Caller.ENGINE and takes_records
    options["no_cfunc_wrapper"] = caller is Caller.PYTHON or internals.calls_by_address()

    is_slow = is_ours(function) and (takes_records or caller is Caller.PYTHON)
    is_all_ours = is_ours(function) and not calls_users

    def build(folder: Path | None) -> Any:
        source = moved_to(folder, function) if folder else function
        with announcing(is_slow), _without_collecting():
            dispatcher = numba.njit(nogil=True, **options)(source)
            if folder and not (is_all_ours and internals.use_quick_cache(dispatcher)):
                dispatcher.enable_caching()
            dispatcher.compile(signature)
            dispatcher.disable_compile()
            return dispatcher

    folder = _cache_folder(function, signature)
    return load_or_compile(build, folder) if folder else build(None)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Turn off the garbage collector.

    Numba makes so many objects that it would take a fifth of the time.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _cache_folder(function: Any, signature: Any) -> Path | None:
    """Return where the function's machine code is kept, or None if it must not be.

    Numba's own cache misses a change in another file, so the fingerprints name the folder.
    """
    source = source_fingerprint()
    name = function.__qualname__
    has_file = Path(function.__code__.co_filename).is_file() and not function.__closure__
    if not (has_file and is_lasting(source + name)):
        return None
    version = hashlib.sha256(f"{function.__module__} {name} {signature}".encode()).hexdigest()
    # Cached code names the modules of its types, and `popsweep` may load these under another name.
    package = __name__.partition(".")[0]
    return cache_root() / f"{package}-{source}" / f"{function.__name__.strip('<>')}-{version[:20]}"


def signature_of(arguments: Sequence[Any], result: Any) -> Any:
    """Return Numba's signature for these annotations."""
    from sim.runtime.compiler.record_types import numba_type

    return numba_type(result)(*map(numba_type, arguments))
