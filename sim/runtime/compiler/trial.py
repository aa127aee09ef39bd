"""A trial of all that we build on Numba's internals, for a version that we have not tried."""

from collections.abc import Callable

import numpy as np

from sim.runtime.compiler import columns, internals
from sim.runtime.compiler.arrays import Given, Indices, Table, Vector
from sim.runtime.compiler.jit import compiled_in_place, kernel
from sim.runtime.compiler.records import Record, virtual
from sim.runtime.errors import ModelError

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


_verdict: list[str] = []
"""Empty until the trial begins."""


def _fault() -> str:
    """What goes wrong, or nothing if compiled code gives what the same code does in Python."""
    if not _verdict:
        _verdict.append("")  # The trial's own compiling must pass.
        try:
            agrees = _outcome(compiled_in_place(_exercise)) == _outcome(_exercise)
            _verdict[0] = "" if agrees else "compiled code gives other numbers than Python"
        except Exception as error:  # Anything may be missing.
            _verdict[0] = f"{type(error).__name__}: {str(error).strip()[:200]}"
        except BaseException:
            _verdict.clear()
            raise
    return _verdict[0]


def require_sound_numba() -> None:
    """Raise ModelError if the trial fails. It runs once."""
    import numba

    fault = _fault()
    if fault:
        tried = ".".join(map(str, internals.TRIED_WITH[-1]))
        raise ModelError(
            f"Numba {numba.__version__} fails popsweep's trial of it ({fault}). Install one that "
            f"is known to work: pip install 'numba=={tried}.*'"
        )
