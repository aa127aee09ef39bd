"""Objects that Python and compiled code share, with fields and methods.

Compiled code holds a record as the address of its words, so passing one costs nothing and the code
that takes one is small. A `virtual` method is compiled by itself and called through the record, so
its callers are compiled once for all subclasses.
"""

import collections.abc
import ctypes
import inspect
import typing
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Annotated, Any, ClassVar, NamedTuple, TypeVar, cast, dataclass_transform

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])
SCALARS = (int, float, bool)
ABSENT: Any = None
"""Stands for a field that compiled code will not touch, since a flag beside it says so."""

unregistered_records: list[type["Record"]] = []


def virtual(method: F) -> F:
    """Mark a method that subclasses may override.

    One that only raises NotImplementedError must be.
    """
    vars(method)["is_virtual"] = True
    return method


class Slot(NamedTuple):
    """Where a field starts among a record's words, and its type."""

    place: int
    annotation: Any


@dataclass_transform(kw_only_default=True)
class Record:
    """The base of every record. A subclass declares its fields by annotations.

    A field is a number, an array, a kernel, a generator, a NamedTuple of arrays, a record or a
    tuple of records. Compiled code can set the numbers, and write into the arrays.
    """

    is_view: ClassVar[bool] = False
    """Whether compiled code may write only to what is marked as scratch."""
    _defaults: ClassVar[dict[str, Any]] = {}

    def __init_subclass__(cls) -> None:
        own = {n: kind for n, kind in inspect.get_annotations(cls).items() if not _is_shared(kind)}
        cls._defaults = cls._defaults | {name: vars(cls)[name] for name in own if name in vars(cls)}
        for name in (name for name, annotation in own.items() if plain(annotation) in SCALARS):
            setattr(cls, name, property(lambda self, name=name: self._number(name)))  # type: ignore[misc]
        unregistered_records.append(cls)

    def __init__(self, **fields: Any) -> None:
        kind: Any = type(self)
        blank, needed = _blank(kind)
        words = type(blank).from_buffer_copy(blank)
        reals = (ctypes.c_double * len(words)).from_buffer(words)
        vars(self).update(_defaults_of(kind), _words=words, _reals=reals, _kept={})
        vars(self)["address"] = ctypes.addressof(words)
        writers = _writers(kind)
        if not needed <= fields.keys() <= writers.keys():
            odd = (needed - fields.keys()) | (fields.keys() - writers.keys())
            raise TypeError(f"{kind.__name__} lacks, or has no, {odd}")
        for name, value in fields.items():
            writers[name](vars(self), value)

    def __setattr__(self, name: str, value: Any) -> None:
        """Replace a field, which Python may do between calls of compiled code."""
        _writers(cast(Any, type(self)))[name](vars(self), value)

    def __reduce__(self) -> tuple[Any, ...]:
        """Copy a record field by field. `cloning.py` keeps the arrays that they share."""
        names = (name for name in layout_of(type(self))[0] if not name.endswith("_slot"))
        return _rebuilt, (type(self), {name: getattr(self, name) for name in names})

    def _number(self, name: str) -> Any:
        (place, annotation) = layout_of(type(self))[0][name]
        own = vars(self)
        kind = plain(annotation)
        return np.float64(own["_reals"][place]) if kind is float else kind(own["_words"][place])

    @property
    def _numba_type_(self) -> Any:
        return _native().record_type(type(self))


def _rebuilt(kind: type[Record], fields: dict[str, Any]) -> Record:
    return kind(**fields)


def _layout(kind: Any) -> tuple[dict[str, Slot], int]:
    """Return each field's slot, and the number of words. A parent's words come first."""
    parent: Any = kind.__base__
    inherited, size = layout_of(parent) if parent is not Record else ({}, 0)
    layout = dict(inherited)
    fields = {n: one for n, one in inspect.get_annotations(kind).items() if not _is_shared(one)}
    for name, member in vars(kind).items():
        if hasattr(member, "is_virtual"):
            fields[f"{name}_slot"] = contract_of(member, kind)
    for name, annotation in fields.items():
        layout[name] = Slot(inherited[name].place if name in inherited else size, annotation)
        size += 0 if name in inherited else width_of(annotation)
    return layout, size


def contract_of(method: Any, kind: type) -> Any:
    """Return the `Callable[...]` type of a record's method."""
    *arguments, result = inspect.get_annotations(method).values()
    return collections.abc.Callable[[kind, *arguments], result]


layout_of: Callable[[Any], tuple[dict[str, Slot], int]] = cache(_layout)


