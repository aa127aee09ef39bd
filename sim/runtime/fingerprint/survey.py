"""Walk through a value and everything that it can read, and digest what is met.

A function counts by its bytecode and by the values that it reads, and a class by its members,
wherever they were installed. What Python, our dependencies and we define counts by name. Any other
object counts as what pickle would save.
"""

import hashlib
import marshal
import os
import sys
from collections.abc import Collection, Iterable
from contextlib import suppress
from enum import Enum
from functools import cached_property, lru_cache, reduce
from pathlib import Path, PurePath
from types import (
    BuiltinFunctionType,
    CodeType,
    FunctionType,
    MappingProxyType,
    MethodDescriptorType,
    MethodType,
    ModuleType,
    WrapperDescriptorType,
)
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from sim.runtime.fingerprint import reads
from sim.runtime.fingerprint.outside import looks_outside, may_look_outside
from sim.runtime.fingerprint.sources import is_installed, is_known
from sim.runtime.internals import TYPES_MODULE, given_options, given_signatures, ufunc_signatures

_NUMBERS = {int, float, bool, complex, type(None)}
_BULK = 1000
_HEAP_TYPE = 1 << 9
_MACHINE_CODE = (type, MethodDescriptorType, WrapperDescriptorType)
"""Unless it is known by name, or is a class with members to look into."""
_BOOKKEEPING = {"_abc_impl", "__annotate__", "__annotate_func__"}
_first_seen: WeakKeyDictionary[Any, bytes] = WeakKeyDictionary()


class Findings(NamedTuple):
    """What a survey has found."""

    digest: bytes
    doubt: str
    """Something that it reads and that the digest does not cover."""
    files: dict[str, tuple[int, ...]]
    """The files whose contents the digest covers, with their versions."""


def survey(value: Any, left_out: Collection[str] = ()) -> Findings:
    """Digest a value and all that it reads. A text that names a file counts by its contents too.

    `left_out` names members of a class, and of its parents, that the caller covers otherwise.
    """
    walk = _Walk()
    files = {}
    walk.left_out = dict.fromkeys(value.__mro__, left_out) if left_out else {}
    try:
        walk.take(value)
    except RecursionError:
        walk.doubt = "a value that is nested very deep"
    for name in walk.texts:
        with suppress(OSError, ValueError):
            if os.path.isfile(name):  # noqa: PTH113  (which is much the quicker)
                files[name] = version_of(Path(name))
                walk.digest.update(_file_digest(name, *files[name]))
    return Findings(walk.digest.digest(), walk.doubt, files)


class _Doubted(Exception):
    """Ends the walk through a package, which could otherwise go on through all of it."""


