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
from sim.compiler.machine_code import Caller, is_disabled, machine_code, numba_type, signature_of
from sim.errors import say_once

_UNCHECKED = {"ascontiguousarray", "asfortranarray", "ctypes", "fill_diagonal", "flat"}
_UNCHECKED |= {"as_strided", "nan_to_num", "nditer"}
"""Through these, and through the third argument of `dot`, Numba writes to a read-only array."""


def guarded(kernel: FunctionType, contract: Any, name: str) -> Any:
    """`name` is what the user calls the kernel."""
    arguments, result = typing.get_args(contract)
    inputs = [path for place, one in enumerate(arguments) for path in _inputs(one, f"a{place}")]
    trials = _Trials(kernel, arguments, result, inputs)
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

    def __init__(
        self, kernel: FunctionType, arguments: Sequence[Any], result: Any, inputs: list[str]
    ) -> None:
        self._kernel, self._arguments, self._result = kernel, arguments, result
        self._inputs, self._names = inputs, [f"a{place}" for place in range(len(arguments))]
        self._made: dict[tuple[str, ...], Any] = {}

    def compiled(self, written: list[str]) -> Any:
        if (key := tuple(written)) not in self._made:
            pairs = zip(self._arguments, self._names, strict=True)
            signature = numba_type(self._result)(*(self._type(*pair, written) for pair in pairs))
            try:  # Most kernels make no arrays.
                made = machine_code(self._kernel, signature, Caller.ENGINE, allocates=False)
            except Exception:
                made = machine_code(self._kernel, signature, Caller.ENGINE, allocates=True)
            self._made[key] = made
        return self._made[key]

    def behind_guard(self, written: list[str]) -> Any:
        inner = self.compiled(written)
        if not written and not any("." in path for path in self._inputs):
            return inner
        # Numba makes a field of a record read-only when it passes through a local of that type.
        scope, fields = {"__name__": __name__, "kernel": inner}, dict[str, Any]()
        pairs = zip(self._arguments, self._names, strict=True)
        passed = [self._expression(*pair, written, scope, fields) for pair in pairs]
        lines = [f"def guard({', '.join(self._names)}):"]
        lines += [f"    {_local(path)} = {path}" for path in fields]
        lines += [f"    return kernel({', '.join(passed)})"]
        exec(compile("\n".join(lines), __file__, "exec"), scope)
        guard: Any = scope["guard"]
        guard.__qualname__ = f"guard_{self._kernel.__qualname__}"
        kinds = {_local(path): kind for path, kind in fields.items()}
        signature = signature_of(self._arguments, self._result)
        return machine_code(guard, signature, Caller.ENGINE, bool(written), locals=kinds)

    def _type(self, annotation: Any, path: str, written: list[str]) -> Any:
        kind = numba_type(annotation)
        if path in self._inputs:
            return kind.copy(readonly=path not in written)
        if fields := _fields(annotation, path):
            return kind.from_types([self._type(*field, written) for field in fields], annotation)
        return kind

    def _expression(
        self, annotation: Any, path: str, written: list[str], scope: Any, fields: dict[str, Any]
    ) -> str:
        if path in written:
            return f"{path}.copy()"
        if path in self._inputs and "." in path:
            fields[path] = self._type(annotation, path, written)
            return _local(path)
        if inner := _fields(annotation, path):
            scope[annotation.__name__] = annotation
            values = (self._expression(*field, written, scope, fields) for field in inner)
            return f"{annotation.__name__}({', '.join(values)})"
        return path


def _fields(annotation: Any, path: str) -> list[tuple[Any, str]]:
    if typing.get_origin(annotation) or not hasattr(annotation, "_fields"):
        return []
    hints = typing.get_type_hints(annotation, include_extras=True)
    return [(hint, f"{path}.{name}") for name, hint in hints.items()]


def _inputs(annotation: Any, path: str) -> Iterator[str]:
    if typing.get_origin(annotation) is typing.Annotated:
        marks = annotation.__metadata__
        if READ_ONLY in marks or ("." in path and SCRATCH not in marks):
            yield path
    for field in _fields(annotation, path):
        yield from _inputs(*field)


def _halves(paths: list[str]) -> Iterator[list[str]]:
    """Each half and then its halves, so that few trials clear many inputs."""
    for half in (paths[: len(paths) // 2], paths[len(paths) // 2 :]) if len(paths) > 1 else ():
        yield half
        yield from _halves(half)


def _may_write_unchecked(kernel: FunctionType) -> bool:
    for function in reads.with_helpers(kernel):
        names = set(reads.names_in(function.__code__))
        calls = (op.arg for op in reads.instructions(function.__code__) if "CALL" in op.opname)
        if names & _UNCHECKED or ("dot" in names and 3 in calls):
            return True
    return False


def _local(path: str) -> str:
    return path.replace(".", "_")


def _as_users(kernel: FunctionType, path: str) -> str:
    argument, dot, rest = path.partition(".")
    if rest.endswith("links.sources"):
        return "the agents that `neighbours` lists"
    return f"`{kernel.__code__.co_varnames[int(argument[1:])]}{dot}{rest}`"
