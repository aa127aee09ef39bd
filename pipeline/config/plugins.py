"""Import what a `_target_` names, and point at the user's line when that fails."""

import importlib
import pickle
import re
import sys
import sysconfig
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

import sim
from pipeline.config.from_recipe import plugins_of_recipe
from pipeline.errors import UserError
from sim.parts.part import Part
from sim.runtime.errors import suggest
from sim.runtime.fingerprint.sources import PACKAGE, is_installed, is_known, is_ours
from sim.runtime.fingerprint.survey import version_of
from sim.runtime.notes import say_once

_UNNAMED = "own_code_of_popsweep"
_FORMER_MODULES = re.compile(
    r"sim\.(clocks|estimators|faults|games|graphs|leaders|rules|wiring)(\.\w+)*"
)


class _UserFolders:
    """The last place that Python looks, so that a user's `analysis.py` cannot replace ours.

    The end of `sys.path` is not late enough: it comes before an editable install.
    """

    def __init__(self) -> None:
        self.folders: list[str] = []

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        return None if path else PathFinder.find_spec(name, self.folders)


class _RecipeFirst:
    """The first place that Python looks, for the plug-ins of a recipe and for nothing else."""

    def __init__(self) -> None:
        self.folder = ""
        self.modules: set[str] = set()

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [self.folder]) if name in self.modules else None


_recipe_first = _RecipeFirst()
_user_folders = _UserFolders()
_analysis_folders = _UserFolders()
live: dict[str, Any] = {}
"""Objects that only this process knows, such as a notebook's class, by their names in configs."""
_imported: dict[str, tuple[Any, Path, tuple[int, ...]]] = {}
"""The user's modules that a config made us import, with their specs, places and versions."""


def is_live(value: Any) -> bool:
    """Return whether a value of the config names an object of this process."""
    return isinstance(value, str) and value in live


def send_live(path: Path) -> bool:
    """Write the live objects to a file for this machine's workers. Return whether that worked."""
    return send(live, path, "this runs on one core, since a part cannot be sent to others")


def send(objects: Any, path: Path, note_if_refused: str) -> bool:
    """Write objects to a file for the workers, with their code. Return whether that worked."""
    import cloudpickle

    try:
        path.write_bytes(cloudpickle.dumps(objects))
    except Exception as error:  # Any object can refuse in its own way.
        say_once(f"Note: {note_if_refused}: {error}")
        return False
    return True


@contextmanager
def receiving_live(path: Path, folders: Sequence[str]) -> Iterator[None]:
    """Load the live objects in a worker.

    One that does not arrive whole fails the check of its key.
    """
    is_wanted = path.exists() and not live
    if is_wanted:
        search_in(folders)
        with suppress(Exception):
            live.update(pickle.loads(path.read_bytes()))
    try:
        yield
    finally:
        if is_wanted:
            live.clear()


def is_importable(definition: Any) -> bool:
    """Return whether another process would find it by its name."""
    module = sys.modules.get(getattr(definition, "__module__", None) or "")
    is_named = getattr(module, getattr(definition, "__name__", ""), None) is definition
    return is_named and definition.__module__ != "__main__" and hasattr(module, "__file__")


def forget_edited() -> None:
    """Unload the modules that configs made us import, if the user has edited any since.

    They also go if the folders that are searched now lead to another file.
    """
    for name, (spec, *_) in list(_imported.items()):
        if getattr(sys.modules.get(name), "__spec__", None) is not spec:
            del _imported[name]
    with suppress(OSError):
        if all(_is_current(*one) for one in _imported.values()):
            return
    for name in _imported:
        del sys.modules[name]
    _imported.clear()
    importlib.invalidate_caches()


def _is_current(spec: Any, place: Path, version: tuple[int, ...]) -> bool:
    found = None if "." in spec.name else _user_folders.find_spec(spec.name, None)
    is_hidden = found is not None and _place_of(found) != str(place)
    return not is_hidden and version_of(place) == version


def _place_of(spec: Any) -> str:
    """Return a module's file, or the folder of a package without one. Others have no place."""
    if spec.has_location:
        return spec.origin
    return next(iter(spec.submodule_search_locations or ()), "")


