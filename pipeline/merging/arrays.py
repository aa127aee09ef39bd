"""Fill the arrays of a merged store from its sources, a chunk at a time."""

import itertools
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from analysis.store.single_runs import LABELS, is_blank
from pipeline.errors import UserError
from pipeline.merging.cells import NONE, MergedCells
from pipeline.merging.sources import Source
from pipeline.storage.zarr_writer import ZarrWriter
from sim.api.studies.base import STUDIES

_ROUNDING: dict[str, Any] = {"rtol": 1e-9, "atol": 1e-12, "equal_nan": True}
"""Runs that other versions or machines made count as one result if they are this close."""
_OF_THE_METHOD = ("candidates_per_agent", "estimator_path")
"""These say how a run was computed, which may change between versions that give the same run."""


class Dimensions:
    """The size of each dimension in the merged store, and its labels if it has any."""

    def __init__(self, sources: Sequence[Source], names: Sequence[str]) -> None:
        """Take the dimensions of the variables with these names."""
        self._beside_roads = any(
            "link" in variable.dims and name != "link_ends"
            for source in sources
            for name, variable in source.variables.items()
        )
        self.sizes: dict[str, int] = {}
        found: dict[str, list[xr.Variable | None]] = {}
        for source, name in itertools.product(sources, names):
            if name not in source.variables:
                continue
            variable = source.variables[name]
            for dim, own in zip(self.of(source, name), variable.dims, strict=True):
                self.sizes[dim] = max(self.sizes.get(dim, 0), variable.sizes[own])
                is_labelled = own in source.sweep.indexes
                found.setdefault(dim, []).append(
                    source.sweep.variables[own] if is_labelled else None
                )
        self.labels: dict[str, xr.Variable] = {}
        for dim, each in found.items():
            labelled = [one for one in each if one is not None]
            if dim == "cell" or len(labelled) < len(each):
                continue
            # Snapshots are counted from the first in every cell, whichever ticks they are of.
            if dim == "snapshot" and not all(one.equals(labelled[0]) for one in labelled):
                continue
            values = np.concatenate([one.values for one in labelled])
            is_text = values.dtype.kind not in "iuf"
            union = np.array([*dict.fromkeys(values)], object) if is_text else np.unique(values)
            self.labels[dim] = xr.Variable(dim, union, labelled[0].attrs)
            self.sizes[dim] = len(union)

    def of(self, source: Source, name: str) -> tuple[str, ...]:
        """Return the dimensions of a source's variable in the merged store."""
        return source.dims_of(name, self._beside_roads)

    def places(self, source: Source, name: str, axis: int) -> np.ndarray:
        """Return where the entries along one axis of a source's variable go."""
        variable = source.variables[name]
        dim = self.of(source, name)[axis]
        if dim not in self.labels:
            return np.arange(variable.shape[axis])
        own = source.sweep.variables[variable.dims[axis]].values
        return self.labels[dim].to_index().get_indexer(own)


