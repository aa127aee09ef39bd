"""Compile users' code with checks, beside Numba's own on indices. `requirements.py` has them."""

from typing import Any, NamedTuple

import numpy as np

from sim.runtime.compiler.requirements import (
    require_broadcast,
    require_somebody,
    require_within_flat,
    same_array_check,
)
from sim.runtime.internals import (
    Compiler,
    CompilerBase,
    DefaultPassBuilder,
    FunctionPass,
    InlineClosureLikes,
    build_definitions,
    ir,
    makes_arrays,
    refresh_after_pass,
    register_pass,
)


class Checks(NamedTuple):
    """The checks that one function gets."""

    outputs: tuple[str, ...] = ()
    """The arguments through which it gives its result, and which must stay the same arrays."""
    draws: bool = False
    """Whether it may be handed −1 for an agent, which as an index would mean the last agent."""
    flattens: bool = False
    """Whether it may index an array's `flat`, which Numba does not check."""

    def options(self) -> dict[str, Any]:
        """Return the options with which `numba.njit` inserts these checks."""
        checks = self

        class Checking(CompilerBase):
            def define_pipelines(self) -> list[Any]:
                self.state.checks = checks
                passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
                passes.add_pass_after(_InsertChecks, InlineClosureLikes)
                passes.finalize()
                return [passes]

        return {"boundscheck": True, "error_model": "numpy", "pipeline_class": Checking}


@register_pass(mutates_CFG=False, analysis_only=False)
class _InsertChecks(FunctionPass):
    _name = f"{__name__}.insert"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        checks = state.checks
        function = state.func_ir
        definitions = build_definitions(function.blocks)
        given: dict[str, Any] = {}
        for _, block in sorted(function.blocks.items()):
            statements = block.body
            block.body = []
            for statement in statements:
                _check_index(block, statement, checks, definitions)
                _check_shapes(block, getattr(statement, "value", None), definitions)
                block.append(statement)
                if isinstance(statement, ir.Assign):
                    _check_output(block, statement, checks, given)
        refresh_after_pass(state)
        return True


def _check_index(block: Any, statement: Any, checks: Checks, definitions: Any) -> None:
    if isinstance(statement, ir.SetItem):
        container = statement.target
        index = statement.index
    elif isinstance(statement, ir.Assign) and _operation(statement.value) == "getitem":
        container = statement.value.value
        index = statement.value.index
    else:
        return
    if checks.flattens:
        _append_call(block, require_within_flat, container, index)
    row = definitions[index.name][0]
    row = row.items[0] if _operation(row) == "build_tuple" and row.items else index
    if checks.draws and _is_handed_over(row, definitions, set()):
        _append_call(block, require_somebody, row)


def _is_handed_over(variable: Any, definitions: Any, seen: set[str]) -> bool:
    """Return whether it may be an argument or the result of a call.

    `k - 1` and `-1` are meant as such.
    """
    seen.add(variable.name)
    for value in definitions[variable.name]:
        if isinstance(value, ir.Arg) or _operation(value) == "call":
            return True
        is_new = isinstance(value, ir.Var) and value.name not in seen
        if is_new and _is_handed_over(value, definitions, seen):
            return True
    return False


def _check_shapes(block: Any, value: Any, definitions: Any) -> None:
    """Check the shapes in `a += b` and `np.exp(b, a)`. Numba reads as much of b as a is long."""
    if _operation(value) == "inplace_binop":
        _append_call(block, require_broadcast, value.lhs, value.rhs)
    elif _operation(value) == "call":
        callee = _constant(value.func, definitions)
        if isinstance(callee, np.ufunc) and len(value.args) > callee.nin:
            for source in value.args[: callee.nin]:
                _append_call(block, require_broadcast, value.args[callee.nin], source)


def _constant(variable: Any, definitions: Any) -> Any:
    """Return the global, or the attribute of one, that the variable holds. Otherwise None."""
    value = definitions[variable.name][0]
    if _operation(value) == "getattr":
        return getattr(_constant(value.value, definitions), value.attr, None)
    return value.value if isinstance(value, ir.Global | ir.FreeVar) else None


def _check_output(block: Any, statement: Any, checks: Checks, given: dict[str, Any]) -> None:
    """Check that an assignment to an output keeps its array. `given` holds each as it came."""
    target = statement.target
    name = target.unversioned_name
    if name not in checks.outputs:
        return
    if isinstance(statement.value, ir.Arg):
        given[name] = _append(block, target)
    else:
        _append_call(block, same_array_check(name), given[name], target)


def _operation(value: Any) -> str:
    return value.op if isinstance(value, ir.Expr) else ""


def _append(block: Any, value: Any) -> Any:
    variable = block.scope.redefine("$check", block.loc)
    block.append(ir.Assign(value, variable, block.loc))
    return variable


def _append_call(block: Any, check: Any, *arguments: Any) -> None:
    function = _append(block, ir.Global("check", check, block.loc))
    _append(block, ir.Expr.call(function, arguments, (), block.loc))


class RefusingArrays(Compiler):
    """Compiles code that will not count references, and fails if anything in it makes an array.

    Numba fails by itself only where it has not compiled the callee before. The array would leak.
    """

    def compile_extra(self, function: Any) -> Any:
        result = super().compile_extra(function)
        if makes_arrays(result):
            raise MemoryError("the kernel makes arrays")
        return result
