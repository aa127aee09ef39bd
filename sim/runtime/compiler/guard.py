"""Compile a user's kernel behind a guard, which keeps its inputs safe and names its mistakes.

The guard is a small function that the engine calls in the kernel's place. It calls the kernel,
catches any exception, checks the result, and raises an error in the user's own words.

The kernel is compiled against read-only arrays, which costs nothing when it runs. If that fails,
the inputs that it writes to are found by trial, and the guard copies those at each call.
"""

import re
import typing
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from types import FunctionType
from typing import Any

from sim.runtime.compiler.arrays import READ_ONLY, SCRATCH
from sim.runtime.compiler.blame import Blame, Expected
from sim.runtime.compiler.machine_code import Caller, is_disabled, machine_code
from sim.runtime.compiler.reach import reach_of
from sim.runtime.compiler.records import Record, is_array, layout_of, plain
from sim.runtime.fingerprint import reads
from sim.runtime.fingerprint.sources import is_ours
from sim.runtime.notes import say_once

_UNCHECKED = {"ascontiguousarray", "asfortranarray", "ctypes", "fill_diagonal", "flat"}
_UNCHECKED |= {"as_strided", "nan_to_num", "nditer"}
"""Through these, and through the third argument of `dot`, Numba writes to a read-only array."""
_LISTS = "the agents that `neighbours` lists, or their weights"
"""Stands among the inputs for the arrays that our helpers return."""


def guarded(kernel: FunctionType, contract: Any, name: str, version: str) -> Any:
    """Compile a user's kernel. `name` is what the user calls it, and `version` its fingerprint."""
    guard = _Guard(kernel, contract, name, version)
    compile_with_copies_of = cache(guard.compiled)
    all_inputs = guard.inputs()
    if is_disabled() or _may_write_unchecked(kernel):
        return compile_with_copies_of(all_inputs)
    if _compiles(compile_with_copies_of, ()):
        return compile_with_copies_of(())

    # If it fails even when it may write to everything, the fault is another, and is raised here.
    compile_with_copies_of(all_inputs)
    written = all_inputs
    for path in all_inputs:
        fewer = tuple(other for other in written if other != path)
        if fewer and _compiles(compile_with_copies_of, fewer):
            written = fewer
    names = " and ".join(map(guard.as_users, written))
    say_once(f"Note: {name} writes to {names}, so each call gets a private copy.")
    return compile_with_copies_of(written)


def _compiles(compile_guard: Callable[[tuple[str, ...]], Any], written: tuple[str, ...]) -> bool:
    """Return whether the kernel compiles when it may write only to these inputs."""
    try:
        compile_guard(written)
    except Exception:  # Numba has no one error for writing to what is read-only.
        return False
    return True


