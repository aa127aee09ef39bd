"""Gather a sweep's recipe as the sweep begins, and put it in its folder with the results."""

import re
from pathlib import Path, PurePosixPath
from typing import Any

from omegaconf import OmegaConf

from pipeline.config import plugins
from pipeline.config.builder import FROM_MODULE, locate
from pipeline.config.grid import OBJECT
from pipeline.config.request import Request
from pipeline.config.yaml_source import read_yaml
from pipeline.recipe import readme
from pipeline.recipe.copies import Copies
from pipeline.recipe.experiment import Portable, as_experiment, as_yaml
from pipeline.recipe.installing import copy_analysis, install, remove_recipe
from pipeline.recipe.modules import Imports
from pipeline.recipe_records import Contents, Origin
from pipeline.storage.provenance import provenance
from sim.runtime.notes import say_once

_STAGED = "recipe"


class Recipe:
    """The recipe of one sweep. Its files wait in the sweep's work folder until it is published.

    They are copied first, since the user may go on editing while the sweep runs. With
    `recipe=false` only their digests are taken, for the store.
    """

    def __init__(self, request: Request, folder: Path, work: Path, is_search: bool) -> None:
        self._request = request
        self._folder = folder
        self._staged = work / _STAGED if request.settings.recipe else None
        most_mb = request.settings.limits.recipe_mb
        self._copies = Copies(self._staged, most_mb)
        major, minor, *_ = provenance()["popsweep"].split(".")
        self.origin = Origin(
            version=(int(major), int(minor)),
            folder=str(folder.resolve()),
            has_lasting_keys=request.used.has_lasting_keys,
        )
        """What the store records of the files on which its runs depend."""
        self._moved: dict[str, str] = {}
        """The name of each copy that does not lie where the config's path leads."""
        self._add_code()
        self._add_inputs()
        self.origin.files = list(self._copies.files.values())
        if self.origin.files:
            self.origin.search_folders = request.folders
        self._contents = Contents(command="tune" if is_search else "sweep", most_mb=most_mb)
        if self._staged:
            self._add_experiment()
            self._contents.analysis = copy_analysis(self._copies, request.analysis, folder)

    def note(self, sentence: str) -> None:
        """Say in the README why the recipe may not make the sweep again."""
        self._copies.notes.append(sentence)

    def _add_code(self) -> None:
        """Take the plug-ins, and write any objects of this process as modules."""
        folders = self._request.folders
        for text in self._request.used.code:
            if plugins.is_live(text):
                value = plugins.live[text]
                name = _name_for(value, text)
                files = self._copies.add_objects(f"own_{name}", {name: value}, "code", folders)
                if files:
                    self.origin.objects[text] = f"{files[0].removesuffix('.py')}.{name}"
            else:
                imports = Imports(folders)
                imports.follow_module(text.rpartition(".")[0])
                files = self._copies.add_code(imports, "code")
            if files or plugins.is_live(text):
                self.origin.needs[text] = files

    def _add_inputs(self) -> None:
        for file in self._request.used.files:
            source = Path(file.found).absolute()
            if not source.is_file():  # A pipe can be read only once.
                self.note(f"The recipe lacks {file.written}, which is no ordinary file.")
                continue
            name = self._copies.add_input(source, file.written)
            self.origin.needs[file.found] = [name]
            if file.key == "game.network":
                self._copies.add_gmns_companions(source, name)
            is_copied = not self._copies.files[name].is_too_large
            if is_copied and PurePosixPath(name) != PurePosixPath(file.written):
                self._moved[file.written] = name

    def _add_experiment(self) -> None:
        """Write the experiment, and take the options that it chooses from the user's folders."""
        request = self._request
        portable = Portable(request, self._moved)
        table = request.table_of_cases
        if table:
            source = Path(locate(table, request.folders))
            table = self._copies.add_input(source, table, "config") if source.is_file() else None
        self._experiment = as_experiment(request, portable, table)
        # Hydra loads the experiment's own options, even if no cell keeps them.
        request.used.add_options(request.composer.compose([], ["rules"]).choices.items())
        for name, file in request.composer.files_of(request.used.options).items():
            text, node = read_yaml(file)
            config: Any = OmegaConf.to_container(node)
            changed = portable.value(config)
            if changed == config:
                self._copies.add_input(file, name, "config")
            else:  # A comment at the top may tell Hydra where the keys belong.
                packages = [line for line in text.splitlines(True) if "@package" in line]
                self._copies.add_text(name, "".join([*packages, as_yaml(changed)]), "config")
        for group, option in request.used.options:
            if option.startswith(OBJECT):
                config = self._with_modules(request.composer.stored_option(group, option))
                text = as_yaml(portable.value(config))
                self._copies.add_text(f"{group}/{option}.yaml", text, "config")
        for path in sorted(portable.unmet):
            self.note(f"The config builds the path {path}. Its copy is {self._moved[path]}.")
        for value in dict.fromkeys(portable.unsettled):
            self.note(f"The value {value} depends on where and when it is read.")
        limits = request.settings.limits.model_dump(include={"yaml_depth", "yaml_entries"})
        raised = self._experiment.get("limits", {}).keys() & limits.keys()
        self._contents.typed = [f"limits.{key}={limits[key]}" for key in sorted(raised)]

    def _with_modules(self, node: dict[str, Any]) -> dict[str, Any]:
        """Return the node of a part from Python, which names each object by its new module."""
        node = dict(node)
        for key, value in node.items():
            if isinstance(value, str) and value in self.origin.objects:
                place = self.origin.objects[value]
                node[key] = place if key == "_target_" else {FROM_MODULE: place}
        return node

    def publish(self) -> None:
        """Put the recipe in the sweep's folder, once the store is there."""
        if not self._staged:
            remove_recipe(self._folder)
            return
        contents = self._contents
        contents.files = list(self._copies.files.values())
        contents.notes = list(dict.fromkeys(self._copies.notes))
        contents.packages = readme.versions_of(self._copies.libraries)
        install(self._folder, self._staged, contents, self._experiment)
        for note in [*contents.notes, *readme.notes_on_large_files(contents)]:
            say_once(f"Note: {note}")


def _name_for(value: Any, text: str) -> str:
    """Return the name under which an object is written. `text` stands for it in a config."""
    own = getattr(value, "__name__", "")
    return own if own.isidentifier() else "_".join(re.findall(r"[^\W\d]\w*", text))
