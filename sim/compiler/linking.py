"""Compile helpers only to be linked, and pass kernels cheaply.

Numba optimises every function and makes machine code of it, and then does so again in each caller.
For helpers, which are only ever inlined, that is a third of all the compiling. There is no option
to skip it, so this leans on Numba's internals, and only in the versions that it was tried with.
"""

from functools import cache
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_TRIED_WITH = [(0, 68)]


class _Unoptimised(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Numba would also set up its passes for each function that is only declared."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return self

    def set_env(self, name: str, environment: Any) -> None:
        """Only code that touches Python objects needs one."""


class _ForLinking(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, _Unoptimised(target.codegen(), "helper"), *others)


def options_for_linking() -> dict[str, Any]:
    return {"pipeline_class": _ForLinking} if numba.version_info.short in _TRIED_WITH else {}


def remember_addresses(kernel: Any) -> None:
    """Numba looks them up each time that the kernel is passed, which takes 0.1 ms."""
    if numba.version_info.short in _TRIED_WITH:
        (result,) = kernel.overloads.values()
        result.library.get_pointer_to_function = cache(result.library.get_pointer_to_function)
        kernel.get_compile_result = lambda _: result
