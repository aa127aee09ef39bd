"""Find the user's own modules that some code imports, and the data files that it names."""

import ast
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path

from sim.runtime.fingerprint.sources import PACKAGE, is_installed, is_known

_OURS = ("analysis", "conf", "pipeline")


class Imports:
    """The user's modules that are reached from some modules or texts, directly or not."""

    def __init__(self, folders: Sequence[str]) -> None:
        self._folders = list(folders)
        self.files: dict[str, Path] = {}
        """Each module's file, by the path from which Python would import it."""
        self.libraries: set[str] = set()
        """The installed packages that those import, other than our own dependencies."""
        self._seen: set[str] = set()

    def follow_module(self, name: str) -> None:
        """Take a module, with the packages that hold it."""
        if not name or name in self._seen:
            return
        self._seen.add(name)
        self.follow_module(name.rpartition(".")[0])
        file = self._users_file(name)
        if file is None:
            return
        is_package = file.stem == "__init__"
        package = name if is_package else name.rpartition(".")[0]
        self.files["/".join([*filter(None, package.split(".")), file.name])] = file
        self.follow_text(file.read_bytes(), package)

    def follow_text(self, source: str | bytes, package: str = "") -> None:
        """Take each module that a source imports, at its top or within a function."""
        for node in _nodes(source):
            if isinstance(node, ast.Import):
                for alias in node.names:
                    self.follow_module(alias.name)
            elif isinstance(node, ast.ImportFrom):
                parents = package.split(".")
                above = parents[: len(parents) + 1 - node.level] if node.level else []
                module = ".".join(filter(None, [*above, node.module]))
                for alias in node.names:  # What is taken from a package may be a module.
                    self.follow_module(f"{module}.{alias.name}")
            elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
                self.follow_module("".join(_texts_in(node)[:1]).strip("."))

    def _users_file(self, name: str) -> Path | None:
        """Return the module's file, if the module is the user's own. Nothing is imported."""
        file = getattr(sys.modules.get(name), "__file__", None) or self._find(name)
        if not file or not Path(file).is_file():
            return None
        namespace = {"__name__": name, "__file__": file}
        is_ours = any(Path(file).is_relative_to(PACKAGE.with_name(one)) for one in _OURS)
        if is_ours or is_known(namespace):
            return None
        if is_installed(namespace):
            self.libraries.add(name.partition(".")[0])
            return None
        return Path(file).absolute()

    def _find(self, name: str) -> str | None:
        """Return the file of a module that has not been imported, if there is one."""
        folders = [*sys.path, *self._folders]
        spec = None
        for part in name.split("."):
            spec = PathFinder.find_spec(part, folders)
            if spec is None:
                return None
            folders = list(spec.submodule_search_locations or [])
        return spec.origin if spec else None


def paths_named_in(source: str | bytes) -> Iterator[str]:
    """Yield the texts in a source that might be paths, also where they are joined from pieces."""
    for node in _nodes(source):
        if isinstance(node, ast.Constant | ast.BinOp | ast.Call):
            path = "/".join(_texts_in(node))
            if 0 < len(path) < 256 and path.isprintable():
                yield path


def _texts_in(node: ast.AST) -> list[str]:
    """Return the literal texts of an expression such as `HERE / "data" / "costs.csv"`, in order."""
    match node:
        case ast.Constant(value=str(text)):
            return [text]
        case ast.BinOp(op=ast.Div()):
            return [*_texts_in(node.left), *_texts_in(node.right)]
        case ast.Call():
            return [text for argument in node.args for text in _texts_in(argument)]
    return []


def _nodes(source: str | bytes) -> list[ast.AST]:
    with suppress(SyntaxError, ValueError):  # A compiled module has no source to follow.
        return list(ast.walk(ast.parse(source)))
    return []