def run_as_module(source: str | bytes, file: str) -> ModuleType:
    """Run a source, and return it as a module that cannot be imported."""
    module = ModuleType(_UNNAMED)
    module.__file__ = file
    sys.modules[_UNNAMED] = module  # A dataclass looks its module up while it is defined.
    try:
        with noting_imports():
            exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    finally:
        del sys.modules[_UNNAMED]
    return module


def _import(name: str) -> Any:
    with noting_imports():
        return importlib.import_module(name)


@contextmanager
def noting_imports() -> Iterator[None]:
    """Note the user's modules that the block imports, so that `forget_edited` knows them."""
    before = set(sys.modules)
    # Bytecode is dated to the second, so it could hide a quick edit to the user's file.
    previous = sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    try:
        yield
    finally:
        sys.dont_write_bytecode = previous
        for new in sys.modules.keys() - before:
            spec = getattr(sys.modules[new], "__spec__", None)
            place = _place_of(spec) if spec else ""
            namespace = {"__name__": new, "__file__": place}
            if place and not (is_known(namespace) or is_installed(namespace)):
                _imported[new] = spec, Path(place), version_of(Path(place))


def search_in(folders: Sequence[str]) -> None:
    """Look for plug-ins in these folders from now on."""
    if list(folders) != _user_folders.folders:
        _recipe_first.folder = "".join(folders[:1])
        _recipe_first.modules = plugins_of_recipe(Path(_recipe_first.folder))
    _user_folders.folders = list(folders)
    if _recipe_first.modules and _recipe_first not in sys.meta_path:
        sys.meta_path.insert(0, _recipe_first)
    if _user_folders not in sys.meta_path:
        sys.meta_path.append(_user_folders)


def search_beside_analysis(folders: Sequence[str]) -> None:
    """Look in these folders, too, for the modules that the files of `analysis` import."""
    _analysis_folders.folders = list(folders)
    if folders and _analysis_folders not in sys.meta_path:
        sys.meta_path.append(_analysis_folders)


def load_target(key: str, target: Any) -> Any:
    """Return the class or function that a `_target_` names. `key` is for messages."""
    if str(target) in live:
        return live[target]
    module_name, _, name = str(target).rpartition(".")
    if not module_name or module_name.startswith("."):
        raise UserError(f"{key}={target}: write it as file.Class, without the .py.")
    moved = moved_part(module_name, name)
    if moved:
        return moved
    try:
        # The user may have a `sim` of their own, which is not what a config means.
        module = (
            sim if module_name == "sim" else sys.modules.get(module_name) or _import(module_name)
        )
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and module_name.startswith(str(error.name)):
            raise UserError(
                f"{key}={target}: there is no {module_name.replace('.', '/')}.py in the current "
                "folder, beside the experiment file or in a --config-dir."
            ) from None
        raise UserError(f"{key}={target}: {describe_exception(error)}") from None
    if not hasattr(module, name):
        public = [known for known in dir(module) if not known.startswith("_")]
        hint = suggest(name, public).split("Allowed")[0]
        home = getattr(module, "__file__", module_name)
        raise UserError(f"{key}={target}: {home} defines no {name}. {hint}".strip())
    return getattr(module, name)


def moved_part(module_name: str, name: str) -> type[Part] | None:
    """Return our part of that name, if the module is one in which earlier releases kept parts.

    A store or a user's YAML may hold a full path, such as `sim.rules.smith.Smith`.
    """
    if not _FORMER_MODULES.fullmatch(module_name):
        return None
    unvisited: list[type[Part]] = [Part]
    while unvisited:
        part = unvisited.pop()
        if part.__name__ == name and is_ours(part):
            return part
        unvisited += part.__subclasses__()
    return None


def describe_exception(error: BaseException) -> str:
    """Return one line, with the place in the user's own code if the error came through there."""
    if isinstance(error, SyntaxError):
        return f"{error.filename}, line {error.lineno}: {error.msg}"
    text = " ".join(str(error).split())
    text = text if isinstance(error, ValueError) else f"{type(error).__name__}: {text}"
    libraries = [sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")]
    ours = [str(PACKAGE.with_name(name)) for name in ("sim", "pipeline", "analysis", "popsweep")]
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        file = Path(frame.filename)
        if file.is_file() and not any(map(file.is_relative_to, [*libraries, *ours])):
            return f"{frame.filename}, line {frame.lineno}: {text}"
    return text
