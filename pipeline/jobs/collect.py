"""Gather a sweep's runs into one Zarr store, a chunk at a time."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from analysis.store.layout import FORMAT
from pipeline.config import builder
from pipeline.config.grid import Cell, Grid
from pipeline.config.restate import Restater, as_text
from pipeline.errors import UserError
from pipeline.jobs import theory
from pipeline.jobs.collect_designs import write_designs
from pipeline.jobs.collect_runs import PER_CELL, sizes_of, stored_variables, write_runs
from pipeline.jobs.collect_theory import (
    write_finite,
    write_mean_field,
    write_portraits,
    write_stability,
)
from pipeline.jobs.producer import Producer
from pipeline.storage.provenance import provenance
from pipeline.storage.runs import MEAN_FIELD, Run
from pipeline.storage.zarr_writer import ZarrWriter
from sim.compiler.fingerprint import remembered
from sim.games.base import Game
from sim.variables import COORDINATES, LABELS, VARIABLES, labels_of, sample_times, yardstick_name

_DESCRIPTIONS = {
    "label": "the cell's place in the grid, in words",
    "config": "the cell's resolved config, as JSON",
    "overrides": "the overrides that make the cell",
    "command": "the command that runs the cell alone",
    "yardstick": "what b is in the cell's game",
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
            [settings.stability, settings.fixation, settings.stationary],
            [
                list(seeds),
                grid.axes,
                grid.keys,
                grid.objective,
                grid.is_tuned,
                sorted(producer.failures.items()),
            ],
            [[cell.key, cell.config, cell.case, cell.choices] for cell in grid.cells],
        ]
    )


def collect(producer: Producer, grid: Grid, seeds: Sequence[int], path: Path) -> None:
    settings, cells = producer.request.settings, grid.cells
    steps = {(cell.model.horizon, cell.model.record_every) for cell in cells}
    times = np.unique(np.concatenate([sample_times(*step) for step in steps]))
    models = [cell.model for cell in cells]
    sizes = {"time": len(times)} | sizes_of(models)
    writer = ZarrWriter(path, cell=len(cells), seed=len(seeds), **sizes)
    writer.write("cell", ("cell",), "point of the grid", np.arange(len(cells)))
    writer.write("seed", ("seed",), "random seed", np.array(seeds))
    for name, long_name in COORDINATES.items():
        writer.write(
            name, (name,), long_name, times if name == "time" else np.arange(sizes[name]) + 1
        )
    for key in grid.keys:
        writer.write(key, ("cell",), key, _coordinate([cell.value(key) for cell in cells]))
    texts = [_describe(producer, cell, grid.axes, seeds) for cell in cells]
    for text, command in zip(texts, _commands(producer, cells, seeds), strict=True):
        text["command"] = command
    for name, long_name in _DESCRIPTIONS.items():
        writer.write(name, ("cell",), long_name, np.array([text[name] for text in texts], object))
    _write_games(writer, cells)

    made_by = write_runs(writer, producer, cells, seeds, times)
    if settings.mean_field:
        write_mean_field(writer, producer, cells, seeds, times)
    if settings.stability:
        write_stability(writer, producer, cells, seeds)
    for task in (theory.FIXATION, theory.STATIONARY):
        if getattr(settings, task):
            write_finite(writer, producer, cells, seeds[0], task)
    write_portraits(writer, cells)
    write_designs(writer, producer, cells, seeds[0])
    uses_plugins = any(builder.uses_plugins(cell.model) for cell in cells)
    writer.finish(
        format_version=FORMAT,
        name=settings.name,
        axes=grid.axes,
        plays_neighbours=int(all(model.plays_neighbours for model in models)),
        # Zarr keeps no order of its own, and tables follow this one.
        order=[name for name, one in stored_variables(models).items() if one.role],
        coordinates=" ".join([*grid.keys, "label", *LABELS]),
        paper_figures=settings.paper_figures or "",
        mean_field="perfect" if settings.mean_field is True else settings.mean_field or "",
        **grid.objective._asdict(),
        tuned_for=grid.objective.metric * grid.is_tuned,
        bisect=settings.bisect,
        content_id=content_id(producer, grid, seeds),
        provenance=json.dumps(provenance()),
        runs_made_by=json.dumps(made_by),
        search_folders=json.dumps(producer.request.folders if uses_plugins else []),
    )


def _write_games(writer: ZarrWriter, cells: list[Cell]) -> None:
    """Equilibria and names. Names that all cells share have no dimension `cell`."""

    @remembered(64)
    def facts_of(game: Game, horizon: int, is_local: bool) -> dict[str, Any]:
        rest = [game for tick, game in game.phases() if tick <= horizon][-1].rest(horizon)
        unknown = np.nan if is_local else 0
        return {"q_star": rest.q + unknown, "x_star": rest.x + unknown} | labels_of(game)

    facts = [
        facts_of(cell.model.game, cell.model.horizon, cell.model.plays_neighbours) for cell in cells
    ]
    for name in (*PER_CELL, *LABELS):
        (dim,), long_name, *_ = (VARIABLES | LABELS)[name]
        kind = facts[0][name].dtype
        table = np.full(
            (len(cells), writer.sizes[dim]), {"f": np.nan, "O": ""}.get(kind.kind, 0), kind
        )
        for row, own in zip(table, facts, strict=True):
            row[: len(own[name])] = own[name]
        if name in LABELS and (table == table[0]).all():
            writer.write(name, (dim,), long_name, table[0])
        else:
            writer.write(name, ("cell", dim), long_name, table)


def _commands(producer: Producer, cells: list[Cell], seeds: Sequence[int]) -> Iterator[str]:
    """Each has a name of its own, so that it leaves the sweep's results alone."""
    restater, name = Restater(producer.request), producer.request.settings.name[:40]
    shared = [f"seeds={len(seeds)}", *[f"first_seed={seeds[0]}"] * bool(seeds[0])]
    shared += restater.setting_overrides(
        "output", "mean_field", "stability", "fixation", "stationary"
    )
    for number, cell in enumerate(cells):
        own_name = f"name={as_text(f'{name}-cell{number}')}"
        try:
            yield restater.command([*restater.model_overrides(cell), *shared, own_name])
        except UserError:  # An option refers to a key that only its neighbours here have.
            yield restater.command(
                [*producer.request.experiment, *cell.overrides, *shared, own_name]
            )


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
    keys = [cell.key, *(f"{cell.key}-{task}" for task in theory.PER_CELL)]
    if producer.failures and producer.request.settings.stability:
        keys.append(theory.holder_of("stability_limit", cell, producer.request.folders).key)
    runs = (Run(key, seed) for key in keys for seed in [*seeds, MEAN_FIELD])
    reasons = (
        f"{run.task}: " * bool(run.task) + producer.failures[run]
        for run in runs
        if run in producer.failures
    )
    return {
        "label": cell.label(axes),
        "config": json.dumps(cell.config),
        "overrides": " ".join(cell.overrides),
        "yardstick": yardstick_name(cell.model.game),
        "key": cell.key,
        "notes": "\n".join(cell.model.notes()),
        "error": "\n".join(dict.fromkeys(reasons)),
    }
