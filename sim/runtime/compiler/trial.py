"""A trial of all that we build on Numba's internals, for a version that we have not tried.

One part compares our records and vector sums with the same code in Python. The other gives a kernel
of a make-believe user each mistake that our checks are to catch. Each part runs when it is first
needed.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from sim.runtime import internals
from sim.runtime.compiler import columns
from sim.runtime.compiler.arrays import Given, Indices, Table, Vector
from sim.runtime.compiler.blame import FromZero, KernelError
from sim.runtime.compiler.jit import compiled_in_place, kernel
from sim.runtime.compiler.records import Record, virtual
from sim.runtime.fingerprint import reads
from sim.runtime.notes import notes_to

_Pick = Callable[[int, Given], float]


class _Plain(Record):
    count: int = 0
    is_on: bool = False
    total: float = 0.0
    table: Table
    rows: Indices
    out: Table

    @virtual
    def trial_term(self) -> float:
        return 0.0


class _Drawing(_Plain):
    rng: np.random.Generator
    pick: _Pick
    others: tuple[_Plain, ...]

    def trial_term(self) -> float:
        return self.rng.random() + self.pick(self.count, self.table[0]) + self.others[1].total


def _pick(place: int, values: Vector) -> float:
    return values[place]


def _exercise(record: _Plain) -> None:
    record.count = record.count + 1
    record.is_on = not record.is_on
    record.total += record.trial_term()
    table = record.table
    out = record.out
    sums = columns.sum_rows(table, record.rows, 0, len(record.rows), 0)
    low, high, squares = columns.scan_columns(table, 0, sums)
    dots = columns.dot_rows(table[0, :3], table, 0)
    for lane in range(columns.LANES):
        out[0, lane] = sums[lane] + dots[lane]
        out[1, lane] = low[lane] + high[lane] + squares[lane]
    record.is_on &= columns.shift_within(out[0], 0, 2.0, table[1], table[2], table[0], out[1])


def _outcome(exercise: Callable[[_Plain], None]) -> list[float]:
    fields: dict[str, np.ndarray] = {
        "table": np.arange(12.0).reshape(3, 4) ** 2,
        "rows": np.array([2, 0], np.uint32),
        "out": np.zeros((2, 4)),
    }
    others = _Plain(total=3.0, **fields), _Plain(total=5.0, **fields)  # type: ignore[arg-type]
    rng = np.random.default_rng(0)
    pick = kernel(_pick, _Pick)
    record = _Drawing(rng=rng, pick=pick, others=others, **fields)  # type: ignore[arg-type]
    exercise(record)
    return [record.count, record.is_on, record.total, rng.random(), *record.out.ravel()]


def _try_the_engine() -> str:
    """Return what goes wrong with our own compiled code, or nothing."""
    for name in internals.BORROWED:
        internals.borrowed(name)
    if _outcome(compiled_in_place(_exercise)) != _outcome(_exercise):
        return "compiled code gives other numbers than Python"
    return ""


# It is kept as text, since a function in this file would count as ours, and get no checks.
_USERS_CODE = """
import numba, numpy as np

def draw(case):
    return -1
draw.may_give_nobody = True

def overloaded(value):
    return 0.0

@numba.extending.overload(overloaded)
def its_overload(value):
    return lambda value: 3 * value

typed = numba.njit("float64(float64)", fastmath=True)(lambda value: 2 * value)
for_c = numba.cfunc("float64(float64)")(lambda value: value)
vectorised = numba.vectorize(["float64(float64)"])(lambda value: value)

def mistaken(case, given, out):
    if case == 1:
        out[0] = given[case + 9]
    if case == 2:
        out[0] = given[draw(case)]
    if case == 3:
        out[0] = given.flat[case + 9]
    if case == 4:
        out += np.ones(case)
    if case == 5:
        out = given * 2
    return -1.0 if case == 6 else overloaded(given[1]) + typed(given[1])

def scribbling(case, given, out):
    given[0] = 7.0
    return given[0]

def allocating(case, given, out):
    return np.ones(3).sum()
"""
_Tried = Callable[[int, Given, Vector], FromZero]
_MISTAKES = {
    1: "index out of range",
    2: "an index is negative",
    3: "an index of `flat` is out of range",
    4: "arrays of different lengths",
    5: "makes another array",
    6: "returned -1",
}
"""For each case of `mistaken`, these are some words of the error that it must give."""


def _try_the_checks() -> str:
    """Return what goes wrong with the checks on users' kernels, or nothing."""
    user: dict[str, Any] = {"__name__": "make_believe_user"}
    exec(compile(_USERS_CODE, "<trial>", "exec"), user)
    told = (
        len(internals.given_signatures(user["typed"])),
        len(internals.given_signatures(user["for_c"])),
        internals.given_options(user["typed"]),
        internals.ufunc_signatures(user["vectorised"]),
        reads.overloads_of(user["overloaded"]),
    )
    if told != (1, 1, {"fastmath": True}, ["float64(float64)"], (user["its_overload"],)):
        return "what a user told its decorators cannot be read"
    if any(reads.python_of(user[name]) is user[name] for name in ("typed", "for_c", "vectorised")):
        return "the function behind its decorators cannot be found"

    given = np.array([1.0, 2.0])
    with notes_to(lambda note: None):
        mistaken, scribbling, allocating = (
            kernel(user[name], _Tried) for name in ("mistaken", "scribbling", "allocating")
        )
    results = [one(0, given, np.zeros(2)) for one in (mistaken, scribbling, allocating)]
    if results != [10, 7, 3] or given[0] != 1:
        return "a user's kernel gives other numbers than it should"
    for case, words in _MISTAKES.items():
        if words not in _error_of(mistaken, case, given, np.zeros(2)):
            return f"a user's kernel does not fail with '{words}'"
    return ""


def _error_of(users_kernel: Callable[..., Any], *arguments: Any) -> str:
    try:
        users_kernel(*arguments)
    except KernelError as error:
        return str(error)
    return ""


_faults: dict[Callable[[], str], str] = {}
"""Each part of the trial that has begun is here, with what it found wrong."""


def _require(part: Callable[[], str]) -> None:
    if part not in _faults:
        _faults[part] = ""  # The part itself compiles, and must not be tried again for that.
        try:
            _faults[part] = part()
        except Exception as error:  # Anything may be missing.
            _faults[part] = f"{type(error).__name__}: {str(error).strip()[:200]}"
        except BaseException:  # After Ctrl-C, nothing is known.
            del _faults[part]
            raise
    if _faults[part]:
        raise internals.unfit(_faults[part])


def require_sound_numba() -> None:
    """Raise ModelError if our own compiled code does not work on this Numba."""
    _require(_try_the_engine)


def require_sound_checks() -> None:
    """Raise ModelError if the checks on users' kernels do not work on this Numba."""
    _require(_try_the_checks)
