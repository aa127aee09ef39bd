"""Say which of a user's kernels has failed, why, and on arrays of which sizes."""

import math
from collections.abc import Callable
from typing import Annotated, NamedTuple

from sim.runtime.compiler.helpers import helper
from sim.runtime.errors import ModelError


class Expected(NamedTuple):
    """Marks the result in a contract with what a user's kernel must return."""

    words: str
    is_met: Callable[[float], bool]
    """A helper that tests the result."""


@helper
def _is_whole(value: float) -> bool:
    return abs(value) < 2**53 and value == int(value)


@helper
def _is_from_zero(value: float) -> bool:
    return 0 <= value < math.inf


@helper
def _is_positive(value: float) -> bool:
    return 0 < value < math.inf


@helper
def _is_chance(value: float) -> bool:
    return 0 <= value <= 1


Chance = Annotated[float, Expected("a chance from 0 to 1", _is_chance)]
Whole = Annotated[int, Expected("a strategy's number", _is_whole)]
FromZero = Annotated[float, Expected("a finite number that is not negative", _is_from_zero)]
AboveZero = Annotated[float, Expected("a positive, finite number", _is_positive)]


class Blame(NamedTuple):
    """Raises the error for one kernel. It is stored in the kernel's compiled code."""

    name: str
    expected: str
    sizes: str
    """A sentence with a place for each size."""

    def __call__(self, error: BaseException | None, result: float, sizes: tuple[int, ...]) -> None:
        # A kernel that another calls has been named already.
        if isinstance(error, KernelError) or not isinstance(error, Exception | None):
            raise error
        if error is None:
            problem = f"returned {result:g}, and must return {self.expected}"
        else:
            problem = f"failed: {_in_words(error)}"
        raise KernelError(f"{self.name} {problem}. {self.sizes.format(*sizes)}".strip()) from error


class KernelError(ModelError):
    """A user's kernel has failed."""


def _in_words(error: BaseException) -> str:
    text = str(error).strip().rstrip(".")
    if isinstance(error, IndexError) and text == "index is out of bounds":
        return "it uses an index out of range"
    if type(error) is ValueError and not text:  # Numba gives no more.
        return "it unpacks the wrong number of values, or raises a bare ValueError"
    return text if isinstance(error, IndexError | ValueError) else repr(error)