def plain(annotation: Any) -> Any:
    """Return an annotation without its marks."""
    is_marked = typing.get_origin(annotation) is Annotated
    return typing.get_args(annotation)[0] if is_marked else annotation


def is_array(annotation: Any) -> bool:
    """Return whether an annotation is one of the array types."""
    return typing.get_origin(annotation) is Annotated and plain(annotation) not in SCALARS


def members_of(annotation: Any) -> list[Any]:
    """Return the annotations in a NamedTuple."""
    return list(inspect.get_annotations(annotation).values())


def width_of(annotation: Any) -> int:
    """Return how many words a field takes."""
    if is_array(annotation):
        return 1 + annotation.__metadata__[1]
    if typing.get_origin(annotation) is tuple:
        return 1
    return sum(map(width_of, members_of(annotation))) if hasattr(annotation, "_fields") else 1


def _is_shared(annotation: Any) -> bool:
    return typing.get_origin(annotation) is ClassVar


@cache
def _defaults_of(kind: Any) -> dict[str, Any]:
    return kind._defaults | _native().compiled_methods(kind)


@cache
def _blank(kind: Any) -> tuple[Any, set[str]]:
    """Return the words with only the defaults filled in, and the fields that have none."""
    layout, size = layout_of(kind)
    words = (ctypes.c_int64 * size)()
    own = {"_words": words, "_reals": (ctypes.c_double * size).from_buffer(words), "_kept": {}}
    for name, value in _defaults_of(kind).items():
        _writers(kind)[name](own, value)
    vars(words)["kept"] = own["_kept"]
    return words, layout.keys() - _defaults_of(kind).keys()


@cache
def _writers(kind: Any) -> dict[str, Callable[[dict[str, Any], Any], None]]:
    return {name: _writer(name, *slot) for name, slot in layout_of(kind)[0].items()}


def _writer(name: str, place: int, annotation: Any) -> Callable[[dict[str, Any], Any], None]:
    kind = plain(annotation)
    if kind is int:
        return partial(_write_whole_number, name, place)
    if kind in SCALARS:
        view = "_reals" if kind is float else "_words"
        return lambda own, value: own[view].__setitem__(place, kind(value))
    words_of = _encoder(annotation)
    places = slice(place, place + width_of(annotation))

    def write(own: dict[str, Any], value: Any) -> None:
        own[name] = value
        kept = list[Any]()
        own["_kept"][name] = kept
        if value is not None:
            own["_words"][places] = words_of(value, kept)

    return write


def _write_whole_number(name: str, place: int, own: dict[str, Any], value: Any) -> None:
    """Write an int to its word, after a check, since ctypes would wrap it around silently."""
    number = int(value)
    if not -(2**63) <= number < 2**63:
        raise OverflowError(f"{name}={number} does not fit in 64 bits")
    own["_words"][place] = number


def _encoder(annotation: Any) -> Callable[[Any, list[Any]], Sequence[int]]:
    """Return a function from a value to its words.

    That function's list gets whatever else must live as long as they do.
    """
    if isinstance(annotation, type) and issubclass(annotation, Record):
        return lambda record, kept: [record.address]
    if is_array(annotation):
        element, dimensions, *_ = annotation.__metadata__
        return partial(_words_of_array, np.dtype(element.removesuffix("ean")), dimensions)
    if hasattr(annotation, "_fields"):
        members = list(map(_encoder, members_of(annotation)))
        return lambda values, kept: [
            word for one, value in zip(members, values, strict=True) for word in one(value, kept)
        ]
    return partial(_words_of_block, typing.get_origin(annotation) is tuple)


def _words_of_array(dtype: Any, dimensions: int, value: Any, kept: list[Any]) -> Sequence[int]:
    if value.dtype != dtype or value.ndim != dimensions or not value.flags.c_contiguous:
        raise TypeError(f"{value.dtype} of shape {value.shape} is no {dimensions}-d {dtype}")
    return value.ctypes.data, *value.shape


def _words_of_block(are_records: bool, value: Any, kept: list[Any]) -> Sequence[int]:
    words = [one.address for one in value] if are_records else _native().words_of(value)
    block = (ctypes.c_int64 * len(words))(*words)
    kept.append(block)
    return [ctypes.addressof(block)]


@cache
def _native() -> Any:
    """Return the module that turns kernels and generators into words.

    It needs Numba, so is loaded late.
    """
    from importlib import import_module

    return import_module(f"{__package__}.methods")