class _Guard:
    """Builds the function that calls a user's kernel.

    An input is known by its path from the guard's arguments, such as `a0.payoffs`.
    """

    def __init__(self, kernel: FunctionType, contract: Any, name: str, version: str) -> None:
        self._kernel = kernel
        self._name = name
        self._version = version
        annotations, self._result = typing.get_args(contract)
        self._arguments = {f"a{place}": one for place, one in enumerate(annotations)}
        self._users_names = dict(zip(self._arguments, kernel.__code__.co_varnames, strict=False))
        marks = getattr(self._result, "__metadata__", ())
        self._expected: Expected | None = marks[0] if marks else None

    def inputs(self) -> tuple[str, ...]:
        """Return the inputs that the user's code may take, and so might write to."""
        reach = reach_of(self._kernel)
        named_by_user: set[str] = set()
        for function, names in reach.names.items():
            if not is_ours(function):
                named_by_user |= names
        calls_a_lender = any(hasattr(function, "lends_array") for function in reach.names)

        found = []
        for place, (name, annotation) in enumerate(self._arguments.items()):
            if _is_input(annotation) and reads.reads_argument(self._kernel, place):
                found.append(name)
            elif _is_record(annotation):
                # Code that cannot be seen through may take anything.
                for field in _inputs_in(annotation):
                    if field in named_by_user or not reach.is_whole:
                        found.append(f"{name}.{field}")
                if calls_a_lender or not reach.is_whole:
                    found.append(_LISTS)
        return tuple(found)

    def as_users(self, path: str) -> str:
        """Return an input's name in the user's own words."""
        if path == _LISTS:
            return path
        argument, dot, field = path.partition(".")
        return f"`{self._users_names.get(argument, argument)}{dot}{field}`"

    def compiled(self, written: tuple[str, ...]) -> Any:
        """Return the guard, in which the `written` inputs are private to each call."""
        if is_disabled():
            return self._function(written, partial(_attempt_in_python, self._kernel), self._blame())
        if not written:
            with suppress(Exception):  # Most kernels make no arrays, and run faster for it.
                return self._machine_code(written, allocates=False)
        return self._machine_code(written, allocates=True)

    def _machine_code(self, written: tuple[str, ...], allocates: bool) -> Any:
        """Compile the guard around the kernel, which may make an array only if it `allocates`."""
        from sim.runtime.compiler.catching import attempting, raising_through
        from sim.runtime.compiler.checks import RefusingArrays

        # A choice of 0.9 must not pass for 0, so the kernel gives a float and the guard the int.
        inner = self._signature(written, float if plain(self._result) is int else self._result)
        outer = self._signature(_within_records(written), self._result)
        attempt = attempting(partial(self._compile_kernel, written, inner), inner)
        guard = self._function(written, attempt, raising_through(self._blame()))
        options = {} if allocates else {"pipeline_class": RefusingArrays}
        return machine_code(guard, outer, Caller.ENGINE, allocates, calls_users=True, **options)

    def _compile_kernel(self, written: tuple[str, ...], signature: Any) -> Any:
        """Compile a fresh copy of the kernel and of all that it calls, with our checks put in."""
        import numba

        from sim.runtime.compiler.checks import Checks
        from sim.runtime.compiler.copies import Copier

        reach = reach_of(self._kernel)
        draws = any(hasattr(function, "may_give_nobody") for function in reach.names)
        checks = Checks(draws=draws, flattens=reach.may_read("flat"))
        copier = Copier(self._tag(written), checks, bool(written), _LISTS in written)
        outputs = tuple(
            users_name
            for name, users_name in self._users_names.items()
            if is_array(self._arguments[name]) and not _is_input(self._arguments[name])
        )
        options = checks._replace(outputs=outputs).options()
        options |= dict.fromkeys(["forceinline", "no_cpython_wrapper", "no_cfunc_wrapper"], True)
        return numba.njit(signature, **options)(copier.function(self._kernel))

    def _function(self, written: tuple[str, ...], attempt: Any, fail: Any) -> Any:
        """Return the guard as a Python function, which calls `attempt` and then may call `fail`."""
        is_met = self._expected.is_met if self._expected else None
        scope = {"__name__": __name__, "attempt": attempt, "fail": fail, "is_met": is_met}
        exec(compile(self._source(written), __file__, "exec"), scope)
        # Numba links functions by name, so each guard needs a name of its own.
        scope["guard"].__qualname__ = re.sub(r"\W", "_", f"{self._name}_{self._tag(written)}")
        return scope["guard"]

    def _source(self, written: tuple[str, ...]) -> str:
        """Return the guard's source. Numba cannot compile `*args`, so each contract needs its own.

        For a kernel that writes to its second argument and to `now.payoffs`, it reads:

            def guard(a0, a1):
                kept0 = a0.payoffs.copy()
                error, result = attempt((a0, a1.copy(), ))
                a0.payoffs[:] = kept0
                if error:
                    fail(error, result, (len(a1), ))
        """
        # An array in a record cannot be swapped for a copy, so it is put back afterwards.
        restored = _within_records(written)
        passed = [f"{name}.copy()" if name in written else name for name in self._arguments]
        sizes = [size for phrase in self._sizes().values() for size in phrase]

        body = []
        for number, path in enumerate(restored):
            body.append(f"kept{number} = {path}.copy()")
        body.append(f"error, result = attempt({_as_tuple(passed)})")
        for number, path in enumerate(restored):
            body.append(f"{path}[:] = kept{number}")
        body.append("if error or not is_met(result):" if self._expected else "if error:")
        body.append(f"    fail(error, result, {_as_tuple(sizes)})")
        if self._result not in (None, type(None)):
            body.append(f"return {plain(self._result).__name__}(result)")
        return "\n    ".join([f"def guard({', '.join(self._arguments)}):", *body])

    def _tag(self, written: tuple[str, ...]) -> str:
        """Return a word that names this version of the kernel, with these private inputs."""
        return self._version + "".join(str(int(path in written)) for path in self.inputs())

    def _sizes(self) -> dict[str, list[str]]:
        """Return each phrase about the arguments' sizes, with the expressions that fill it in."""
        sizes = {}
        for name, annotation in self._arguments.items():
            if _is_record(annotation):
                counts = [f"len({name}.strategies)", f"len({name}.payoffs)"]
                sizes["there are {} agents and {} strategies"] = counts
            elif is_array(annotation) and annotation.__metadata__[1] == 1:
                sizes[f"{self.as_users(name)} has length {{}}"] = [f"len({name})"]
            elif is_array(annotation):
                shape = [f"{name}.shape[0]", f"{name}.shape[1]"]
                sizes[f"{self.as_users(name)} is {{}} × {{}}"] = shape
        return sizes

    def _blame(self) -> Blame:
        words = self._expected.words if self._expected else ""
        return Blame(self._name, words, f"Here {', '.join(self._sizes())}.")

    def _signature(self, written: tuple[str, ...], result: Any) -> Any:
        """Return Numba's signature, in which every input is read-only but the `written` ones."""
        from sim.runtime.compiler.record_types import RecordType, numba_type

        argument_types = []
        for name, annotation in self._arguments.items():
            kind = numba_type(annotation)
            if isinstance(kind, RecordType):
                inside = (path.partition(".") for path in written)
                fields = tuple(field for top, _, field in inside if top == name)
                kind = RecordType(annotation, kind.is_view, fields)
            argument_types.append(kind.copy(readonly=False) if name in written else kind)
        return numba_type(result)(*argument_types)


