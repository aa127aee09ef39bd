"""Compile a user's kernel so that it cannot change its inputs.

It is compiled against read-only arrays, which costs nothing when it runs. If that fails, the
inputs that it writes to are found by trial, and a guard in front of it copies those at each call.
"""

import typing
from collections.abc import Iterator, Sequence
from contextlib import suppress
from types import FunctionType
from typing import Any

from sim.compiler import reads
from sim.compiler.arrays import READ_ONLY, SCRATCH
from sim.compiler.machine_code import Caller, is_disabled, machine_code
from sim.compiler.reach import reach_of
from sim.compiler.records import Record, is_array
from sim.errors import say_once

_UNCHECKED = {"ascontiguousarray", "asfortranarray", "ctypes", "fill_diagonal", "flat"}
_UNCHECKED |= {"as_strided", "nan_to_num", "nditer"}
"""Through these, and through the third argument of `dot`, Numba writes to a read-only array."""


def guarded(kernel: FunctionType, contract: Any, name: str) -> Any:
    """`name` is what the user calls the kernel."""
    arguments, result = typing.get_args(contract)
    inputs = [path for place, one in enumerate(arguments) for path in _inputs(one, f"a{place}")]
    trials = _Trials(kernel, arguments, result)
    if is_disabled() or _may_write_unchecked(kernel):
        return trials.behind_guard(inputs)
    with suppress(Exception):  # Numba has no one error for writing to what is read-only.
        return trials.behind_guard([])
    written = inputs
    trials.compiled(written)  # Any other fault of the kernel's shows here.
    for group in _halves(inputs):
        if (fewer := [path for path in written if path not in group]) not in (written, []):
            with suppress(Exception):
                trials.compiled(fewer)
                written = fewer
    names = (_as_users(kernel, path) for path in written)
    say_once(f"Note: {name} writes to {' and '.join(names)}, so each call gets a private copy.")
    return trials.behind_guard(written)


class _Trials:
    """An input is known by its path from the guard's arguments, such as `a0.payoffs`."""

    def __init__(self, kernel: FunctionType, arguments: Sequence[Any], result: Any) -> None:
        self._kernel, self._arguments, self._result = kernel, arguments, result
        self._names = [f"a{place}" for place in range(len(arguments))]
        self._made: dict[tuple[str, ...], Any] = {}

    def compiled(self, written: list[str]) -> Any:
        if (key := tuple(written)) not in self._made:
            signature = self._signature(written)
            try:  # Most kernels make no arrays.
                made = machine_code(self._kernel, signature, Caller.ENGINE, allocates=False)
            except Exception:
                made = machine_code(self._kernel, signature, Caller.ENGINE, allocates=True)
            self._made[key] = made
        return self._made[key]

    def behind_guard(self, written: list[str]) -> Any:
        """An array in a record cannot be swapped for a copy, so it is put back afterwards."""
        inner, restored = self.compiled(written), [path for path in written if "." in path]
        if not written:
            return inner
        passed = (f"{name}.copy()" if name in written else name for name in self._names)
        lines = [f"def guard({', '.join(self._names)}):"]
        lines += [f"    kept{n} = {path}.copy()" for n, path in enumerate(restored)]
        lines += [f"    result = kernel({', '.join(passed)})"]
        lines += [f"    {path}[:] = kept{n}" for n, path in enumerate(restored)]
        scope: dict[str, Any] = {"__name__": __name__, "kernel": inner}
        exec(compile("\n".join([*lines, "    return result"]), __file__, "exec"), scope)
        scope["guard"].__qualname__ = f"guard_{self._kernel.__qualname__}"
        return machine_code(scope["guard"], self._signature(restored), Caller.ENGINE, True)

    def _signature(self, written: list[str]) -> Any:
        from sim.compiler.record_types import RecordType, numba_type

        kinds = []
        for annotation, name in zip(self._arguments, self._names, strict=True):
            kind, inside = numba_type(annotation), (path.partition(".") for path in written)
            if isinstance(kind, RecordType):
                paths = tuple(rest for top, _, rest in inside if top == name)
                kind = RecordType(annotation, kind.is_view, paths)
            kinds.append(kind.copy(readonly=False) if name in written else kind)
        return numba_type(self._result)(*kinds)


def _inputs(annotation: Any, path: str) -> Iterator[str]:
    if is_array(annotation):
        marks = annotation.__metadata__
        if READ_ONLY in marks or ("." in path and SCRATCH not in marks):
            yield path
    elif isinstance(annotation, type) and issubclass(annotation, Record | tuple):
        for name, hint in typing.get_type_hints(annotation, include_extras=True).items():
            yield from _inputs(hint, f"{path}.{name}")


def _halves(paths: list[str]) -> Iterator[list[str]]:
    """Each half and then its halves, so that few trials clear many inputs."""
    for half in (paths[: len(paths) // 2], paths[len(paths) // 2 :]) if len(paths) > 1 else ():
        yield half
        yield from _halves(half)


def _may_write_unchecked(kernel: FunctionType) -> bool:
    for function in reach_of(kernel).names:
        names = set(reads.names_in(function.__code__))
        calls = (op.arg for op in reads.instructions(function.__code__) if "CALL" in op.opname)
        if names & _UNCHECKED or ("dot" in names and 3 in calls):
            return True
    return False


def _as_users(kernel: FunctionType, path: str) -> str:
    argument, dot, rest = path.partition(".")
    if rest.endswith("links.sources"):
        return "the agents that `neighbours` lists"
    return f"`{kernel.__code__.co_varnames[int(argument[1:])]}{dot}{rest}`"