class Filler:
    """Writes the variables of runs and of cells, and refuses a run that has two results."""

    def __init__(
        self,
        writer: ZarrWriter,
        sources: Sequence[Source],
        cells: MergedCells,
        dimensions: Dimensions,
        seed_places: Sequence[np.ndarray],
    ) -> None:
        self._writer = writer
        self._sources = sources
        self._cells = cells
        self._dimensions = dimensions
        self._seed_places = seed_places
        makers = {json.dumps(one, sort_keys=True) for source in sources for one in source.made_by}
        self._is_one_maker = len(makers) == 1

    def write(self, name: str) -> None:
        """Write a variable of runs or of cells."""
        having = [number for number, one in enumerate(self._sources) if name in one.variables]
        dims = self._dimensions.of(self._sources[having[0]], name)
        lead = ("cell", "seed") if "seed" in dims else ("cell",)
        if lead == ("cell",):  # A sweep of all the seeds would have taken a study from the first.
            having.sort(key=lambda number: self._sources[number].sweep.seed.values[0])
        blank = self._blank(name, having)
        about = self._about(name, having)
        if self._writer.is_split(dims) and name not in LABELS:
            array = self._writer.create(name, dims, about, blank.dtype)
            for block in itertools.product(*map(self._writer.slices, lead)):
                array[block] = self._block(name, having, dict(zip(lead, block, strict=True)), blank)
            return
        whole = self._block(name, having, dict.fromkeys(lead, slice(None)), blank)
        if name in LABELS and (whole == whole[0]).all():  # All the cells have the same names.
            self._writer.write(name, dims[1:], about, whole[0])
        else:
            self._writer.write(name, dims, about, whole)

    def write_shared(self, dim: str, names: Sequence[str]) -> None:
        """Write a study whose answers the cells share, with each distinct answer once."""
        numbers = np.full(len(self._cells), NONE)
        answers: dict[tuple[bytes, ...], list[np.ndarray]] = {}
        having = [n for n, one in enumerate(self._sources) if f"{dim}_of" in one.variables]
        blanks = [self._blank(name, having) for name in names]
        for number in having:
            source = self._sources[number]
            cells = self._cells.places[number]
            own = np.where(cells == NONE, NONE, source.variables[f"{dim}_of"].values[cells])
            for answer in np.unique(own[(own != NONE) & (numbers == NONE)]):
                place = {dim: np.array([answer])}
                pairs = zip(names, blanks, strict=True)
                values = [self._laid_out(source, name, place, blank) for name, blank in pairs]
                mark = tuple(repr(one.tolist()).encode() for one in values)
                if len(answers) < STUDIES[dim].most_stored:
                    answers.setdefault(mark, values)
                if mark in answers:
                    numbers[(own == answer) & (numbers == NONE)] = list(answers).index(mark)
        if not answers:
            return
        self._writer.sizes[dim] = len(answers)
        firsts = np.array([numbers.tolist().index(number) for number in range(len(answers))])
        self._writer.write(f"{dim}_of", ["cell"], f"the cell's {STUDIES[dim].noun}, or -1", numbers)
        self._writer.write(f"{dim}_cell", [dim], "the first cell that has it", firsts)
        for name, each in zip(names, zip(*answers.values(), strict=True), strict=True):
            owners = [number for number in having if name in self._sources[number].variables]
            dims = self._dimensions.of(self._sources[owners[0]], name)
            self._writer.write(name, dims, self._about(name, owners), np.concatenate(each))

    def _about(self, name: str, having: Sequence[int]) -> dict[str, Any]:
        about = dict(self._sources[having[0]].variables[name].attrs)
        if name == "agent_kind":
            about["long_name"] = "its place along `kind`, from 0"
        return about

    def _blank(self, name: str, having: Sequence[int]) -> np.ndarray:
        """Return the value with which a store pads this variable, in the variable's type."""
        sources = [self._sources[n] for n in having if name in self._sources[n].variables]
        dtypes = [source.variables[name].dtype for source in sources]
        if any(dtype.kind in "OTU" for dtype in dtypes):
            return np.array("", object)
        dtype = np.result_type(*dtypes)
        of_runs = [*sources[0].in_every_run, *sources[0].in_some_runs, *LABELS]
        is_of_the_game = name in of_runs and "seed" not in sources[0].variables[name].dims
        return np.array({"f": np.nan, "i": 0 if is_of_the_game else -1}.get(dtype.kind, 0), dtype)

    def _block(
        self, name: str, having: Sequence[int], block: Mapping[str, slice], blank: np.ndarray
    ) -> np.ndarray:
        """Return one block of a variable, with each value from the first source that has it."""
        dims = self._dimensions.of(self._sources[having[0]], name)
        extent = [len(range(self._writer.sizes[dim])[block.get(dim, slice(None))]) for dim in dims]
        target = np.full(extent, blank)
        givers = np.full(extent[: len(block)], NONE)
        for number in having:
            source = self._sources[number]
            known = {"cell": self._cells.places[number], "seed": self._seed_places[number]}
            theirs = {dim: known[dim][part] for dim, part in block.items()}
            ours = [np.flatnonzero(places != NONE) for places in theirs.values()]
            if not all(map(len, ours)):
                continue
            theirs = {dim: places[places != NONE] for dim, places in theirs.items()}
            values = self._laid_out(source, name, theirs, blank)
            has_value = self._has_value(source, name, theirs, values)
            where = np.ix_(*ours)
            earlier = givers[where]
            merged = target[where]
            for place in map(tuple, np.argwhere(has_value & (earlier != NONE))):
                if "seed" in block and not self._is_same(name, merged[place], values[place]):
                    cell, seed = (theirs[dim][at] for dim, at in zip(block, place, strict=True))
                    raise self._two_results(name, earlier[place], number, cell, seed)
            is_new = has_value & (earlier == NONE)
            merged[is_new] = values[is_new]
            target[where] = merged
            givers[where] = np.where(is_new, number, earlier)
        return target

    def _laid_out(
        self, source: Source, name: str, places: Mapping[str, np.ndarray], blank: np.ndarray
    ) -> np.ndarray:
        """Return a source's values at these leading places, along the merged further dimensions."""
        owner = source if name in source.variables else self._first_with(name)
        dims = self._dimensions.of(owner, name)
        extent = [len(places[dim]) if dim in places else self._writer.sizes[dim] for dim in dims]
        wide = np.full(extent, blank)
        if owner is not source:
            return wide
        values = source.read(name, places)
        if name == "agent_kind":
            values = self._with_merged_kinds(source, places["cell"], values)
        inner = [self._dimensions.places(source, name, n) for n in range(len(places), len(dims))]
        is_aligned = all(np.array_equal(own, np.arange(len(own))) for own in inner)
        if is_aligned:  # Slices are several times as quick.
            wide[tuple(map(slice, values.shape))] = values
        else:
            index: Any = (..., *np.ix_(*inner))
            wide[index] = values
        return wide

    def _first_with(self, name: str) -> Source:
        return next(source for source in self._sources if name in source.variables)

    def _with_merged_kinds(self, source: Source, cells: np.ndarray, values: Any) -> np.ndarray:
        """Return the agents' kinds as places along the merged `kind`."""
        kinds = self._dimensions.labels["kind"].to_index()
        renumbered = np.empty_like(values)
        for row, cell in enumerate(cells):
            # An agent that is only padding has −1, which so finds the last entry.
            places = np.append(kinds.get_indexer(source.kinds_counted_in(cell)), NONE)
            renumbered[row] = places[values[row]]
        return renumbered

    def _has_value(
        self, source: Source, name: str, places: Mapping[str, np.ndarray], values: np.ndarray
    ) -> np.ndarray:
        """Return for each cell or run whether the source has a result. NaN may be one."""
        is_filled: Any = ~is_blank(values).all(axis=tuple(range(len(places), values.ndim)))
        if "seed" not in places:
            return is_filled
        done = source.done[np.ix_(*places.values())]
        return done if name in source.in_every_run else is_filled

    def _is_same(self, name: str, first: Any, second: Any) -> bool:
        if not self._is_one_maker and name in _OF_THE_METHOD:
            return True
        if np.asarray(first).dtype.kind != "f":
            return np.array_equal(first, second)
        if self._is_one_maker:
            return np.array_equal(first, second, equal_nan=True)
        return np.allclose(first, second, **_ROUNDING)

    def _two_results(self, name: str, first: int, second: int, cell: int, seed: int) -> UserError:
        source = self._sources[second]
        cause = "Check both with `popsweep verify`."
        if not self._is_one_maker:
            cause = "With other versions a seed may take another path. Give each its own seeds."
        return UserError(
            f"{self._sources[first].path} and {source.path} have the same run with two different "
            f"results: {name} differs in “{source.sweep.label.values[cell]}” on seed "
            f"{source.sweep.seed.values[seed]}. {cause} Nothing was written."
        )