def _within_records(paths: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(path for path in paths if "." in path)


def _as_tuple(expressions: list[str]) -> str:
    """Return the source of a tuple. The comma after each entry makes one of any length."""
    return "(" + "".join(f"{expression}, " for expression in expressions) + ")"


def _attempt_in_python(kernel: Any, arguments: tuple[Any, ...]) -> tuple[Exception | None, Any]:
    try:
        return None, kernel(*arguments)
    except Exception as error:
        return error, 0.0


def _is_input(annotation: Any) -> bool:
    return is_array(annotation) and READ_ONLY in annotation.__metadata__


def _is_record(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Record)


def _inputs_in(record: type) -> Iterator[str]:
    for name, (_, annotation) in layout_of(record)[0].items():
        if is_array(annotation) and SCRATCH not in annotation.__metadata__:
            yield name


def _may_write_unchecked(kernel: FunctionType) -> bool:
    """Return whether the kernel uses something through which Numba writes to read-only arrays."""
    for function, names in reach_of(kernel).names.items():
        instructions = reads.instructions(function.__code__)
        argument_counts = [one.arg for one in instructions if "CALL" in one.opname]
        may_give_dot_an_output = "dot" in names and 3 in argument_counts
        if names & _UNCHECKED or may_give_dot_an_output:
            return True
    return False
