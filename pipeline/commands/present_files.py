"""Find the user's code and input files for `verify`, and hold them against the stored digests."""

import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from analysis.store.layout import RECIPE
from pipeline.config import plugins
from pipeline.config.from_recipe import is_recipe
from pipeline.errors import UserError
from pipeline.recipe_records import Origin, UserFile, sha256_of, texts_in


class PresentFiles:
    """The files of one origin, as they are today.

    A sweep's folder that lies where it was made takes the files that made it. One that was moved
    takes those in the current folder, and then the recipe's copies.
    """

    def __init__(self, origin: Origin, folder: Path, prefers_copies: bool) -> None:
        self._origin = origin
        self._copies = folder.resolve() / RECIPE / origin.recipe
        self._order = ["here", "copy", "original"]
        if prefers_copies:
            self._order = ["copy", "here", "original"]
        elif Path(origin.folder) == folder.resolve():
            self._order = ["original", "here", "copy"]
        roots = {"here": [Path.cwd()], "copy": [self._copies], "original": self._original_roots()}
        self.folders = [str(root) for place in self._order for root in roots[place]]
        """Those in which plug-ins are looked for."""
        self._found = {file.name: self._find(file) for file in origin.files}
        self._changed = [file for file in origin.files if _differs(self._found[file.name], file)]

    def _original_roots(self) -> list[Path]:
        """Return the folders from which the sweep imported its plug-ins."""
        modules = (one for one in self._origin.files if one.role == "code" and one.original)
        roots = (_root_of(Path(one.original), one) for one in modules)
        return [*dict.fromkeys([*roots, *map(Path, self._origin.search_folders)])]

    def _find(self, file: UserFile) -> Path | None:
        if file.role == "code":
            # Python looks along its own path before our folders, unless a recipe comes first.
            first = self.folders[:1] if is_recipe(Path(self.folders[0])) else []
            roots = [*first, *sys.path, *self.folders]
            places = [Path(root, file.name).absolute() for root in roots]
        else:
            known = {"here": Path.cwd() / file.name, "copy": self._copies / file.name}
            places = [known.get(place, Path(file.original)) for place in self._order]
        return next(filter(Path.is_file, places), None)

    def differences(self) -> Iterator[str]:
        """Yield a sentence on each file that is not what made the store."""
        for file in self._origin.files:
            copy = self._copies / file.name
            is_copy_wrong = copy.is_file() and _differs(copy, file)
            found = self._found[file.name]
            if file in self._changed and found != copy:
                has_copy = copy.is_file() and not is_copy_wrong
                advice = " --recipe takes the copy of that one." if has_copy else ""
                yield f"{found} differs from the file that made this store.{advice}"
            if is_copy_wrong:
                yield f"{copy} differs from the file that made this store."

    def has_changed(self, config: dict[str, Any]) -> bool:
        """Return whether a file that this cell needs is not what made the store."""
        return any(file in self._changed for file in self._needed_by(config))

    def _needed_by(self, config: dict[str, Any]) -> list[UserFile]:
        names = {name for text in texts_in(config) for name in self._origin.needs.get(text, ())}
        return [file for file in self._origin.files if file.name in names]

    def require_all_of(self, config: dict[str, Any]) -> None:
        """Refuse a cell of whose code or files some are nowhere to be found."""
        for text in texts_in(config):
            if self._origin.needs.get(text) == []:
                raise UserError(f"{text} existed only in Python, so its runs cannot be repeated.")
        for file in self._needed_by(config):
            if self._found[file.name] is None:
                raise UserError(
                    f"The runs need {file.name}, whose SHA-256 is {file.sha256}. Put it in the "
                    f"current folder or in {self._copies}."
                )

    def relocated(self, node: Any) -> Any:
        """Return a config in which each input's path leads to where that file is now."""
        if isinstance(node, dict):
            return {key: self.relocated(value) for key, value in node.items()}
        file = self._input_named(node) if isinstance(node, str) else None
        if file is None or PurePosixPath(node) == PurePosixPath(file.name):
            return node
        return str(self._found[file.name])

    def _input_named(self, text: str) -> UserFile | None:
        names = self._origin.needs.get(text, [])[:1]
        inputs = (one for one in self._origin.files if one.role == "input")
        return next((one for one in inputs if one.name in names), None)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Let configs find these plug-ins and objects, and plug-ins their files."""
        named = {PurePosixPath(text) for text in self._origin.needs}
        home = Path.cwd()
        for file in self._origin.files:
            found = self._found[file.name]
            if found and (file.is_read_in_place or PurePosixPath(file.name) in named):
                home = _root_of(found, file)
        plugins.search_in(self.folders)
        plugins.forget_edited()
        with chdir(home):
            try:
                for name, place in self._origin.objects.items():
                    if self._found.get(f"{place.partition('.')[0]}.py"):
                        plugins.live[name] = plugins.load_target(name, place)
                yield
            finally:
                plugins.live.clear()


def _differs(path: Path | None, file: UserFile) -> bool:
    return path is not None and sha256_of(path) != file.sha256


def _root_of(path: Path, file: UserFile) -> Path:
    """Return the folder from which the file's name leads to this path."""
    return path.parents[min(len(PurePosixPath(file.name).parts), len(path.parents)) - 1]
