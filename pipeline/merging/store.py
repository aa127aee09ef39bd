"""Write the store of a merged sweep."""

import json
import re
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from analysis.store.dataset import PLANNED, own_metrics
from analysis.store.layout import RESULTS
from pipeline.config.grid import ABSENT
from pipeline.jobs.collect import as_coordinate, seed_overrides
from pipeline.merging.arrays import Dimensions, Filler
from pipeline.merging.attributes import merged_attributes, merged_origins
from pipeline.merging.cells import NONE, MergedCells
from pipeline.merging.sources import Source
from pipeline.recipe_records import ORIGINS
from pipeline.storage.run_index import IndexedRuns, IndexWriter
from pipeline.storage.zarr_writer import ZarrWriter
from sim.api.studies.base import STUDIES
from sim.plan.declaration import SWEEP

_SHARED = [key for key, study in STUDIES.items() if study.scope == SWEEP]
_WRITTEN_APART = {"config", "command", "notes", "error", "done", "seeds_planned", "sobol_cells"}
_WRITTEN_APART.add(PLANNED)
_WRITTEN_APART |= {f"{dim}_{ending}" for dim in _SHARED for ending in ("of", "cell")}


class Merge:
    """Some stored sweeps, as one."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self.sources = sources
        self.notes: list[str] = []
        """What the merged sweep leaves out, or could not tell."""
        self._has_series = all("time" in source.sweep.dims for source in sources)
        fields = (source.sweep.attrs.get("mean_field") for source in sources)
        self._mean_field = next(filter(None, fields), "")
        for source in sources:
            self._leave_out_what_cannot_join(source)
        self.cells = MergedCells(sources, self._has_series)
        if self.cells.is_in_doubt:
            self.notes.append(
                "A store has no digests of your code or files, so its cells that use them are "
                "kept apart from those of other versions."
            )
        payoffs = next((one.variables["p"] for one in sources if "p" in one.variables), None)
        if payoffs is not None:
            for source in sources:
                source.stand_in_for_p(payoffs.attrs)
        self._names = self._variables_kept()
        self._dimensions = Dimensions(sources, [*self._names, "done"])
        self.seeds = self._dimensions.labels["seed"].values
        self._seed_places = [one.sweep.indexes["seed"].get_indexer(self.seeds) for one in sources]
        """For each source and each seed, the seed's place there, or NONE."""
        self.done = self._in_any([source.done for source in sources])
        self.planned = self._in_any([source.planned for source in sources])

    def _in_any(self, masks: Sequence[np.ndarray]) -> np.ndarray:
        """Return for each cell and seed whether some source's mask is true of that run."""
        found = np.zeros((len(self.cells), len(self.seeds)), bool)
        for mask, cells, seeds in zip(masks, self.cells.places, self._seed_places, strict=True):
            found |= mask[np.ix_(cells, seeds)] & np.outer(cells != NONE, seeds != NONE)
        return found

    def _leave_out_what_cannot_join(self, source: Source) -> None:
        if not self._has_series and "time" in source.sweep.dims:
            source.leave_out(name for name, one in source.variables.items() if "time" in one.dims)
            self.notes.append(f"The trajectories of {source.path} are left out: others kept none.")
        if source.sweep.attrs.get("mean_field") not in (None, "", self._mean_field):
            source.leave_out(name for name in source.variables if name.endswith("_mean_field"))
            self.notes.append(
                f"The mean field of {source.path} is left out. A store has only one, and an "
                "earlier sweep's differs in whether the network counts."
            )

    def _variables_kept(self) -> list[str]:
        names = dict.fromkeys(name for source in self.sources for name in source.variables)
        left_out = set(_WRITTEN_APART)
        for name in dict.fromkeys(n for source in self.sources for n in own_metrics(source.sweep)):
            found = (source.variables.get(name) for source in self.sources)
            if len({None if one is None else one.attrs.get("function") for one in found}) > 1:
                left_out |= {name, f"{name}_mean_field"}
                self.notes.append(f"{name} is left out: not all the sweeps have it from one code.")
        for name in [name for name in names if name not in left_out]:
            each = {one.dims_of(name, True) for one in self.sources if name in one.variables}
            dims = min(each)
            lead = ("cell", "seed") if "seed" in dims else ("cell",)
            if len(each) > 1 or not (dims[: len(lead)] == lead or set(dims[:1]) & {*_SHARED}):
                left_out.add(name)
                self.notes.append(f"{name} is left out, since its dimensions do not fit a merge.")
        return [name for name in names if name not in left_out]

    def write(self, path: Path, name: str, recipes: Sequence[str]) -> None:
        """Write the store at this path, for a sweep of this name.

        `recipes` has for each source the folder within recipe/ that will hold its copies.
        """
        cells = self.cells
        writer = ZarrWriter(path, **self._dimensions.sizes | {"cell": len(cells)})
        filler = Filler(writer, self.sources, cells, self._dimensions, self._seed_places)
        writer.write("cell", ["cell"], "point of the grid", np.arange(len(cells)))
        for dim, labels in self._dimensions.labels.items():
            writer.write(dim, [dim], labels.attrs, labels.values)
        self._write_descriptions(writer)
        shared: dict[str, list[str]] = {dim: [] for dim in _SHARED}
        for variable in self._names:
            each = (one.variables[variable] for one in self.sources if variable in one.variables)
            first = next(each)
            if first.dims[0] in shared:
                shared[first.dims[0]].append(variable)
            else:
                filler.write(variable)
        for dim, names in shared.items():
            filler.write_shared(dim, names)
        self._write_sobol_cells(writer)
        self._write_index(writer, path)
        origins = merged_origins(self.sources, cells, self._names, recipes)
        about = merged_attributes(self.sources, cells, self._names)
        writer.finish(name=name, mean_field=self._mean_field, **about, **{ORIGINS: origins})

    def _write_descriptions(self, writer: ZarrWriter) -> None:
        for key, values in self.cells.values.items():
            column = as_coordinate([None if value is ABSENT else value for value in values])
            writer.write(key, ["cell"], key, column)
        for name, (long_name, texts) in {
            "label": ("the cell's place in the grid, in words", self.cells.labels()),
            "config": ("the cell's resolved config, as JSON", map(json.dumps, self.cells.configs)),
            "command": ("the command that runs the cell alone", self._commands()),
            "notes": ("remarks on the cell's inputs and results", self._joined("notes")),
            "error": ("why runs of the cell are missing", self._errors()),
        }.items():
            writer.write(name, ["cell"], long_name, np.array(list(texts), object))
        writer.write("done", ["cell", "seed"], "whether the run finished", self.done)
        if not self.planned.all():
            about = "whether a sweep asked for the run"
            writer.write(PLANNED, ["cell", "seed"], about, self.planned)

    def _commands(self) -> Iterator[str]:
        """Yield each cell's command, with the seeds that the cell has now."""
        for (source, cell), planned in zip(self.cells.firsts, self.planned, strict=True):
            words = shlex.split(self.sources[source].commands[cell])
            others = [word for word in words if not re.match("(seeds|first_seed)=", word)]
            yield shlex.join([*others, *seed_overrides(self.seeds[planned].tolist())])

    def _joined(self, name: str) -> Iterator[str]:
        """Yield for each cell the lines that its sources have in a variable of text."""
        columns = [source.variables[name].values for source in self.sources]
        for places in self.cells.places.T:
            texts = (one[cell] for one, cell in zip(columns, places, strict=True) if cell != NONE)
            yield "\n".join(dict.fromkeys(line for text in texts for line in text.splitlines()))

    def _errors(self) -> Iterator[str]:
        """Yield each cell's errors, unless another source has made up for the runs that failed."""
        is_whole = (self.done == self.planned).all(axis=1)
        lost_runs = np.zeros(len(self.cells), bool)
        for source, places in zip(self.sources, self.cells.places, strict=True):
            lost_runs |= (source.done != source.planned).any(axis=1)[places] & (places != NONE)
        for text, is_mended in zip(self._joined("error"), is_whole & lost_runs, strict=True):
            yield "" if is_mended else text

    def _write_sobol_cells(self, writer: ZarrWriter) -> None:
        design = self.sources[0].variables.get("sobol_cells")
        if design is not None and (self.cells.places[0] != NONE).all():
            dims = list(map(str, design.dims))
            writer.sizes |= dict(zip(dims, design.shape, strict=True))
            writer.write("sobol_cells", dims, design.attrs, design.values)
        elif any("sobol_cells" in source.variables for source in self.sources):
            self.notes.append("Sobol's indices are left out, since the sweeps' cells differ.")

    def _write_index(self, writer: ZarrWriter, path: Path) -> None:
        """Enter the sources' runs, so that the merged store serves later sweeps as they did."""
        index = IndexWriter(writer)
        merged = IndexedRuns(path)
        places = zip(self.cells.places, self._seed_places, strict=True)
        for source, (cells, seeds) in zip(self.sources, places, strict=True):
            new_places = {
                "cell": {old: new for new, old in enumerate(cells.tolist())},
                "seed": {old: new for new, old in enumerate(seeds.tolist())},
            }
            indexed = IndexedRuns(source.path / RESULTS)
            for run, values in indexed.sound(indexed.rows.keys() - index.runs.keys()):
                entry = indexed.entry(run)
                place = entry.get("place", {})
                entry["place"] = {dim: new_places[dim].get(old, 0) for dim, old in place.items()}
                if merged.gives_back(run, entry):
                    index.add_entry(run, entry)
                elif "seed" not in place:  # The study of another source has taken its place.
                    index.add(run, values)
        index.finish()
