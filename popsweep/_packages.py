"""Load our packages even where the user has modules of the same names.

A package whose name is taken is loaded as `popsweep.<name>` instead, and the import statements in
it are redirected there. The plain name stays the user's, whether they import it before or after.
"""

import builtins
import importlib.util
import sys
import warnings
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

_HOME = Path(__file__).resolve().parents[1]
_PACKAGES = ("analysis", "conf", "pipeline", "sim")


def public_names(*packages: str) -> dict[str, Any]:
    """Return everything that the modules export, by name."""
    for name in sorted(_taken & sys.modules.keys() & set(packages)):
        warnings.warn(
            f"You have imported a module of your own as `{name}`, which is also the name of one "
            f"of popsweep's packages. `{name}` stays yours, so use ours through `popsweep`.",
            stacklevel=3,
        )
    modules = map(own_module, packages)
    return {name: getattr(module, name) for module in modules for name in module.__all__}


def own_module(name: str) -> ModuleType:
    """Import one of popsweep's own modules."""
    return importlib.import_module(_loaded_as(name))


def _is_ours(name: str) -> bool:
    if name in sys.modules:
        file = getattr(sys.modules[name], "__file__", None)
    else:
        file = getattr(importlib.util.find_spec(name), "origin", None)
    return file is not None and Path(file).resolve() == (_HOME / name / "__init__.py").resolve()


def _loaded_as(name: str) -> str:
    return f"popsweep.{name}" if name.partition(".")[0] in _taken else name


def _import(
    name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
) -> ModuleType:
    if level or _loaded_as(name) == name:
        return builtins.__import__(name, globals, locals, fromlist, level)
    module = builtins.__import__(_loaded_as(name), fromlist=fromlist)
    return module if fromlist else sys.modules[_loaded_as(name.partition(".")[0])]


class _Redirecting(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": _import}
        super().exec_module(module)


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        top, *inner = name.split(".")
        if top != "popsweep" or not inner or inner[0] not in _taken:
            return None
        spec = PathFinder.find_spec(name, path if len(inner) > 1 else [str(_HOME)])
        if spec and spec.origin:
            spec.loader = _Redirecting(name, spec.origin)
        return spec


_taken = {name for name in _PACKAGES if not _is_ours(name)}
if _taken:
    _taken.add("pipeline")  # It imports all the others.
    sys.meta_path.insert(0, _Finder)
