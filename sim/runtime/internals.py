"""Every name that we take from `numba.core`, and every private member of Numba's objects.

The first half is needed on any Numba. On a version that we have not tried, `compiler/trial.py`
tests all of it before it is used. The second half only saves time, and is used on no such version.
Numba is imported on first use, since `import popsweep` must stay quick.
"""

import re
from functools import cache
from importlib import import_module
from types import FunctionType
from typing import Any

import numpy as np

from sim.runtime.errors import ModelError

TRIED_WITH = [(0, 68)]

BORROWED = {
    "cgutils": "numba.core.cgutils",
    "event": "numba.core.event",
    "ir": "numba.core.ir",
    "Compiler": "numba.core.compiler:Compiler",
    "CompilerBase": "numba.core.compiler:CompilerBase",
    "DefaultPassBuilder": "numba.core.compiler:DefaultPassBuilder",
    "FunctionPass": "numba.core.compiler_machinery:FunctionPass",
    "register_pass": "numba.core.compiler_machinery:register_pass",
    "build_definitions": "numba.core.ir_utils:build_definitions",
    "InlineClosureLikes": "numba.core.untyped_passes:InlineClosureLikes",
    "builtin_registry": "numba.core.typing.templates:builtin_registry",
}
"""Other modules import these names from here. Each is a module, or a module and a member."""

TYPES_MODULE = "numba.core.types"
WRAPPER_CLASSES = ("CPUDispatcher", "CFunc", "DUFunc")
"""These are the classes of what `njit`, `cfunc` and `vectorize` return."""
OPAQUE_CLASSES = ("_Intrinsic", "GUFunc", "JitClassType")
"""What these run cannot be told from any bytecode."""


def borrowed(name: str) -> Any:
    """Return one of the `BORROWED` names, or raise ModelError if this Numba lacks it."""
    module, _, member = BORROWED[name].partition(":")
    try:
        found = import_module(module)
        return getattr(found, member) if member else found
    except (ImportError, AttributeError) as error:
        raise unfit(str(error)) from None


def __getattr__(name: str) -> Any:
    if name not in BORROWED:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return borrowed(name)


def unfit(fault: str) -> ModelError:
    """Return the error for a Numba on which something of ours does not work."""
    import numba

    tried = ".".join(map(str, TRIED_WITH[-1]))
    return ModelError(
        f"Numba {numba.__version__} fails popsweep's trial of it ({fault}). Install one that is "
        f"known to work: pip install 'numba=={tried}.*'"
    )


def is_tried() -> bool:
    """Return whether popsweep was tested with this version of Numba."""
    import numba

    return numba.version_info.short in TRIED_WITH


def overloading_functions(function: FunctionType) -> list[FunctionType]:
    """Return the functions that `numba.extending.overload` has registered for this one.

    It raises AttributeError if the function was extended in another way.
    """
    function_types = [kind for key, kind in borrowed("builtin_registry").globals if key is function]
    return [template._overload_func for kind in function_types for template in kind.templates]


def given_signatures(wrapper: Any) -> list[Any]:
    """Return the signatures that `numba.njit` or `numba.cfunc` was given, if it was given any."""
    if hasattr(wrapper, "native_name"):
        return [wrapper._sig]
    takes_any = getattr(wrapper, "_can_compile", True)
    return [] if takes_any else list(wrapper.nopython_signatures)


def given_options(wrapper: Any) -> dict[str, Any]:
    """Return the options of `numba.njit` that bear on the result."""
    options = getattr(wrapper, "targetoptions", {}) | {"locals": getattr(wrapper, "locals", {})}
    return {name: options[name] for name in ("locals", "fastmath") if options.get(name)}


def ufunc_signatures(wrapper: Any) -> list[str] | None:
    """Return the signatures that `numba.vectorize` was given, or None if it did not make this."""
    if not hasattr(wrapper, "nin"):
        return None
    if not getattr(wrapper, "_frozen", False):
        return []
    signatures = []
    for codes in wrapper.types:
        *arguments, result = (np.dtype(code).name for code in codes.replace("->", ""))
        signatures.append(f"{result}({', '.join(arguments)})".replace("bool", "boolean"))
    return signatures


