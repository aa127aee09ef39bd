"""Gather a sweep's runs into one Zarr store, a chunk at a time."""

import itertools
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from analysis.store.layout import FORMAT
from pipeline.config import builder
from pipeline.config.grid import Cell, Grid
from pipeline.jobs.producer import Producer
from pipeline.storage.provenance import provenance
from pipeline.storage.runs import MEAN_FIELD, Run
from sim.variables import COORDINATES, VARIABLES, sample_times

_VALUES_PER_CHUNK = 400_000
_MEAN_FIELD_VARIABLES = ("q", "x", "rate")
_PER_CELL = ("q_star", "x_star")
_DESCRIPTIONS = {
    "label": "the cell's place in the grid, in words",
    "config": "the cell's resolved config, as JSON",
    "overrides": "the overrides that make the cell",
    "key": "hash of all that determines the cell's runs",
    "notes": "remarks on the cell's input files and settings",
    "error": "why runs of the cell are missing",
}


def content_id(producer: Producer, grid: Grid, seeds: Sequence[int]) -> str:
    """Changes whenever the store would."""
    settings = producer.request.settings
    return builder.digest(
        [
            [FORMAT, settings.name, settings.mean_field, settings.paper_figures, settings.bisect],
            [list(seeds), grid.axes, grid.keys, grid.tuned_for, sorted(producer.failures.items())],
            [[cell.key, cell.config, cell.case, cell.choices] for cell in grid.cells],
        ]
    )


def collect(producer: Producer, grid: Grid, seeds: Sequence[int], path: Path) -> None:
    settings, cells = producer.request.settings, grid.cells
    steps = {(cell.model.horizon, cell.model.record_every) for cell in cells}
    times = np.unique(np.concatenate([sample_times(*step) for step in steps]))
    labels = np.arange(1, max(cell.model.game.strategies for cell in cells) + 1)
    writer = _Writer(path, cell=len(cells), seed=len(seeds), time=len(times), task=len(labels))
    writer.write("cell", ("cell",), "point of the grid", np.arange(len(cells)))
    writer.write("seed", ("seed",), "random seed", np.array(seeds))
    for name, long_name in COORDINATES.items():
        writer.write(name, (name,), long_name, times if name == "time" else labels)
    for key in grid.keys:
        writer.write(key, ("cell",), key, _coordinate([cell.value(key) for cell in cells]))
    texts = [_describe(producer, cell, grid.axes, seeds) for cell in cells]
    for name, long_name in _DESCRIPTIONS.items():
        writer.write(name, ("cell",), long_name, np.array([text[name] for text in texts], object))
    for index, name in enumerate(_PER_CELL):
        values = np.full((len(cells), len(labels)), np.nan)
        for row, cell in zip(values, cells, strict=True):
            row[: cell.model.game.strategies] = cell.model.game.equilibrium()[index]
        writer.write(name, ("cell", *VARIABLES[name].dims), VARIABLES[name].long_name, values)

    made_by = _write_runs(writer, producer, cells, seeds, times)
    if settings.mean_field:
        _write_mean_field(writer, producer, cells, times)
    uses_plugins = any(
        builder.plugin_files(getattr(c.model, g)) for c in cells for g in builder.GROUPS
    )
    writer.finish(
        format_version=FORMAT,
        name=settings.name,
        axes=grid.axes,
        coordinates=" ".join([*grid.keys, "label"]),
        paper_figures=settings.paper_figures or "",
        tuned_for=grid.tuned_for,
        bisect=settings.bisect,
        content_id=content_id(producer, grid, seeds),
        provenance=json.dumps(provenance()),
        runs_made_by=json.dumps(made_by),
        search_folders=json.dumps(producer.request.folders if uses_plugins else []),
    )


