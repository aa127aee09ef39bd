"""Write a recipe into its sweep's folder, and keep it in step with the analysis that is applied."""

import json
import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from analysis.store import layout
from analysis.store.atomic import write_text
from pipeline.config.analysis import Analysis
from pipeline.config.yaml_source import read_yaml
from pipeline.errors import UserError
from pipeline.recipe import readme
from pipeline.recipe.copies import Copies
from pipeline.recipe.experiment import as_yaml, escaped
from pipeline.recipe.modules import Imports
from pipeline.recipe_records import EXPERIMENT, README, REQUIREMENTS, Contents, read_contents
from sim.runtime.notes import say_once


def copy_analysis(copies: Copies, analysis: Analysis, folder: Path) -> dict[str, str]:
    """Take the files of an analysis. Return each one's copy, by the `source` of its results."""
    folders = [*analysis.folders, str(Path.cwd())]
    names = {}
    for file in dict.fromkeys(one.source for one in analysis.named if one.source):
        name = copies.add_input(file, file.name, "analysis")
        names[os.path.relpath(file, folder.resolve())] = name
        imports = Imports(folders)
        imports.follow_text(file.read_bytes())
        copies.add_code(imports, "analysis")
        copies.add_data_named_in(file.read_bytes(), "analysis", file, name)
    given = {one.name: one.function for one in analysis.functions if not one.source}
    written = copies.add_objects("own_analysis", given, "analysis", folders) if given else []
    return names | ({"": written[0]} if written else {})


def install(folder: Path, staged: Path, contents: Contents, experiment: dict[str, Any]) -> None:
    """Put a recipe in the place of any earlier one. Files that the user has added stay.

    So does the earlier analysis, whose results the folder may still hold.
    """
    recipe = folder / layout.RECIPE
    if any(recipe.glob("*")) and not (recipe / layout.CONTENTS).exists():
        say_once(f"Note: {recipe} holds files that no sweep made, so no recipe is written.")
        return
    earlier = read_contents(recipe) or Contents()
    new = {file.name for file in contents.files if not file.is_too_large}
    kept = [file for file in earlier.files if file.role == "analysis" and file.name not in new]
    for file in contents.files:
        # Someone has put the large file where the recipe wants it.
        if file.is_too_large and Path(file.original).is_relative_to(recipe.resolve()):
            new.add(file.name)
    contents.files += kept
    contents.last_named = list(contents.analysis) or earlier.last_named
    still_there = {file.name for file in kept}
    others = {source: name for source, name in earlier.analysis.items() if name in still_there}
    contents.analysis = others | contents.analysis

    # The list comes first, so that what a kill leaves behind is known to be ours.
    recipe.mkdir(exist_ok=True)
    write_text(recipe / layout.CONTENTS, contents.model_dump_json(indent=1))
    for copy in filter(Path.is_file, list(staged.rglob("*"))):
        place = recipe / copy.relative_to(staged)
        place.parent.mkdir(parents=True, exist_ok=True)
        copy.replace(place)
    gone = (one for one in earlier.files if one.name not in new | still_there)
    _remove(recipe, (file.name for file in gone if not file.is_too_large))
    describe(folder, contents, experiment)


def remove_recipe(folder: Path) -> None:
    """Remove what an earlier sweep has written of its recipe."""
    recipe = folder / layout.RECIPE
    contents = read_contents(recipe)
    if contents:
        copies = [file.name for file in contents.files if not file.is_too_large]
        _remove(recipe, [*copies, EXPERIMENT, README, REQUIREMENTS, layout.CONTENTS])


def add_analysis(folder: Path, analysis: Analysis) -> None:
    """Add to the folder's recipe, if it has one, an analysis that was applied afterwards."""
    contents, experiment = read_recipe(folder)
    if contents is None:
        return
    with tempfile.TemporaryDirectory(dir=folder, prefix=".") as staged:
        others = [file for file in contents.files if file.role != "analysis"]
        copies = Copies(Path(staged), contents.most_mb, others)
        contents.analysis = copy_analysis(copies, analysis, folder)
        contents.files = list(copies.files.values())
        contents.notes = list(dict.fromkeys([*contents.notes, *copies.notes]))
        contents.packages = readme.versions_of(copies.libraries) | contents.packages
        install(folder, Path(staged), contents, experiment)
    note_analysis(folder)


def note_analysis(folder: Path) -> None:
    """Make the folder's recipe say what analysis.json does: its files, metric and baseline."""
    contents, experiment = read_recipe(folder)
    if contents is None:
        return
    own = _own_analysis(folder)
    with_results = {result["source"] for result in own.get("results", [])}
    # A figure has no result until it is drawn, so the files that were last named count too.
    wanted = {*contents.last_named, *with_results}
    contents.analysis = {key: name for key, name in contents.analysis.items() if key in wanted}
    experiment["baseline"] = escaped(own.get("baseline"))
    # Otherwise the metric has decided which runs were made, and must stay.
    if own.get("metric") and contents.command == "sweep" and not experiment.get("precision"):
        experiment |= {"metric": own["metric"], "goal": own.get("goal")}
    describe(folder, contents, experiment)


def read_recipe(folder: Path) -> tuple[Contents | None, Any]:
    """Return the contents of the folder's recipe and its experiment, or None twice."""
    recipe = folder / layout.RECIPE
    contents = read_contents(recipe)
    if contents is None or not (recipe / EXPERIMENT).exists():
        return None, None
    try:
        return contents, OmegaConf.to_container(read_yaml(recipe / EXPERIMENT)[1])
    except UserError as error:
        say_once(f"Note: the recipe is left as it is. {error}")
        return None, None


def describe(folder: Path, contents: Contents, experiment: dict[str, Any]) -> None:
    """Write the experiment with the recipe's analysis, and the files that describe the recipe."""
    recipe = folder / layout.RECIPE
    experiment["analysis"] = escaped(list(contents.analysis.values()))
    for key in ("analysis", "baseline", "goal"):
        if not experiment.get(key):
            experiment.pop(key, None)
    made_by = json.loads(layout.read_attributes(folder / layout.RESULTS)["runs_made_by"])
    for name, text in {
        EXPERIMENT: as_yaml(experiment),
        REQUIREMENTS: readme.requirements(contents, made_by),
        README: readme.readme(folder.resolve().name, contents, made_by),
        layout.CONTENTS: contents.model_dump_json(indent=1),
    }.items():
        write_text(recipe / name, text)


def _own_analysis(folder: Path) -> dict[str, Any]:
    """Return the folder's analysis.json. Whoever applies an analysis has just written it."""
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((folder / layout.OWN).read_bytes()))
    return {}


def _remove(recipe: Path, names: Iterable[str]) -> None:
    for name in names:
        (recipe / name).unlink(missing_ok=True)
        with suppress(OSError):  # The folder holds other files.
            for parent in Path(name).parents:
                (recipe / parent).rmdir()
