"""Run an experiment that is a sweep's recipe. Its copies win over files in the current folder."""

import filecmp
from collections.abc import Iterator, Sequence
from pathlib import Path

from analysis.store.layout import CONTENTS, RECIPE
from pipeline.errors import UserError
from pipeline.recipe_records import EXPERIMENT, read_contents, sha256_of


def is_recipe(folder: Path) -> bool:
    """Return whether a sweep has written its recipe into this folder."""
    return (folder / CONTENTS).is_file()


def plugins_of_recipe(folder: Path) -> set[str]:
    """Return the modules and packages that the folder has copies of, if it is a recipe."""
    contents = read_contents(folder)
    code = (file.name for file in contents.files if file.role == "code") if contents else ()
    return {name.partition("/")[0].partition(".")[0] for name in code}


def require_no_folder(experiment: Path) -> None:
    """Refuse a sweep's folder or its recipe's in the place of the experiment, and name that."""
    for file in (experiment / EXPERIMENT, experiment / RECIPE / EXPERIMENT):
        if file.is_file():
            raise UserError(f"experiment={experiment} is a folder. Give its experiment, {file}.")


def require_no_search(recipe: Path | None) -> None:
    """Refuse to sweep the recipe of a search, which would give other cells."""
    contents = read_contents(recipe) if recipe else None
    if contents and contents.command == "tune":
        raise UserError(f"{recipe} was made by `popsweep tune`, so give it to that command.")


def found_in_recipe(text: str, folders: Sequence[str]) -> str:
    """Return the path of the copy that a plug-in's field names, or else the text as it is.

    A plug-in opens such a path from the current folder. If an equal file lies there the text stays,
    since it is part of the runs' key.
    """
    copy = Path(folders[0], text) if folders else Path()
    if not (is_file(copy) and is_recipe(Path(folders[0]))):
        return text
    return text if is_file(Path(text)) and filecmp.cmp(copy, text, shallow=False) else str(copy)


def is_file(path: Path) -> bool:
    """Return whether a text, which need not be a path at all, names a file."""
    try:
        return path.is_file()
    except OSError:  # It is too long for a name.
        return False


def doubts_about(recipe: Path) -> Iterator[str]:
    """Yield a sentence on each file that is not what it was when the recipe was written."""
    contents = read_contents(recipe)
    if contents is None:
        yield f"{recipe / CONTENTS} is damaged, so the recipe's files cannot be checked."
        return
    for file in contents.files:
        here = Path(file.name)
        places = [recipe / file.name, here]
        if file.is_too_large:
            places.append(Path(file.original))
        used = next(filter(Path.is_file, places), None)
        if used is None:
            yield f"The recipe lacks {file.name}, whose SHA-256 is {file.sha256}."
        elif sha256_of(used) != file.sha256:
            yield f"{used} differs from the file that made the sweep."
        elif file.is_read_in_place and not (here.is_file() and sha256_of(here) == file.sha256):
            yield f"The recipe's code looks for {here} in the current folder. Copy {used} there."
        elif here.is_file() and sha256_of(here) != file.sha256:
            yield f"{used} is used, and not the {here} in the current folder, which differs."