class _Writer:
    """Zarr format 2, whose consolidated metadata and strings every reader takes without warning."""

    def __init__(self, path: Path, **sizes: int) -> None:
        import zarr

        self.group = zarr.open_group(zarr.storage.LocalStore(path), mode="w", zarr_format=2)
        self._path = path
        self.sizes = sizes | {"strategy": sizes["task"]}
        per_run = sizes["time"] * sizes["task"]
        runs = max(_VALUES_PER_CHUNK // per_run, 1)
        self.chunks = self.sizes | {
            "cell": min(max(runs // sizes["seed"], 1), sizes["cell"]),
            "seed": min(runs, sizes["seed"]),
            "time": min(sizes["time"], _VALUES_PER_CHUNK),
        }

    def create(self, name: str, dims: Sequence[str], long_name: str, dtype: Any = float) -> Any:
        from numcodecs import Zstd

        extent = self.chunks if len(dims) > 1 and "time" in dims else self.sizes
        return self.group.create_array(
            name,
            shape=[self.sizes[dim] for dim in dims],
            chunks=tuple(extent[dim] for dim in dims),
            dtype=str if np.dtype(dtype) == object else dtype,
            fill_value=np.nan if np.dtype(dtype) == float else None,
            # Every chunk is written and has a checksum, so that damage cannot pass for data.
            compressors=Zstd(level=1, checksum=True),
            config={"write_empty_chunks": True},
            attributes={"_ARRAY_DIMENSIONS": list(dims), "long_name": long_name},
        )

    def write(self, name: str, dims: Sequence[str], long_name: str, values: np.ndarray) -> None:
        self.create(name, dims, long_name, values.dtype)[...] = values

    def slices(self, dim: str) -> list[slice]:
        size, step = self.sizes[dim], self.chunks[dim]
        return [slice(start, min(start + step, size)) for start in range(0, size, step)]

    def finish(self, **attributes: Any) -> None:
        import zarr

        self.group.update_attributes(attributes)
        zarr.consolidate_metadata(self.group.store, zarr_format=2)
        # A frame says itself that it has a checksum. Older readers refuse the option in metadata.
        for file in [*self._path.glob("*/.zarray"), self._path / ".zmetadata"]:
            metadata = json.loads(file.read_bytes(), object_hook=_without_checksum_option)
            file.write_text(json.dumps(metadata, indent=1))


def _without_checksum_option(entry: dict[str, Any]) -> dict[str, Any]:
    if entry.get("id") == "zstd":
        entry.pop("checksum", None)
    return entry


def _write_runs(
    writer: _Writer, producer: Producer, cells: list[Cell], seeds: Sequence[int], times: np.ndarray
) -> list[Any]:
    """Write the series and the metrics. Return the distinct provenances of the runs."""
    series = {
        name: writer.create(name, ("cell", "seed", *dims), long_name)
        for name, (dims, long_name) in VARIABLES.items()
        if "time" in dims
    }
    shape = len(cells), len(seeds)
    scalars = {name: np.full(shape, np.nan) for name, (dims, _) in VARIABLES.items() if not dims}
    scalars["estimator_path"] = np.full(shape, "", object)
    done, made_by = np.zeros(shape, bool), []
    for rows, columns in itertools.product(writer.slices("cell"), writer.slices("seed")):
        extent = len(cells[rows]), len(seeds[columns])
        block = {name: np.full(extent + array.shape[2:], np.nan) for name, array in series.items()}
        for i, j in np.ndindex(extent):
            cell, place = cells[rows][i], (rows.start + i, columns.start + j)
            if not producer.has(run := Run(cell.key, seeds[place[1]])):
                continue
            values, done[place] = producer.store.load(run), True
            for name in series:
                _place(block[name][i, j], values[name], cell, times)
            for name in scalars:
                scalars[name][place] = values[name]
            if values["provenance"] not in made_by:
                made_by.append(values["provenance"])
        for name, array in series.items():
            array[rows, columns] = block[name]
    writer.write("done", ("cell", "seed"), "whether the run finished", done)
    for name, table in scalars.items():
        writer.write(name, ("cell", "seed"), VARIABLES[name].long_name, table)
    return made_by


def _write_mean_field(
    writer: _Writer, producer: Producer, cells: list[Cell], times: np.ndarray
) -> None:
    for name in _MEAN_FIELD_VARIABLES:
        dims, long_name = VARIABLES[name]
        array = writer.create(f"{name}_mean_field", ("cell", *dims), f"mean-field {long_name}")
        for rows in writer.slices("cell"):
            block = np.full((len(cells[rows]), *array.shape[1:]), np.nan)
            for row, cell in zip(block, cells[rows], strict=True):
                if producer.has(run := Run(cell.key, MEAN_FIELD)):
                    _place(row, producer.store.load(run)[name], cell, times)
            array[rows] = block
    runs = [Run(cell.key, MEAN_FIELD) for cell in cells]
    rescaled = [producer.has(r) and producer.store.load_scalars(r)["rescaled"] > 0 for r in runs]
    long_name = "whether the ODE's switching probabilities ever summed above 1"
    writer.write("rescaled_mean_field", ("cell",), long_name, np.array(rescaled))


def _place(target: np.ndarray, values: np.ndarray, cell: Cell, times: np.ndarray) -> None:
    """Cells with fewer samples or strategies than others leave NaN in the rest."""
    if values.ndim == 2:
        target = target[:, : values.shape[1]]
    if len(values) == len(times):
        target[:] = values
    else:
        own = sample_times(cell.model.horizon, cell.model.record_every)
        target[np.searchsorted(times, own)] = values


def _coordinate(values: list[Any]) -> np.ndarray:
    """Numbers with NaN for absent ones, or else text with "" for absent ones."""
    if all(type(value) is int for value in values):
        return np.array(values)
    if all(value is None or type(value) in (int, float) for value in values):
        return np.array(values, dtype=float)
    texts = ["" if v is None else v if isinstance(v, str) else json.dumps(v) for v in values]
    return np.array(texts, dtype=object)


def _describe(
    producer: Producer, cell: Cell, axes: list[str], seeds: Sequence[int]
) -> dict[str, str]:
    reasons = (producer.failures.get(Run(cell.key, seed)) for seed in [*seeds, MEAN_FIELD])
    return {
        "label": cell.label(axes),
        "config": json.dumps(cell.config),
        "overrides": " ".join(cell.overrides),
        "key": cell.key,
        "notes": "\n".join(cell.model.notes()),
        "error": "\n".join(dict.fromkeys(filter(None, reasons))),
    }
