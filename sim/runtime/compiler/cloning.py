"""Copy or pickle records, so that fields which shared memory still do.

Many arrays are views of one another, and a plain pickle would give each its own memory. A compiled
kernel is shared by a copy, and compiled again, or loaded from the cache, by a pickle.
"""

import io
import pickle
from collections.abc import Callable
from typing import Any, TypeVar

import cloudpickle
import numpy as np

from sim.runtime.compiler.jit import recipe_of

T = TypeVar("T")
_ALIGNMENT = 32
"""Tables start at a multiple of this many bytes, so that a vector register's load never straddles a
cache line.
"""


def dumps(value: Any) -> bytes:
    """Return the value as a pickle. Classes that another process could not import go with it."""
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()


def clone(value: T, is_shared: Callable[[Any], bool]) -> T:
    """Return a deep copy, which keeps the kernels and all that `is_shared` as they are."""
    shared: list[Any] = []

    def place_among_shared(one: Any) -> int | None:
        if type(one) in (str, int, float, bool) or not (callable(one) or is_shared(one)):
            return None
        shared.append(one)
        return len(shared) - 1

    file = io.BytesIO()
    pickler: Any = _Copier(file, place_among_shared)
    pickler.dump(value)
    file.seek(0)
    return _Loader(file, shared).load()


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if type(value) is np.ndarray:
            return _reduce_array(value)
        recipe = recipe_of(value)
        # With Numba turned off, a kernel of ours is the function that its recipe starts from.
        if recipe and recipe[1][0] is not value:
            return recipe
        return super().reducer_override(value)


class _Copier(pickle.Pickler):
    def __init__(self, file: io.BytesIO, place_among_shared: Callable[[Any], int | None]) -> None:
        self.persistent_id = place_among_shared  # type: ignore[method-assign]
        super().__init__(file, pickle.HIGHEST_PROTOCOL)

    def reducer_override(self, value: Any) -> Any:
        return _reduce_array(value) if type(value) is np.ndarray else NotImplemented


class _Loader(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, shared: list[Any]) -> None:
        super().__init__(file)
        self._shared = shared

    def persistent_load(self, place: int) -> Any:
        return self._shared[place]


def _reduce_array(array: np.ndarray) -> Any:
    owner = array
    while isinstance(owner.base, np.ndarray):
        owner = owner.base
    if array.dtype.hasobject or not owner.flags.c_contiguous:
        return NotImplemented
    if not array.size:
        return np.empty, (array.shape, array.dtype.str)
    address = array.ctypes.data
    if owner is array:
        return _owner, (array.tobytes(), address % _ALIGNMENT, array.shape, array.dtype.str)
    offset = address - owner.ctypes.data
    return np.ndarray, (array.shape, array.dtype.str, owner, offset, array.strides)


def _owner(data: bytes, misalignment: int, shape: tuple[int, ...], dtype: str) -> np.ndarray:
    memory = bytearray(len(data) + _ALIGNMENT)
    start = (misalignment - np.frombuffer(memory, np.uint8).ctypes.data) % _ALIGNMENT
    memoryview(memory)[start : start + len(data)] = data
    return np.ndarray(shape, dtype, memory, start)
