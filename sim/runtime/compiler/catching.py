"""Catch an exception in compiled code, and hand it to Python. Numba's `except` would drop it."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from sim.runtime.internals import (
    call_without_raising,
    cgutils,
    leave_with_python_error,
    set_python_error,
)

_NO_ERROR = 0


def attempting(compile_kernel: Callable[[], Any], signature: Any) -> Any:
    """Make `attempt(arguments)`, which returns the address of any exception, and the result.

    The kernel is compiled only when its caller is, so a caller from the cache needs none.
    """
    result_type = types.float64 if signature.return_type is types.none else signature.return_type
    kept = []  # Its code may hold the address of an array that only it refers to.

    @intrinsic
    def attempt(typing_context: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, own: Any, values: Any) -> Any:
            kept.append(compile_kernel())
            given = cgutils.unpack_tuple(builder, values[0])
            conversions = zip(given, arguments, signature.args, strict=True)
            given = [context.cast(builder, *one) for one in conversions]
            status, result = call_without_raising(context, builder, kept[-1], signature, given)
            error = cgutils.alloca_once_value(builder, cgutils.intp_t(_NO_ERROR))
            with cgutils.if_unlikely(builder, status.is_error):
                builder.store(_fetch(context, builder, status), error)
            if signature.return_type is types.none:
                result = context.get_constant(result_type, 0)
            return context.make_tuple(builder, own.return_type, [builder.load(error), result])

        return types.Tuple([types.intp, result_type])(arguments), generate

    return attempt


def _fetch(context: Any, builder: Any, status: Any) -> Any:
    """Return the address of the exception that the status stands for, as a Python object."""
    python = context.get_python_api(builder)
    lock = python.gil_ensure()
    set_python_error(context, builder, python, status)
    kind, value, traceback = places = [cgutils.alloca_once(builder, python.pyobj) for _ in range(3)]
    takes_places = ir.FunctionType(ir.VoidType(), [kind.type] * 3)
    for name in ("PyErr_Fetch", "PyErr_NormalizeException"):
        builder.call(cgutils.get_or_insert_function(builder.module, takes_places, name), places)
    python.decref(builder.load(kind))
    python.decref(builder.load(traceback))
    python.gil_release(lock)
    return builder.ptrtoint(builder.load(value), cgutils.intp_t)


def raising_through(blame: Any) -> Any:
    """Make `fail(error, result, sizes)`, which raises whatever `blame` raises on these."""

    @intrinsic
    def fail(typing_context: Any, error: Any, result: Any, sizes: Any) -> Any:
        def generate(context: Any, builder: Any, own: Any, values: Any) -> None:
            python = context.get_python_api(builder)
            lock = python.gil_ensure()
            address = values[0]
            caught = builder.inttoptr(address, python.pyobj)
            objects = [
                python.unserialize(python.serialize_object(blame)),
                builder.select(cgutils.is_null(builder, address), python.make_none(), caught),
                python.float_from_double(values[1]),
                python.from_native_value(sizes, values[2]),
            ]
            python.call_function_objargs(objects[0], objects[1:])
            for one in objects:
                python.decref(one)
            python.gil_release(lock)
            leave_with_python_error(context, builder)
            builder.position_at_end(builder.append_basic_block("never"))

        return types.none(types.intp, types.float64, sizes), generate

    return fail
