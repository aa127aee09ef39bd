"""Write objects of a notebook or a script as a module, with all that they read."""

import ast
import functools
import inspect
import linecache
import math
import symtable
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import PurePath
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

import sim
from pipeline.config import plugins
from sim.parts.part import Part
from sim.runtime.fingerprint.digests import code_digest
from sim.runtime.fingerprint.reads import enclosed_by, python_of

_MOST_VALUES = 200_000
"""Python takes seconds and gigabytes to read a literal with many more."""
_HEAD = '"""popsweep wrote this from objects that a sweep was given in Python."""'


class NoSource(Exception):
    """An object cannot be written as source. The message says what stands in the way."""


class Written(NamedTuple):
    """The source of a module."""

    text: str
    is_exact: bool
    """Whether running it was seen to give objects with the fingerprints of the originals."""


def module_source(objects: Mapping[str, Any]) -> Written:
    """Return a module that defines these names, or raise NoSource.

    Python compiles `np.exp(x)` in one way if an import in the same file binds `np`, and in another
    in a notebook's cell. A run's key depends on which, so both ways of binding are tried.
    """
    texts = []
    for hides_imports in (False, True):
        writer = _Writer(hides_imports)
        for name, value in objects.items():
            writer.define(name, value)
        texts.append(writer.text())
        if _gives(texts[-1], objects):
            return Written(texts[-1], is_exact=True)
    return Written(texts[0], is_exact=False)


def _gives(text: str, objects: Mapping[str, Any]) -> bool:
    """Return whether the source defines what has the same code and values as these objects."""
    try:
        made = vars(plugins.run_as_module(text, "<recipe>"))
    except Exception as error:
        raise NoSource(f"its source does not run alone ({error})") from None
    return all(_is_the_same(made[name], one) for name, one in objects.items())


def _is_the_same(made: Any, original: Any) -> bool:
    networkx = sys.modules.get("networkx")
    if networkx and isinstance(original, networkx.Graph):  # The order of edges has no bearing.
        return networkx.utils.graphs_equal(made, original)
    return code_digest(made) == code_digest(original)


class _Writer:
    """The lines of a module, in which each name is defined before it is needed."""

    def __init__(self, hides_imports: bool) -> None:
        self._hides_imports = hides_imports
        self._defined: dict[str, Any] = {}
        self._imports: dict[str, None] = {}
        self._blocks: list[str] = []
        self._values = 0

    def text(self) -> str:
        return "\n\n".join([_HEAD, "\n".join(self._imports), "\n\n\n".join(self._blocks)]) + "\n"

    def define(self, name: str, value: Any) -> None:
        if name in self._defined:
            if self._defined[name] is not value:
                raise NoSource(f"two different things are called {name}")
            return
        self._defined[name] = value
        home = _home_of(value)
        if isinstance(value, ModuleType):
            self._import(value.__name__, name)
        elif home:
            alias = "" if name == value.__name__ else f" as {name}"
            self._imports[f"from {home} import {value.__name__}{alias}"] = None
        elif _is_definition(value) and value.__name__ in (name, "<lambda>"):
            source = self._source_with_what_it_reads(value)
            self._blocks.append(source if value.__name__ == name else f"{name} = {source}")
        else:
            self._blocks.append(f"{name} = {self._expression(value)}")

    def _import(self, module: str, name: str) -> None:
        module = module.removeprefix("popsweep.")
        if self._hides_imports:
            self._imports["from importlib import import_module"] = None
            self._imports[f"{name} = import_module({module!r})"] = None
        else:
            self._imports[f"import {module}" + ("" if name == module else f" as {name}")] = None

    def _source_with_what_it_reads(self, definition: Any) -> str:
        source, scope = _source_of(definition)
        for name in dict.fromkeys(_free_names(symtable.symtable(source, "<recipe>", "exec"))):
            if name in scope and not name.startswith("__"):
                self.define(name, scope[name])
        return source

    def _expression(self, value: Any) -> str:
        """Return an expression that makes the value."""
        self._values += 1
        kind = type(value)
        if self._values > _MOST_VALUES or (kind is np.ndarray and value.size > _MOST_VALUES):
            raise NoSource(f"it holds over {_MOST_VALUES:,} values")
        if kind is float and not math.isfinite(value):
            return f"float('{value}')"
        if value is None or kind in (bool, int, float, complex, str, bytes, range):
            return repr(value)
        if kind is dict:
            pairs = (": ".join(map(self._expression, pair)) for pair in value.items())
            return "{" + ", ".join(pairs) + "}"
        if kind in (list, tuple, set, frozenset):
            items = ", ".join(map(self._expression, value))
            if kind is tuple:
                return f"({items},)" if len(value) == 1 else f"({items})"
            return f"[{items}]" if kind is list else f"{kind.__name__}([{items}])"
        if _home_of(value) or _is_definition(value):
            name = value.__name__.replace("<lambda>", f"function_{self._values}")
            self.define(name, value)
            return name
        return self._object(value)

    def _object(self, value: Any) -> str:
        """Return the call that makes an array, a path, a part or a graph."""
        kind = type(value)
        networkx = sys.modules.get("networkx")
        if kind is np.ndarray:
            return self._call(np.array, value.tolist(), dtype=value.dtype.str)
        if isinstance(value, np.generic):
            return self._call(kind, value.item())
        if isinstance(value, PurePath):
            return self._call(kind, str(value))
        if kind is functools.partial:
            return self._call(kind, value.func, *value.args, **value.keywords)
        if isinstance(value, Part):
            given = {key: one for key, one in value if key in value.model_fields_set}
            return self._call(kind, **given)
        if networkx and kind in (networkx.Graph, networkx.DiGraph):
            name = f"graph_{self._values}"
            self._blocks.append(
                f"{name} = {self._call(kind)}\n"
                f"{name}.graph.update({self._expression(value.graph)})\n"
                f"{name}.add_nodes_from({self._expression(list(value.nodes(data=True)))})\n"
                f"{name}.add_edges_from({self._expression(list(value.edges(data=True)))})"
            )
            return name
        raise NoSource(f"it needs a {kind.__name__}, which cannot be written as source")

    def _call(self, function: Any, /, *arguments: Any, **keywords: Any) -> str:
        named = (f"{key}={self._expression(one)}" for key, one in keywords.items())
        given = ", ".join([*map(self._expression, arguments), *named])
        return f"{self._expression(function)}({given})"


