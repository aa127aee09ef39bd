"""The two files of a recipe that are for its reader: the README, and the libraries' versions."""

import shlex
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from typing import Any

from analysis.store.layout import RECIPE
from pipeline.config.overrides import as_text
from pipeline.recipe_records import EXPERIMENT, REQUIREMENTS, Contents

_LIBRARIES = "numpy scipy numba llvmlite networkx rustworkx xarray zarr hydra-core pandas"
_DRAWING = "matplotlib seaborn"


def versions_of(modules: Iterable[str]) -> dict[str, str]:
    """Return the versions of the libraries on which results depend, and of these modules."""
    names = [*_LIBRARIES.split(), *_DRAWING.split()]
    if modules:  # Finding who provides a module takes a look at every installed package.
        providers = metadata.packages_distributions()
        names += [name for module in sorted(modules) for name in providers.get(module, [])]
    return {name: metadata.version(name) for name in names}


def requirements(contents: Contents, made_by: Sequence[Mapping[str, Any]]) -> str:
    """Return the versions for pip. Those that made the first run win over today's."""
    first = made_by[0] if made_by else {}
    return "".join(f"{name}=={first.get(name, one)}\n" for name, one in contents.packages.items())


def readme(folder: str, contents: Contents, made_by: Sequence[Mapping[str, Any]]) -> str:
    """Return the README of the recipe in the sweep's folder of this name."""
    folder = f"./{folder}" if folder.startswith("-") else folder
    experiment = f"experiment={as_text(f'{folder}/{RECIPE}/{EXPERIMENT}')}"
    again = ["popsweep", contents.command, experiment, *contents.typed]
    redraw = ["popsweep", "figures", folder]
    if contents.analysis:
        files = [f"{folder}/{RECIPE}/{name}" for name in contents.analysis.values()]
        redraw.append(f"analysis={as_text(files if len(files) > 1 else files[0])}")
    commands = {
        "Run some of it again, and compare.": ["popsweep", "verify", folder],
        "Draw it again from the stored data.": redraw,
        "Make all of it again, in a new folder.": [*again, "output=again"],
        "Extend it. Add seeds or values to this, and its runs are reused.": [*again, "output=."],
    }
    lines = (f"# {purpose}\n{shlex.join(words)}" for purpose, words in commands.items())
    parts = [
        "# The recipe of this sweep",
        f"`{EXPERIMENT}` makes the sweep from the copies beside it. These commands are for the "
        "folder that holds the sweep's folder. They run the code here, so read it first.",
        _verbatim(lines),
        "## Versions",
        f"The runs were made with this, and the libraries in `{REQUIREMENTS}`. With another "
        "popsweep a seed may take another path, and stored runs are not reused.",
        _verbatim(dict.fromkeys(map(describe_maker, made_by))),
    ]
    if len(made_by) > 1:
        parts.append("The runs differ in what made them. The report's provenance lists them all.")
    if contents.files:
        listed = (f"{file.sha256}  {file.name}" for file in contents.files)
        parts += ["## Files", "Each has its SHA-256 digest.", _verbatim(listed)]
    notes = [*contents.notes, *notes_on_large_files(contents)]
    for file in contents.files:
        if file.is_read_in_place:
            notes.append(f"The code looks for {file.name} in the current folder. Copy it there.")
    if notes:
        parts += ["## Notes", _verbatim(notes)]
    return "\n\n".join(parts) + "\n"


def notes_on_large_files(contents: Contents) -> list[str]:
    """Return a sentence on each file that was not copied."""
    return [
        f"The recipe has no copy of {file.original}, whose {file.size / 1e6:,.1f} MB are beyond "
        f"limits.recipe_mb={contents.most_mb:g}. Hand it over too. Its SHA-256 is {file.sha256}."
        for file in contents.files
        if file.is_too_large
    ]


def describe_maker(made_by: Mapping[str, Any]) -> str:
    """Return the versions of popsweep and Python in a provenance, and its platform."""
    commit = f" at commit {made_by['commit']}" if made_by.get("commit") else ""
    changes = " with changes" if made_by.get("dirty") else ""
    python = f"Python {made_by['python']}, {made_by['platform']}"
    return f"popsweep {made_by['popsweep']}{commit}{changes}, {python}"


def readme_of_merge(folder: str, sources: Mapping[str, str | None]) -> str:
    """Return the README of a merged sweep. `sources` has any recipe of each, by its path."""
    listed = (f"{recipe or 'no recipe'}: {path}" for path, recipe in sources.items())
    parts = [
        "# The recipes of this sweep",
        "It was merged from these sweeps. A folder here has the recipe of each that had one.",
        _verbatim(listed),
        f"To make it again, give each `{EXPERIMENT}` a name of its own, as in `name=first`, run "
        "them, and join the results with `popsweep merge`. This checks it as it is:",
        _verbatim([shlex.join(["popsweep", "verify", folder])]),
    ]
    return "\n\n".join(parts) + "\n"


def _verbatim(lines: Iterable[str]) -> str:
    """Return a block of Markdown in which no character has a meaning."""
    return textwrap.indent("\n".join(lines), "    ")
