"""The recipe of a merged sweep."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from analysis.store.atomic import write_text
from analysis.store.layout import CONTENTS, RECIPE
from pipeline.recipe.experiment import escaped
from pipeline.recipe.installing import describe, read_recipe
from pipeline.recipe.readme import readme_of_merge
from pipeline.recipe_records import README, Contents


class JoinedRecipe:
    """One recipe if the sweeps differ only in their seeds, and otherwise each in its own folder."""

    def __init__(self, sources: Sequence[Path]) -> None:
        self._sources = sources
        outlines = list(map(_apart_from_the_seeds, sources))
        self._is_one = outlines[0] is not None and all(one == outlines[0] for one in outlines)
        self.folders = ["" if self._is_one else str(n + 1) for n in range(len(sources))]
        """For each source, the folder within recipe/ that has its copies."""

    def write(self, folder: Path, seeds: Sequence[int]) -> None:
        """Write it into the merged sweep's folder, which has its store and these seeds."""
        recipe = folder / RECIPE
        found: dict[str, str | None] = {}
        for source, within in zip(self._sources, self.folders, strict=True):
            has_one = (source / RECIPE / CONTENTS).exists()
            found[str(source)] = within if has_one else None
            if has_one and not (recipe / within).exists():
                shutil.copytree(source / RECIPE, recipe / within, symlinks=True)
        contents, experiment = read_recipe(folder)
        if contents:
            experiment.pop("first_seed", None)
            experiment["name"] = escaped(folder.name)
            experiment["seeds"] = len(seeds) if seeds[-1] == len(seeds) - 1 else list(seeds)
            describe(folder, contents, experiment)
        elif any(found.values()):
            write_text(recipe / README, readme_of_merge(folder.name, found))
            write_text(recipe / CONTENTS, Contents().model_dump_json())


def _apart_from_the_seeds(folder: Path) -> Any:
    """Return what a recipe says but for its name and seeds, or None if those decide its cells."""
    contents, experiment = read_recipe(folder)
    if not contents or contents.command == "tune" or experiment.keys() & {"precision", "bisect"}:
        return None
    for key in ("name", "seeds", "first_seed"):
        experiment.pop(key, None)
    return experiment, {file.name: file.sha256 for file in contents.files}
