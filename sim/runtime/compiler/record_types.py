"""Records as Numba sees them: an address, from which each field is loaded when it is used."""

import operator
import typing
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_cast,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload,
    register_model,
    unbox,
)

from sim.runtime.compiler.arrays import READ_ONLY, SCRATCH
from sim.runtime.compiler.records import Record, is_array, layout_of, members_of, plain, width_of
from sim.runtime.fingerprint.sources import is_ours
from sim.runtime.internals import cgutils, value_of

_WORD = ir.IntType(64)


class RecordType(types.Type):
    """A record's type. In a view, only scratch fields and the `writable` ones can be written to."""

    def __init__(self, kind: type[Record], is_view: bool, writable: tuple[str, ...] = ()) -> None:
        self.kind = kind
        self.is_view = is_view
        self.writable = writable
        # Numba takes two functions' types for one if their arguments' types have the same names.
        home = "" if is_ours(kind) else f"{kind.__module__}."
        marks = ["view", *writable] if is_view else list(writable)
        super().__init__("_".join([home + kind.__qualname__, *marks]))

    @property
    def key(self) -> Any:
        return self.kind, self.is_view, self.writable

    def can_convert_to(self, context: Any, other: Any) -> Any:
        is_kin = isinstance(other, RecordType) and issubclass(self.kind, other.kind)
        # As safe as widening a number.
        return context.can_convert(types.int32, types.int64) if is_kin else None

    def field(self, name: str) -> Any:
        """Return the type of a field, or None if there is no such field."""
        slot = layout_of(self.kind)[0].get(name)
        return slot and self._seen(slot.annotation, name)

    def may_write(self, annotation: Any, path: str) -> bool:
        """Return whether compiled code may write to the field at this path."""
        marks = getattr(annotation, "__metadata__", ())
        return not self.is_view or SCRATCH in marks or path in self.writable

    def _seen(self, annotation: Any, path: str) -> Any:
        kind = numba_type(annotation)
        if is_array(annotation):
            return kind if self.may_write(annotation, path) else kind.copy(readonly=True)
        if isinstance(kind, RecordType) and self.is_view:
            return RecordType(kind.kind, True)
        if hasattr(annotation, "_fields"):
            pairs = zip(members_of(annotation), annotation._fields, strict=True)
            members = [self._seen(member, f"{path}.{name}") for member, name in pairs]
            return types.BaseTuple.from_types(members, annotation)
        return kind


class RecordsType(types.Type):
    """A tuple of records, which can only be indexed."""

    def __init__(self, member: RecordType) -> None:
        self.member = member
        super().__init__(f"{member}s")


@cache
def numba_type(annotation: Any) -> Any:
    """Return the type that an annotation stands for."""
    origin = typing.get_origin(annotation)
    parameters = typing.get_args(annotation)
    if is_array(annotation):
        _, element, dimensions, *marks = parameters
        return types.Array(getattr(types, element), dimensions, "C", readonly=READ_ONLY in marks)
    if origin is tuple:
        return RecordsType(numba_type(parameters[0]))
    if origin and origin is not typing.Annotated:
        return types.FunctionType(numba_type(parameters[1])(*map(numba_type, parameters[0])))
    if hasattr(annotation, "_fields"):
        return types.BaseTuple.from_types(list(map(numba_type, members_of(annotation))), annotation)
    if isinstance(annotation, type) and issubclass(annotation, Record):
        return RecordType(annotation, annotation.is_view)
    if getattr(annotation, "__name__", "") == "Generator":
        return types.NumPyRandomGeneratorType("NumPyRandomGeneratorType")
    known = {bool: types.boolean, int: types.int64, float: types.float64}
    return types.none if annotation in (None, type(None)) else known[plain(annotation)]


@register_model(RecordType)
@register_model(RecordsType)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(RecordType)
def _from_python(kind: Any, record: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(record, "address")
    pointer = c.builder.inttoptr(c.pyapi.long_as_longlong(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


@lower_cast(RecordType, RecordType)
def _as_kin(context: Any, builder: Any, source: Any, target: Any, address: Any) -> Any:
    return address


@lower_getattr_generic(RecordType)
def load_field(context: Any, builder: Any, kind: RecordType, address: Any, name: str) -> Any:
    """Emit the code that reads a record's field."""
    place, annotation = layout_of(kind.kind)[0][name]
    return _load(
        context, builder, builder.gep(address, [_WORD(place)]), annotation, kind.field(name)
    )


@lower_setattr_generic(RecordType)
def _store_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    record, given = signature.args
    (place, annotation) = layout_of(record.kind)[0][name]
    kind = record.field(name)
    if not (isinstance(kind, types.Number | types.Boolean) and record.may_write(annotation, name)):
        raise TypeError(f"`{name}` cannot be set")
    value = context.cast(builder, values[1], given, kind)
    word = builder.zext(value, _WORD) if kind is types.boolean else builder.bitcast(value, _WORD)
    builder.store(word, builder.gep(values[0], [_WORD(place)]))


def _fixed(builder: Any, address: Any, kind: Any) -> Any:
    """Load a value that only Python changes, so that the optimiser may keep it or load it again."""
    value = builder.load(builder.bitcast(address, kind.as_pointer()))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _load(context: Any, builder: Any, address: Any, annotation: Any, kind: Any) -> Any:
    native = context.get_value_type(kind)
    if kind is types.boolean:
        return builder.icmp_unsigned("!=", builder.load(address), _WORD(0))
    if isinstance(kind, types.Number):
        return builder.load(builder.bitcast(address, native.as_pointer()))
    if isinstance(kind, RecordType | RecordsType):
        return _fixed(builder, address, native)
    if isinstance(kind, types.Array):
        return _load_array(context, builder, address, kind)
    if isinstance(kind, types.BaseTuple):
        values = []
        for member, member_kind in zip(members_of(annotation), kind, strict=True):
            values.append(_load(context, builder, address, member, member_kind))
            address = builder.gep(address, [_WORD(width_of(member))])
        return context.make_tuple(builder, kind, values)
    return _fixed(builder, _fixed(builder, address, native.as_pointer()), native)


def _load_array(context: Any, builder: Any, address: Any, kind: Any) -> Any:
    array = context.make_array(kind)(context, builder)
    shape = [_fixed(builder, builder.gep(address, [_WORD(1 + n)]), _WORD) for n in range(kind.ndim)]
    size = _WORD(kind.dtype.bitwidth // 8 if kind.dtype is not types.boolean else 1)
    strides = [builder.mul(shape[1], size), size] if kind.ndim == 2 else [size]
    data = _fixed(builder, address, array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
    )
    return value_of(array)


@intrinsic
def _member(typing_context: Any, records: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _fixed(builder, builder.gep(values[0], [values[1]]), _WORD.as_pointer())

    return records.member(records, types.int64), generate


@overload(operator.getitem, inline="always", strict=False)
def _index(records: Any, index: Any) -> Any:
    return (
        (lambda records, index: _member(records, index))
        if isinstance(records, RecordsType)
        else None
    )


@intrinsic
def copy_native(typing_context: Any, value: Any, words: Any) -> Any:
    """Write what compiled code holds for a kernel or a generator. It owns no reference."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        native = cgutils.create_struct_proxy(value)(context, builder, value=values[0])
        if isinstance(value, types.NumPyRandomGeneratorType):
            native.meminfo = cgutils.get_null_value(native.meminfo.type)
        data = context.make_array(words)(context, builder, values[1]).data
        builder.store(value_of(native), builder.bitcast(data, values[0].type.as_pointer()))

    return types.none(value, words), generate
