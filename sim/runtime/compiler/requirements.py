"""The checks that `checks.py` puts into users' code. Each is nothing where it does not apply."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from sim.runtime.internals import cgutils, leave_with_error

_NOBODY = "an index is negative, such as the −1 that draw_neighbour gives where there is nobody"


def _raise_if(context: Any, builder: Any, is_wrong: Any, kind: type, message: str) -> None:
    with cgutils.if_unlikely(builder, is_wrong):
        leave_with_error(context, builder, kind, message)


@intrinsic
def require_somebody(typing_context: Any, index: Any) -> Any:
    """Fail if an index is negative."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        if isinstance(index, types.Integer) and index.signed:
            _raise_if(context, builder, cgutils.is_neg_int(builder, values[0]), IndexError, _NOBODY)

    return types.none(index), generate


@intrinsic
def require_within_flat(typing_context: Any, container: Any, index: Any) -> Any:
    """Fail if an index of an array's `flat` is out of range."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        if isinstance(container, types.NumpyFlatType) and isinstance(index, types.Integer):
            size = context.get_function(len, types.intp(container))(builder, values[:1])
            place = context.cast(builder, values[1], index, types.intp)
            is_beyond = builder.icmp_unsigned(">=", place, size)
            _raise_if(context, builder, is_beyond, IndexError, "an index of `flat` is out of range")

    return types.none(container, index), generate


@intrinsic
def require_broadcast(typing_context: Any, target: Any, source: Any) -> Any:
    """Fail if the source array does not broadcast to the target's shape."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        if not (isinstance(target, types.Array) and isinstance(source, types.Array)):
            return
        shapes = (
            cgutils.unpack_tuple(builder, context.make_array(kind)(context, builder, value).shape)
            for kind, value in zip((target, source), values, strict=True)
        )
        for wanted, given in zip(*map(reversed, shapes), strict=False):
            differs = (builder.icmp_signed("!=", given, fit) for fit in (wanted, given.type(1)))
            message = "it combines arrays of different lengths"
            _raise_if(context, builder, builder.and_(*differs), ValueError, message)

    return types.none(target, source), generate


def same_array_check(name: str) -> Any:
    """Make a check that fails if the output `name` is bound to another array."""
    message = f"`{name} = ...` makes another array, which is lost. Write `{name}[:] = ...`"

    @intrinsic
    def require_same(typing_context: Any, given: Any, new: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
            is_apart = cgutils.true_bit
            if isinstance(new, types.Array):
                whole = context.make_array(given)(context, builder, values[0])
                part = context.make_array(new)(context, builder, values[1])
                start, place = (builder.ptrtoint(a.data, cgutils.intp_t) for a in (whole, part))
                length = builder.mul(whole.nitems, whole.itemsize)
                is_apart = builder.icmp_unsigned(">", builder.sub(place, start), length)
            _raise_if(context, builder, is_apart, ValueError, message)

        return types.none(given, new), generate

    return require_same