class _Walk:
    def __init__(self, is_in_package: bool = False) -> None:
        self.digest = hashlib.sha256()
        self.doubt = ""
        self.texts: list[str] = []
        self.left_out: dict[type, Collection[str]] = {}
        self._is_in_package = is_in_package
        # The values are held, so that no other takes their id.
        self._seen: dict[int, tuple[int, Any]] = {}

    def take(self, value: Any) -> None:
        kind = type(value)
        if self.doubt and self._is_in_package:
            raise _Doubted
        if kind in _NUMBERS or kind is bytes or value is ...:
            self._write(marshal.dumps(value, 2))
        elif kind is str or isinstance(value, PurePath):
            self._write(repr(value))
            self.texts.append(os.fspath(value))
        elif kind is tuple:
            self._container(value)
        elif kind is CodeType:
            counts = value.co_argcount, value.co_kwonlyargcount, value.co_varnames
            self.take((value.co_code, value.co_exceptiontable, value.co_consts))
            self._write(repr((value.co_names, counts)))
        elif kind in (set, frozenset):
            self._unordered(value)
        else:
            self._object(value)

    def _object(self, value: Any) -> None:
        """Take an object by its name if we know it, and otherwise look into it, only once."""
        known_name = _known_name(value)
        if known_name:
            self._write(known_name)
            if may_look_outside(known_name):
                self.doubt = f"whatever `{known_name}` gives it"
            return
        if id(value) in self._seen:
            number, _ = self._seen[id(value)]
            self._write(f"again {number}")
            return
        self._seen[id(value)] = len(self._seen), value
        installed_name = "" if self._is_in_package else _installed_name(value)
        if installed_name:
            self._installed(value, installed_name)
        else:
            self._look_into(value)

    def _installed(self, value: Any, name: str) -> None:
        """Take something of an unknown package by its code, or else by its name with a doubt."""
        inner = _Walk(is_in_package=True)
        inner.left_out = self.left_out
        with suppress(_Doubted):
            inner.take(value)
        self._write(name if inner.doubt else inner.digest.digest())
        if inner.doubt:
            self.doubt = f"whatever `{name}` gives it"

    def _look_into(self, value: Any) -> None:
        kind = type(value)
        if kind in (list, dict):
            self._container(value)
        elif kind is np.ndarray and not value.dtype.hasobject:
            self._write(repr((value.shape, value.dtype)))
            self._write(value.tobytes())
        elif kind is FunctionType:
            self._function(value)
        elif isinstance(value, type) and value.__flags__ & _HEAP_TYPE:
            self._class(value)
        elif isinstance(value, ModuleType):
            self.take(_public(vars(value)))
        elif kind.__module__.startswith("numba.") and not kind.__module__.startswith(TYPES_MODULE):
            self._compiled(value)
        else:
            pieces = None if isinstance(value, _MACHINE_CODE) else _pieces(value)
            if pieces is None:
                self.doubt = f"an object of type {kind.__name__}"
            else:
                self.take((kind, *pieces))

    def _write(self, data: str | bytes) -> None:
        raw = data.encode(errors="surrogatepass") if isinstance(data, str) else data
        self.digest.update(b"%d:" % len(raw))
        self.digest.update(raw)

    def _container(self, items: Any) -> None:
        self._write(f"{type(items).__name__} of {len(items)}")
        if len(items) > _BULK or (type(items) is not dict and set(map(type, items)) <= _NUMBERS):
            with suppress(ValueError):  # It holds more than plain data.
                self._write(marshal.dumps(items, 2))
                return
        for item in items.items() if type(items) is dict else items:
            self.take(item)

    def _unordered(self, items: Iterable[Any]) -> None:
        """Take a set in sorted order, since its own order differs from process to process."""
        plain = {*_NUMBERS, str}
        self._write(repr(sorted(repr(item) for item in items if type(item) in plain)))
        for item in sorted((item for item in items if type(item) not in plain), key=repr):
            self.take(item)

    def _function(self, function: FunctionType) -> None:
        self.take((function.__defaults__, function.__kwdefaults__, vars(function)))
        if not reads.is_users(function):  # A library made it, as a decorator does.
            self.take((function.__qualname__, reads.enclosed_by(function)))
            return
        self.take((function.__code__, reads.overloads_of(function), tuple(_imports(function))))
        for path, value in reads.reads_of(function).items():
            if value is os.environ or value is os.getenv:
                self.doubt = "the environment's variables"
            elif path != ("__file__",):
                self.take(value)
        # Built-in functions and methods show only by their names.
        names = set(reads.names_in(function.__code__)) - function.__globals__.keys()
        for name in filter(looks_outside, sorted(names)):
            self.doubt = f"whatever `{name}` gives it"

    def _class(self, kind: type) -> None:
        members = {
            name: member
            for name, member in sorted(vars(kind).items())  # A pickled copy has another order.
            if name not in (*_BOOKKEEPING, *self.left_out.get(kind, ()))
            and (not name.startswith("__") or reads.is_users(member))
        }
        fields = vars(kind).get("__pydantic_fields__", {})
        defaults = {name: (field.default, field.default_factory) for name, field in fields.items()}
        self.take((kind.__name__, kind.__bases__, members, defaults))

    def _compiled(self, wrapper: Any) -> None:
        function = reads.python_of(wrapper)
        if function is wrapper or not callable(wrapper):
            self.doubt = f"a {type(wrapper).__name__} of Numba's"
            return
        typing = given_signatures(wrapper), given_options(wrapper)
        self.take((function, ufunc_signatures(wrapper), repr(typing)))
        # Kernels get a fresh copy of it, but a call from Python gets what Numba has kept.
        # An empty digest marks a survey under way, so that a function which calls itself ends it.
        if function not in _first_seen:
            _first_seen[function] = b""
            _first_seen[function] = survey(function).digest
        elif getattr(wrapper, "signatures", None) and _first_seen[function]:
            first = _first_seen[function]
            _first_seen[function] = b""
            if survey(function).digest != first:
                self.doubt = f"{function.__name__}, which Numba compiled before a value changed"
            _first_seen[function] = first


