"""Compile a record's virtual methods, and find the words that stand for a kernel or generator."""

from functools import cache, lru_cache
from types import FunctionType
from typing import Any

import numpy as np
from numba import types

from sim.runtime import internals
from sim.runtime.compiler.machine_code import Caller, is_disabled, machine_code
from sim.runtime.compiler.record_types import copy_native, numba_type
from sim.runtime.compiler.records import Record, contract_of, layout_of
from sim.runtime.fingerprint.reads import instructions

record_type = numba_type
_MOST_WORDS = 16


@cache
def compiled_methods(kind: type[Record]) -> dict[str, Any]:
    """Return the machine code of each virtual method that this kind of record has, by its slot."""
    names = (slot.removesuffix("_slot") for slot in layout_of(kind)[0] if slot.endswith("_slot"))
    owners = {name: next(one for one in kind.__mro__ if name in vars(one)) for name in names}
    empty = [name for name, owner in owners.items() if _has_no_body(vars(owner)[name])]
    if empty:
        raise TypeError(f"{kind.__name__} must define {' and '.join(empty)}.")
    return {f"{name}_slot": _compiled(owner, name) for name, owner in owners.items()}


def _has_no_body(method: Any) -> bool:
    code = method.__code__
    returns = any(op.opname.startswith("RETURN") for op in instructions(code))
    return code.co_names == ("NotImplementedError",) and not returns


@cache
def _compiled(owner: type, name: str) -> Any:
    method = vars(owner)[name]
    if is_disabled():
        return None
    signature = numba_type(contract_of(method, owner)).signature
    return machine_code(method, signature, Caller.ENGINE, allocates=False)


def words_of(value: Any) -> list[int]:
    """Return what compiled code holds for a kernel or a generator."""
    if is_disabled():
        return []
    if isinstance(value, np.random.Generator):
        return _words_of_generator(value)
    return _words_of_kernel(value)


@lru_cache(maxsize=4)
def _words_of_generator(rng: np.random.Generator) -> list[int]:
    """Return a generator's words.

    They are kept, since several records of a run share one generator.
    """
    return _copied(rng, numba_type(np.random.Generator))


@cache
def _words_of_kernel(kernel: Any) -> list[int]:
    return internals.words_of_kernel(kernel) or _copied(
        kernel, types.FunctionType(kernel.nopython_signatures[0])
    )


def _copied(value: Any, kind: Any) -> list[int]:
    words = np.zeros(_MOST_WORDS, np.int64)
    _copier(kind)(value, words)
    return words.tolist()


@cache
def _copier(kind: Any) -> Any:
    signature = types.none(kind, types.int64[::1])
    return machine_code(FunctionType(_copy.__code__, globals()), signature, Caller.PYTHON, True)


def _copy(value: Any, words: Any) -> None:
    copy_native(value, words)
