"""Objects that Python and compiled code share, with fields and methods.

Compiled code holds a record as the address of its words, so passing one costs nothing and the code
that takes one is small. A `virtual` method is compiled by itself and called through the record, so
its callers are compiled once for all subclasses.
"""

import collections.abc
import ctypes
import inspect
import typing
from collections.abc import Callable, Iterator
from functools import cache
from typing import Annotated, Any, ClassVar, NamedTuple, TypeVar, dataclass_transform

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])
SCALARS = (int, float, bool)

unregistered_kinds: list[type["Record"]] = []


def virtual(method: F) -> F:
    """Subclasses may override it. One with no body must be overridden."""
    vars(method)["is_virtual"] = True
    return method


class Slot(NamedTuple):
    place: int
    annotation: Any


@dataclass_transform(kw_only_default=True)
class Record:
    """A field is a number, an array, a kernel, a generator, a NamedTuple of arrays, a record or a
    tuple of records. Compiled code can set the numbers, and write into the arrays."""

    is_view: ClassVar[bool] = False
    """Compiled code may write only to what is marked as scratch."""
    _defaults: ClassVar[dict[str, Any]] = {}

    def __init_subclass__(cls) -> None:
        own = {n: kind for n, kind in inspect.get_annotations(cls).items() if not _is_shared(kind)}
        cls._defaults = cls._defaults | {name: vars(cls)[name] for name in own if name in vars(cls)}
        for name in (name for name, annotation in own.items() if plain(annotation) in SCALARS):
            setattr(cls, name, property(lambda self, name=name: self._number(name)))  # type: ignore[misc]
        unregistered_kinds.append(cls)

    def __init__(self, **fields: Any) -> None:
        kind = type(self)
        layout, size = layout_of(kind)
        words = (ctypes.c_int64 * size)()
        vars(self).update(_words=words, _reals=(ctypes.c_double * size).from_buffer(words))
        vars(self).update(address=ctypes.addressof(words), _kept={})
        values = kind._defaults | fields | _native().compiled_methods(kind)
        if values.keys() != layout.keys():
            raise TypeError(f"{kind.__name__} lacks, or has no, {values.keys() ^ layout.keys()}")
        for name, value in values.items():
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        """Python may replace any field, between calls of compiled code."""
        place, annotation = layout_of(type(self))[0][name]
        own = vars(self)
        if (kind := plain(annotation)) in SCALARS:
            own["_reals" if kind is float else "_words"][place] = kind(value)
            return
        own[name], own["_kept"][name] = value, (kept := list[Any]())
        for offset, word in enumerate(
            _words_of(value, annotation, kept) if value is not None else ()
        ):
            own["_words"][place + offset] = word

    def _number(self, name: str) -> Any:
        (place, annotation), own = layout_of(type(self))[0][name], vars(self)
        kind = plain(annotation)
        return np.float64(own["_reals"][place]) if kind is float else kind(own["_words"][place])

    @property
    def _numba_type_(self) -> Any:
        return _native().record_type(type(self))


def _layout(kind: Any) -> tuple[dict[str, Slot], int]:
    """A subclass starts with its parent's words, so that it can stand for its parent."""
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
    *arguments, result = inspect.get_annotations(method).values()
    return collections.abc.Callable[[kind, *arguments], result]


layout_of: Callable[[Any], tuple[dict[str, Slot], int]] = cache(_layout)


def plain(annotation: Any) -> Any:
    """Without the marks."""
    is_marked = typing.get_origin(annotation) is Annotated
    return typing.get_args(annotation)[0] if is_marked else annotation


def is_array(annotation: Any) -> bool:
    return typing.get_origin(annotation) is Annotated and plain(annotation) not in SCALARS


def members_of(annotation: Any) -> list[Any]:
    """The annotations in a NamedTuple."""
    return list(inspect.get_annotations(annotation).values())


def width_of(annotation: Any) -> int:
    if is_array(annotation):
        return 1 + annotation.__metadata__[1]
    if typing.get_origin(annotation) is tuple:
        return 1
    return sum(map(width_of, members_of(annotation))) if hasattr(annotation, "_fields") else 1


def _is_shared(annotation: Any) -> bool:
    return typing.get_origin(annotation) is ClassVar


def _words_of(value: Any, annotation: Any, kept: list[Any]) -> Iterator[int]:
    """`kept` gets whatever else must live as long as the words do."""
    if isinstance(value, Record):
        yield vars(value)["address"]
    elif is_array(annotation):
        element, dimensions, *_ = annotation.__metadata__
        expected = "bool" if element == "boolean" else element
        if value.dtype != expected or value.ndim != dimensions or not value.flags.c_contiguous:
            raise TypeError(f"{value.dtype} of shape {value.shape} is no {annotation}")
        yield from (value.ctypes.data, *value.shape)
    elif hasattr(annotation, "_fields"):
        for member, kind in zip(value, members_of(annotation), strict=True):
            yield from _words_of(member, kind, kept)
    else:
        is_list = typing.get_origin(annotation) is tuple
        words = [vars(one)["address"] for one in value] if is_list else _native().words_of(value)
        kept.append(block := (ctypes.c_int64 * len(words))(*words))
        yield ctypes.addressof(block)


@cache
def _native() -> Any:
    """It needs Numba, which is slow to import."""
    from importlib import import_module

    return import_module(f"{__package__}.methods")