def _known_name(value: Any) -> str:
    """Return the name under which a known module publishes the value. Empty if none does."""
    if isinstance(value, ModuleType):
        return value.__name__.removeprefix("popsweep.") if is_known(vars(value)) else ""
    if reads.is_global_random(value):
        return f"random.{value.__name__}"
    if value is sys.stdout or value is sys.stderr:
        return "builtins.print"
    if not callable(value):
        return ""
    name = getattr(value, "__qualname__", None) or getattr(value, "__name__", None)
    homes = ["numpy", "scipy.special"] if isinstance(value, np.ufunc) else []
    owner = value if isinstance(value, type) else getattr(value, "__objclass__", value)
    for home in homes or [getattr(owner, "__module__", "")]:
        module = sys.modules.get(home or "")
        if module and isinstance(name, str) and is_known(vars(module)):
            is_built_in = isinstance(value, type) and not value.__flags__ & _HEAP_TYPE
            with suppress(AttributeError):
                if is_built_in or reduce(getattr, name.split("."), module) is value:
                    return f"{module.__name__.removeprefix('popsweep.')}.{name}"
    return ""


def _installed_name(value: Any) -> str:
    """Return the name of something from an installed package that is not known, or "".

    It may be a module, a class or a function.
    """
    if isinstance(value, ModuleType):
        return value.__name__ if is_installed(vars(value)) else ""
    if not isinstance(value, type | FunctionType | BuiltinFunctionType):
        return ""
    if value.__module__ == "__main__":  # In a worker, that is the launcher's and not the script.
        return ""
    module = sys.modules.get(value.__module__ or "")
    if module is None or is_known(vars(module)) or not is_installed(vars(module)):
        return ""
    return f"{module.__name__}.{value.__qualname__}"


def _pieces(value: Any) -> Iterable[Any] | None:
    """Return what an object consists of. None if that cannot be told."""
    networkx = sys.modules.get("networkx")
    if hasattr(type(value), "_contents"):
        return value._contents()
    if networkx and isinstance(value, networkx.Graph):  # Without the views that it caches.
        return value.graph, dict(value.nodes(data=True)), networkx.to_dict_of_dicts(value)
    if isinstance(value, Enum):
        return value.name, value.value
    if isinstance(value, MethodType):
        return value.__self__, value.__func__
    if isinstance(value, MappingProxyType):
        return [dict(value)]
    if isinstance(value, property):
        return value.fget, value.fset
    if isinstance(value, cached_property):
        return [value.func]
    if type(value).__name__ in ("staticmethod", "classmethod", "_lru_cache_wrapper"):
        return [value.__wrapped__]
    try:
        saved = value.__reduce_ex__(4)
    except Exception:  # Anything that cannot be pickled.
        return None
    if isinstance(saved, str):
        return None if callable(value) else [saved]
    return *saved[:3], *(list(items or ()) for items in saved[3:5])


def _public(namespace: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in namespace.items() if not name.startswith("__")}


def _imports(function: FunctionType) -> Iterable[Any]:
    """Yield the modules that it imports when it is called."""
    operations = reads.instructions(function.__code__)
    for place, op in enumerate(operations):
        if op.opname == "IMPORT_NAME":
            level, names = (operations[place - back].argval for back in (2, 1))
            with suppress(Exception):  # Then it fails there too.
                yield __import__(op.argval, function.__globals__, None, names, level)


def version_of(file: Path) -> tuple[int, ...]:
    """Return numbers that change when the file does."""
    status = file.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


@lru_cache(maxsize=64)
def _file_digest(name: str, *version: int) -> bytes:
    with Path(name).open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