def _is_definition(value: Any) -> bool:
    return isinstance(value, type) or (callable(value) and isinstance(_bare(value), FunctionType))


def _bare(function: Any) -> Any:
    """Return the plain function within any decorators."""
    return inspect.unwrap(python_of(getattr(function, "__func__", function)))


def _home_of(value: Any) -> str:
    """Return the module from which the value can be imported by its name, if there is one."""
    name = getattr(value, "__name__", None)
    if not (callable(value) and isinstance(name, str)):
        return ""
    module = getattr(value, "__module__", None) or "numpy"  # Some ufuncs name no module.
    if getattr(sim, name, None) is value:
        return "popsweep"
    is_found = getattr(sys.modules.get(module), name, None) is value
    return module.removeprefix("popsweep.") if is_found and module != "__main__" else ""


def _source_of(definition: Any) -> tuple[str, dict[str, Any]]:
    """Return the source of a class or a function, and the variables that it can read.

    `inspect` cannot find a notebook's class, so it is found by where its methods lie.
    """
    is_class = isinstance(definition, type)
    members = vars(definition).values() if is_class else [definition]
    functions = [_bare(one) for one in members if _is_definition(one) and type(one) is not type]
    functions = [one for one in functions if isinstance(one, FunctionType)]
    own = [one for one in functions if one.__module__ == definition.__module__]
    scope = dict(own[0].__globals__ if own else vars(sys.modules[definition.__module__]))
    for function in own:
        scope |= enclosed_by(function)
    with suppress(OSError, TypeError, SyntaxError):
        if own:
            code = own[0].__code__
            lines = linecache.getlines(code.co_filename)
            line = code.co_firstlineno
        else:
            lines, start = inspect.findsource(definition)
            line = start + 1
        sources = list(_definitions(lines, definition.__name__, line))
        if len(sources) == 1:
            return sources[0], scope
    raise NoSource(f"Python has not kept the source of {definition.__name__}")


def _definitions(lines: list[str], name: str, line: int) -> Iterator[str]:
    """Yield the source of each definition of this name that spans this line."""
    for node in ast.walk(ast.parse("".join(lines))):
        if not isinstance(node, ast.ClassDef | ast.FunctionDef | ast.Lambda):
            continue
        first = min(one.lineno for one in [node, *getattr(node, "decorator_list", [])])
        if getattr(node, "name", "<lambda>") != name or not first <= line <= (node.end_lineno or 0):
            continue
        if node.col_offset or isinstance(node, ast.Lambda):
            yield ast.unparse(node)
        else:
            yield "".join(lines[first - 1 : node.end_lineno]).rstrip()


def _free_names(table: symtable.SymbolTable) -> Iterator[str]:
    """Yield the names that the code takes from outside."""
    for symbol in table.get_symbols():
        if symbol.is_referenced() and symbol.is_global():
            yield symbol.get_name()
    for inner in table.get_children():
        yield from _free_names(inner)