def value_of(struct: Any) -> Any:
    """Return the LLVM value behind one of Numba's proxies for a struct."""
    return struct._getvalue()


def refresh_after_pass(state: Any) -> None:
    """Tell the compiler that a pass has added statements, and perhaps new functions for them."""
    state.func_ir._definitions = borrowed("build_definitions")(state.func_ir.blocks)
    state.typingctx.refresh()


def call_without_raising(
    context: Any, builder: Any, dispatcher: Any, signature: Any, arguments: list[Any]
) -> tuple[Any, Any]:
    """Emit a call of a compiled function. Return its status and its result."""
    (compiled,) = dispatcher.overloads.values()
    context.add_linking_libs([compiled.library])
    return context.call_internal_no_propagate(builder, compiled.fndesc, signature, arguments)


def set_python_error(context: Any, builder: Any, python: Any, status: Any) -> None:
    """Emit the code that makes a failed call's status Python's present exception."""
    context.call_conv.raise_error(builder, python, status)


def leave_with_python_error(context: Any, builder: Any) -> None:
    """Emit a return that raises Python's present exception."""
    context.call_conv.return_exc(builder)


def leave_with_error(context: Any, builder: Any, kind: type, message: str) -> None:
    """Emit a return that raises a new exception."""
    context.call_conv.return_user_exc(builder, kind, (message,))


def options_for_counting(references: bool) -> dict[str, Any]:
    """Return the options that turn the counting of references on or off. Off is faster."""
    try:
        from numba.core.registry import cpu_target

        return {"_nrt": references} if hasattr(cpu_target.options, "_nrt") else {}
    except (ImportError, AttributeError):
        return {}


def makes_arrays(compiled: Any) -> bool:
    """Return whether a compiled function calls Numba's runtime to allocate."""
    return bool(re.search(r"NRT_\w*([Aa]lloc|new)\w*", compiled.library.get_llvm_str()))


# What follows only saves time.


@cache
def options_for_linking() -> dict[str, Any]:
    """Return options under which a helper is linked into its callers, and not optimised.

    Numba would do both, which takes a third of all the compiling.
    """
    if not is_tried():
        return {}
    return {"pipeline_class": _compiler_for_linking(), "no_cfunc_wrapper": True}


def _compiler_for_linking() -> type:
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class Unoptimised(JITCodeLibrary):
        def _optimize_functions(self, module: Any) -> None:
            """Optimise the functions that are defined.

            Numba would also set up its passes for those only declared.
            """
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
            """Do nothing, since only code that touches Python objects needs an environment."""

    class ForLinking(Compiler):
        def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
            super().__init__(typing, target, Unoptimised(target.codegen(), "helper"), *others)

    return ForLinking


def calls_by_address() -> bool:
    """Return whether kernels can do without a wrapper for C and a lookup of their address."""
    return is_tried()


def words_of_kernel(kernel: Any) -> list[int]:
    """Return what compiled code holds for a first-class function. Empty if Numba must be asked."""
    if not calls_by_address():
        return []
    (result,) = kernel.overloads.values()
    return [0, 0, result.library.get_pointer_to_function(result.fndesc.llvm_func_name)]


def type_fields_at_once(kind: type) -> bool:
    """Let Numba ask the type for its fields. The public way compiles a function for each."""
    if not is_tried():
        return False
    from numba.core.typing.templates import AttributeTemplate
    from numba.extending import infer_getattr

    class Fields(AttributeTemplate):
        key = kind

        def generic_resolve(self, record: Any, name: str) -> Any:
            return record.field(name)

    infer_getattr(Fields)
    return True


def use_quick_cache(dispatcher: Any) -> bool:
    """Let a dispatcher load from Numba's cache without first setting up the whole compiler.

    That set-up takes a third of a second in each process. The code must call nothing but Numba's
    runtime and its C helpers, so this is for our own code alone. Return False if it cannot be done.
    """
    if is_tried():
        dispatcher._cache = _quick_cache_class()(dispatcher.py_func)
    return is_tried()


@cache
def _quick_cache_class() -> type:
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class QuickCache(FunctionCache):
        def load_overload(self, signature: Any, context: Any) -> Any:
            rtsys.initialize(context)
            return self._load_overload(signature, context)

    return QuickCache
