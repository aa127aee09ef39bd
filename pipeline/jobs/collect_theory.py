"""Add mean fields, stability limits and phase portraits to a sweep's store."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pipeline.config.grid import Cell
from pipeline.config.plugins import describe_exception
from pipeline.jobs import theory
from pipeline.jobs.collect_runs import blank, place_series, stacked, stored_variables
from pipeline.jobs.producer import Producer
from pipeline.storage.runs import Run
from pipeline.storage.zarr_writer import ZarrWriter
from sim.compiler.fingerprint import fingerprint
from sim.errors import say_once
from sim.theory.finite.stationary import count_states
from sim.theory.loop_response import FREQUENCIES
from sim.theory.portrait import NODES, portrait_of
from sim.variables import FINITE, METRIC, OBSERVED, STABILITY

MOST_PORTRAITS = 6
_SERIES = ("q", "x", "rate", "b")


def write_mean_field(
    writer: ZarrWriter,
    producer: Producer,
    cells: list[Cell],
    seeds: Sequence[int],
    times: np.ndarray,
    notes: list[list[str]],
) -> None:
    runs = [theory.mean_field_run(cell, producer.request.settings, seeds) for cell in cells]
    variables = stored_variables([cell.plan for cell in cells])
    arrays = {
        name: writer.create(
            f"{name}_mean_field", ("cell", *one.dims), f"mean-field {one.long_name}"
        )
        for name, one in variables.items()
        if (name in _SERIES or one.role == OBSERVED) and writer.holds(one.dims)
    }
    names = [name for name, one in variables.items() if one.role == METRIC]
    metrics = {name: np.full(len(cells), np.nan) for name in (*names, "rescaled")}
    for rows in writer.slices("cell"):
        size = rows.stop - rows.start
        blocks = {name: np.full((size, *array.shape[1:]), np.nan) for name, array in arrays.items()}
        for index in (index for index in range(rows.start, rows.stop) if producer.has(runs[index])):
            values = producer.store.load(runs[index])
            notes[index] += values.get("notes", ())
            for name in blocks.keys() & values.keys():
                target = blocks[name][index - rows.start]
                place_series(target, variables[name], values[name], cells[index], times)
            for name, column in metrics.items():
                column[index] = values.get(name, np.nan)
        for name, array in arrays.items():
            array[rows] = blocks[name]
    for name in names:
        long_name = f"mean-field {variables[name].long_name}"
        writer.write(f"{name}_mean_field", ("cell",), long_name, metrics[name])
    long_name = "whether the ODE's switching probabilities ever summed above 1"
    writer.write("rescaled_mean_field", ("cell",), long_name, metrics["rescaled"] > 0)


def write_stability(
    writer: ZarrWriter,
    producer: Producer,
    cells: list[Cell],
    seeds: Sequence[int],
    notes: list[list[str]],
) -> None:
    keys = [
        one.key if one else ""
        for one in theory.cells_for(theory.STABILITY, cells, producer.request.folders)
    ]
    runs = {Run(key, seed) for key in keys for seed in seeds}
    found = {run: producer.store.load(run) for run in runs if producer.has(run)}
    for own, key in zip(notes, keys, strict=True):
        own += (note for seed in seeds for note in found.get(Run(key, seed), {}).get("notes", ()))
    most = max(cell.more_seeds for cell in cells)
    writer.sizes["frequency"] = len(FREQUENCIES)
    writer.write("frequency", ("frequency",), "radians a tick", FREQUENCIES)
    for name, one in STABILITY.items():
        table = np.full((len(cells), len(FREQUENCIES if one.dims else seeds)), np.nan)
        for row, key, cell in zip(table, keys, cells, strict=True):
            given = seeds[: len(seeds) - most + cell.more_seeds]
            values = [found.get(Run(key, seed), {}).get(name, np.nan) for seed in given]
            row[: len(row if one.dims else given)] = values[0] if one.dims else values
        writer.write(name, ("cell", *(one.dims or ["seed"])), one.attributes, table)


def write_finite(
    writer: ZarrWriter,
    producer: Producer,
    cells: list[Cell],
    seed: int,
    task: str,
    notes: list[list[str]],
) -> None:
    """Fixation, or the stationary law."""
    holders = theory.cells_for(task, cells, ())
    for own, holder in zip(notes, holders, strict=True):
        if holder and producer.has(run := Run(holder.key, seed)):
            own += producer.store.load_scalars(run).get("notes", ())
    if task == theory.FIXATION:
        for dim in ("mutant", "resident"):
            writer.sizes[dim] = writer.sizes["strategy"]
            writer.write(dim, (dim,), "strategy", np.arange(writer.sizes[dim]) + 1)
    else:
        writer.sizes["state"] = max(count_states(cell.plan) for cell in holders if cell)
    for name, one in ((name, one) for name, one in FINITE.items() if name.startswith(task)):
        array = writer.create(name, ("cell", *one.dims), one.attributes, blank((), one).dtype)
        for rows in writer.slices("cell"):
            block = blank((rows.stop - rows.start, *array.shape[1:]), one)
            for line, cell in enumerate(holders[rows]):
                if cell and producer.has(run := Run(cell.key, seed)):
                    values = producer.store.load(run).get(name.removeprefix(f"{task}_"), one.fill)
                    place: Any = line, *map(slice, np.shape(values))
                    block[place] = values
            array[rows] = block


def write_portraits(writer: ZarrWriter, cells: list[Cell]) -> None:
    """For the first few pairs of a game and its rules, so that figures need no simulator."""
    numbers: dict[str, int] = {}
    portraits: list[dict[str, Any]] = []
    of_cell = np.full(len(cells), -1)
    for index, cell in enumerate(cells):
        if not theory.has_portrait(cell.plan):
            continue
        plan, masses = cell.plan, cell.plan.game.populations.masses
        anywhere = plan.game.model_copy(update={"x0": None})
        key = fingerprint(anywhere, masses, *plan.population_rules, plan.clock.relative_rates)
        if key not in numbers and len(numbers) < MOST_PORTRAITS:
            try:
                portraits.append(portrait_of(cell.plan))
                numbers[key] = len(portraits) - 1
            except Exception as error:  # The user's kernels run here, at states that no run met.
                numbers[key] = -1
                say_once(f"Note: a phase portrait is left out: {describe_exception(error)}")
        of_cell[index] = numbers.get(key, -1)
    if not portraits:
        return
    places, lines = (stacked(portraits, name, np.nan) for name in ("rest_places", "rest_lines"))
    verdicts = stacked(portraits, "rest_stability", "")
    writer.sizes |= {"portrait": len(portraits), "u": NODES, "v": NODES, "axis": 2}
    writer.sizes |= {"point": places.shape[1], "segment": lines.shape[1], "end": 2}
    shapes = np.array([one["shape"] for one in portraits], object)
    flows = np.array([one["flow"] for one in portraits])
    writer.write("portrait_of", ("cell",), "the cell's phase portrait, or -1", of_cell)
    writer.write("portrait_shape", ("portrait",), "line, triangle or square", shapes)
    writer.write(
        "flow", ("portrait", "u", "v", "axis"), "mean dynamic on a grid of two shares", flows
    )
    writer.write("rest_places", ("portrait", "point", "axis"), "those shares at rest", places)
    writer.write("rest_stability", ("portrait", "point"), "stable, unstable or undecided", verdicts)
    writer.write("rest_lines", ("portrait", "segment", "end", "axis"), "continua at rest", lines)
