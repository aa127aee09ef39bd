"""All that leans on Numba's internals. Each use has a fallback, should they be renamed."""

from functools import cache
from typing import Any

TRIED_WITH = [(0, 68)]


def is_tried() -> bool:
    """Whether popsweep was tested with this version of Numba."""
    import numba

    return numba.version_info.short in TRIED_WITH


@cache
def options_for_linking() -> dict[str, Any]:
    """Options under which a helper is only linked into its callers, and not optimised by itself.

    Numba would do both, which takes a third of all the compiling.
    """
    try:
        if not is_tried():
            return {}
        return {"pipeline_class": _compiler_for_linking(), "no_cfunc_wrapper": True}
    except ImportError:
        return {}


def _compiler_for_linking() -> type:
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class Unoptimised(JITCodeLibrary):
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

    class ForLinking(Compiler):
        def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
            super().__init__(typing, target, Unoptimised(target.codegen(), "helper"), *others)

    return ForLinking


def calls_by_address() -> bool:
    """Whether kernels can do without a wrapper for C, and without code to look their address up."""
    return is_tried()


def words_of_kernel(kernel: Any) -> list[int]:
    """What compiled code holds for a first-class function. Empty if Numba must be asked."""
    if not calls_by_address():
        return []
    (result,) = kernel.overloads.values()
    return [0, 0, result.library.get_pointer_to_function(result.fndesc.llvm_func_name)]


def type_fields_at_once(kind: type) -> bool:
    """Let Numba ask the type for its fields. The public way compiles a function for each."""
    try:
        from numba.core.typing.templates import AttributeTemplate
        from numba.extending import infer_getattr
    except ImportError:
        return False

    class Fields(AttributeTemplate):
        key = kind

        def generic_resolve(self, record: Any, name: str) -> Any:
            return record.field(name)

    return is_tried() and bool(infer_getattr(Fields))


def options_for_counting(references: bool) -> dict[str, Any]:
    """Options that turn the counting of references on or off. Code without it runs faster."""
    try:
        from numba.core.registry import cpu_target

        return {"_nrt": references} if hasattr(cpu_target.options, "_nrt") else {}
    except (ImportError, AttributeError):
        return {}


def use_quick_cache(dispatcher: Any) -> bool:
    """Let a dispatcher load from Numba's cache without first setting up the whole compiler.

    That set-up takes a third of a second in each process. The code must call nothing but Numba's
    runtime and its C helpers, so this is for our own code alone. Return False if it cannot be done.
    """
    try:
        from numba.core.caching import FunctionCache
        from numba.core.runtime import rtsys
    except ImportError:
        return False

    class QuickCache(FunctionCache):
        def load_overload(self, signature: Any, context: Any) -> Any:
            rtsys.initialize(context)
            return self._load_overload(signature, context)

    if is_tried():
        dispatcher._cache = QuickCache(dispatcher.py_func)
    return is_tried()
