"""Fresh copies of a user's kernel and of the functions that it calls.

Numba freezes the values that a function reads, remembers it by identity and links it by name. In
a notebook a constant changes while the kernel stays the same object, so each version of it is
compiled from copies with names of their own.
"""

from types import CellType, FunctionType, ModuleType
from typing import Any

from sim.compiler import reads
from sim.compiler.helpers import unregistered
from sim.compiler.internals import overloads_of, ufunc_signatures
from sim.compiler.sources import is_known


def fresh_copy(kernel: FunctionType, tag: str) -> FunctionType:
    return _Copier(tag).function(kernel)


class _Copier:
    def __init__(self, tag: str) -> None:
        self._tag = tag
        self._copies: dict[int, Any] = {}

    def function(self, original: FunctionType) -> FunctionType:
        if id(original) in self._copies:
            return self._copies[id(original)]
        code, scope = original.__code__, dict(original.__globals__)
        cells = {name: CellType() for name in code.co_freevars}
        made = FunctionType(code, scope, None, original.__defaults__, (*cells.values(),) or None)
        made.__qualname__ = f"{original.__qualname__}_{self._tag}_{len(self._copies)}"
        made.__kwdefaults__, self._copies[id(original)] = original.__kwdefaults__, made
        enclosed = reads.enclosed_by(original)
        for (name, *attributes), value in reads.reads_of(original).items():
            root = enclosed[name] if name in cells else original.__globals__[name]
            if name in cells:
                cells[name].cell_contents = self._through(root, attributes, value)
            else:
                scope[name] = self._through(root, attributes, value)
        return made

    def _through(self, holder: Any, attributes: list[str], value: Any) -> Any:
        """A stand-in for the holder, in which these attributes lead to a copy of the value."""
        if not attributes:
            return self._callee(value)
        if is_known(vars(holder)) or not hasattr(holder, name := attributes[0]):
            return holder
        module = self._copies.setdefault(id(holder), ModuleType(holder.__name__))
        setattr(module, name, self._through(getattr(holder, name), attributes[1:], value))
        return module

    def _callee(self, value: Any) -> Any:
        import numba
        from numba.extending import overload

        if not reads.is_users(plain := reads.python_of(value)):
            return value
        if id(value) in self._copies or id(plain) in self._copies:
            return self._copies.get(id(value)) or self._copies[id(plain)]
        made = self.function(plain)
        if (signatures := ufunc_signatures(value)) is not None:
            self._copies[id(value)] = made = numba.vectorize(signatures)(made)
        elif overloads := overloads_of(plain):
            for chooser in overloads:
                overload(made, strict=False)(self.function(chooser))
        else:
            unregistered.append(made)
        return made
