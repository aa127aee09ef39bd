"""What a sweep's folder records of the user's code and input files. Reading it runs no code."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, TypeAdapter

from analysis.errors import StoreError
from analysis.store.layout import CONTENTS

EXPERIMENT = "experiment.yaml"
README = "README.md"
REQUIREMENTS = "requirements.txt"
ORIGINS = "origins"
"""Names the attribute of a store that lists its origins."""


def _within_the_recipe(name: str) -> str:
    path = PurePosixPath(name)
    if path.is_absolute() or ".." in path.parts:
        raise ValueError("leads out of the recipe")
    return name


Name = Annotated[str, AfterValidator(_within_the_recipe)]
"""A path from the recipe's folder."""
Role = Literal["code", "input", "config", "analysis"]


class UserFile(BaseModel):
    """One file of the user's that a sweep has used."""

    name: Name
    """Where its copy lies, or would lie."""
    role: Role
    original: str
    """Where the sweep found it. It is empty for a file that was written from objects in Python."""
    sha256: str
    size: int
    is_too_large: bool = False
    """Whether it was too large to copy."""
    is_read_in_place: bool = False
    """Whether the user's code names it by a path from the current folder."""


class Origin(BaseModel):
    """The user's files from which some cells of a store were made. A merged store has several."""

    version: tuple[int, int] = (0, 4)
    """The version of popsweep that made the runs, or the latest that can have."""
    cells: list[int] | None = None
    """The numbers of those cells, unless they are all of them."""
    folder: str = ""
    """Where the sweep's folder was when it was made. Up to version 0.4 nothing was recorded."""
    recipe: Name = ""
    """The folder within recipe/ that has the copies."""
    search_folders: list[str] = []
    """The folders in which plug-ins and relative paths were looked for."""
    files: list[UserFile] = []
    needs: dict[str, list[str]] = {}
    """For each text of a config that stands for code or a file, this has the files' names.

    An object of a notebook whose source could not be had has none.
    """
    objects: dict[str, str] = {}
    """For each object of a notebook, by its name in a config, this says where the recipe has it."""
    has_lasting_keys: bool = True
    """Whether the same code gives the same keys again. Some code cannot be fingerprinted."""
    lacking: list[str] = []
    """The variables of a merged store that some of these cells' runs were stored without."""

    def digest_of(self, text: str) -> str:
        """Return a digest of the files for which a text of a config stands, or "" if none."""
        names = self.needs.get(text, [])
        digests = sorted(file.sha256 for file in self.files if file.name in names)
        if len(digests) > 1:
            return hashlib.sha256(" ".join(digests).encode()).hexdigest()
        return "".join(digests)


class Contents(BaseModel):
    """What a recipe's folder holds."""

    command: Literal["sweep", "tune"] = "sweep"
    """The command that takes its experiment."""
    most_mb: float = 0
    """The size of the largest file that is copied."""
    typed: list[str] = []
    """The overrides that count only on the command line."""
    files: list[UserFile] = []
    analysis: dict[str, Name] = {}
    """The copy of each file of analysis, by the `source` that its results have."""
    last_named: list[str] = []
    """The sources among those that the last command with an analysis was given."""
    packages: dict[str, str] = {}
    """The version of each library."""
    notes: list[str] = []
    """What the recipe lacks, or cannot vouch for."""


def read_contents(recipe: Path) -> Contents | None:
    """Return what the recipe in this folder holds, or None if there is no sound list of that."""
    try:
        return Contents.model_validate_json((recipe / CONTENTS).read_bytes())
    except (OSError, ValueError):
        return None


def origins_of(attributes: Mapping[Any, Any], cells: int) -> list[Origin]:
    """Return the origin of each cell of the store that has these attributes."""
    unrecorded = Origin(search_folders=json.loads(attributes["search_folders"]))
    if attributes["format_version"] == 1:
        unrecorded.version = (0, 1)
    of_cells = [unrecorded] * cells
    try:
        for origin in TypeAdapter(list[Origin]).validate_json(attributes.get(ORIGINS, "[]")):
            for cell in range(cells) if origin.cells is None else origin.cells:
                of_cells[cell] = origin
    except (ValueError, IndexError):
        raise StoreError(f"The store's attribute {ORIGINS} does not fit its cells.") from None
    return of_cells


def texts_in(node: Any) -> Iterator[str]:
    """Yield the texts in a config that may stand for code or a file."""
    if isinstance(node, str):
        yield node
    elif isinstance(node, dict):
        for value in node.values():
            yield from texts_in(value)


def as_attribute(origins: list[Origin]) -> str:
    """Return the text in which a store keeps its origins."""
    return json.dumps([origin.model_dump(exclude_defaults=True) for origin in origins])


def sha256_of(path: Path) -> str:
    """Return the digest of a file, as `sha256sum` prints it."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
