"""Gather copies of the user's files, each under a name by which the recipe finds it."""

import hashlib
import itertools
import os
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from analysis.store.layout import CONTENTS
from pipeline.config.from_recipe import is_file
from pipeline.recipe.modules import Imports, paths_named_in
from pipeline.recipe.python_source import NoSource, module_source
from pipeline.recipe_records import EXPERIMENT, README, REQUIREMENTS, Role, UserFile, sha256_of

_OURS = (CONTENTS, EXPERIMENT, README, REQUIREMENTS)
_BESIDE_GMNS_LINKS = ("node.csv", "config.csv")
"""The reader of GMNS takes these from the folder of its links without being told."""


class Copies:
    """The files that a recipe is to hold. They are copied into `folder`, unless that is None."""

    def __init__(self, folder: Path | None, most_mb: float, taken: Iterable[UserFile] = ()) -> None:
        self._folder = folder
        self._most_mb = most_mb
        self.files = {file.name: file for file in taken}
        self.libraries: set[str] = set()
        """The installed packages that the user's code imports."""
        self.notes: list[str] = []
        self._elsewhere: dict[Path, str] = {}
        """For each folder whose files cannot keep their paths, this has the one that stands in."""

    def add_input(self, source: Path, written: str, role: Role = "input") -> str:
        """Take a file that a config names, and return the name of its copy.

        A relative path is kept as it was written, so that the config can stay as it is.
        """
        name = PurePosixPath(written).as_posix()
        if not self._can_have(name, source):
            name = f"{self._stand_in_for(source.parent)}/{source.name}"
        self._add(source, name, role)
        return name

    def add_gmns_companions(self, links: Path, name: str) -> None:
        """Take the files that are read from beside a road network, whose copy has this name."""
        for companion in map(links.with_name, _BESIDE_GMNS_LINKS):
            if companion.is_file():
                self._add(companion, str(PurePosixPath(name).with_name(companion.name)), "input")

    def add_code(self, imports: Imports, role: Role) -> list[str]:
        """Take these modules and the data that they name. Return the names of all the copies."""
        self.libraries |= imports.libraries
        names = []
        for name, file in imports.files.items():
            self._add(file, name, role)
            names += [name, *self.add_data_named_in(file.read_bytes(), role, file, name)]
        return names

    def add_data_named_in(
        self, source: str | bytes, role: Role, file: Path | None = None, name: str = ""
    ) -> list[str]:
        """Take the files that a source names, beside its own `file` or in the current folder."""
        role = "input" if role == "code" else role
        names = []
        for text in dict.fromkeys(paths_named_in(source)):
            is_beside = file is not None and is_file(file.parent / text)
            found = file.parent / text if file and is_beside else Path(text).absolute()
            # A hidden file is likelier to hold passwords than data.
            is_data = found.suffix != ".py" and not found.name.startswith(".")
            if not (is_data and is_file(found) and os.access(found, os.R_OK)):
                continue
            wanted = os.path.normpath(PurePosixPath(name).parent / text) if is_beside else text
            copy = self.add_input(found, wanted, role)
            names.append(copy)
            if PurePosixPath(copy) != PurePosixPath(wanted):
                self.notes.append(f"Your code names {text}, and will not find its copy, {copy}.")
            elif not is_beside or "__file__" not in str(source):
                self.files[copy].is_read_in_place = True
        return names

    def add_objects(
        self, stem: str, objects: Mapping[str, Any], role: Role, folders: Sequence[str]
    ) -> list[str]:
        """Write objects as a module. Return its name and then those of the files that it needs.

        If they have no source, a note says so and nothing is returned.
        """
        what = ", ".join(objects)
        try:
            text, is_exact = module_source(objects)
        except Exception as error:  # Any object can refuse in its own way.
            reason = error if isinstance(error, NoSource) else f"writing it failed ({error!r:.200})"
            self.notes.append(f"The recipe lacks {what}, since {reason}. Define it in a file.")
            return []
        endings = itertools.chain([""], (f"_{number}" for number in itertools.count(2)))
        names = (f"{stem}{ending}.py" for ending in endings)
        name = next(one for one in names if one not in self.files)
        self.add_text(name, text, role)
        if not is_exact:
            self.notes.append(
                f"{name} has the source of {what}, but cannot be shown to mean the same. "
                "`popsweep verify` tells whether it gives the same runs."
            )
        imports = Imports(folders)
        imports.follow_text(text)
        return [name, *self.add_code(imports, role), *self.add_data_named_in(text, role)]

    def add_text(self, name: str, text: str, role: Role) -> None:
        """Take a file that has no original."""
        data = text.encode()
        digest = hashlib.sha256(data).hexdigest()
        self.files[name] = UserFile(
            name=name, role=role, original="", sha256=digest, size=len(data)
        )
        if self._folder:
            self._place_of(self._folder, name).write_bytes(data)

    def _add(self, source: Path, name: str, role: Role) -> None:
        if name in self.files:
            if not self._is_the_same(self.files[name], source):
                self.notes.append(f"The recipe has another {name} already, so it lacks {source}.")
            return
        size = source.stat().st_size
        is_too_large = size > self._most_mb * 1e6
        digested = source
        if self._folder and not is_too_large:
            digested = shutil.copyfile(source, self._place_of(self._folder, name))
        self.files[name] = UserFile(
            name=name,
            role=role,
            original=str(source),
            sha256=sha256_of(digested),
            size=size,
            is_too_large=is_too_large,
        )

    @staticmethod
    def _place_of(folder: Path, name: str) -> Path:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        return folder / name

    @staticmethod
    def _is_the_same(file: UserFile, source: Path) -> bool:
        return file.sha256 == sha256_of(source)

    def _can_have(self, name: str, source: Path) -> bool:
        """Return whether the file's copy can lie at this path within the recipe."""
        path = PurePosixPath(name)
        if path.is_absolute() or ".." in path.parts or name.startswith("~") or name in _OURS:
            return False
        return name not in self.files or self._is_the_same(self.files[name], source)

    def _stand_in_for(self, folder: Path) -> str:
        """Return a new folder of the recipe, so that files which lie together stay together."""
        if folder not in self._elsewhere:
            used = {str(PurePosixPath(name).parent) for name in self.files}
            numbered = (f"inputs/{number}" for number in itertools.count(1))
            self._elsewhere[folder] = next(one for one in numbered if one not in used)
        return self._elsewhere[folder]
