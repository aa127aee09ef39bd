"""Add mean fields, stability limits and phase portraits to a sweep's store."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pipeline.config.grid import Cell
from pipeline.config.plugins import describe_exception
from pipeline.jobs import theory
from pipeline.jobs.producer import Producer
from pipeline.storage.runs import Run
from pipeline.storage.zarr_writer import ZarrWriter
from sim.compiler.fingerprint import fingerprint
from sim.errors import say_once
from sim.theory.loop_response import FREQUENCIES
from sim.theory.portrait import NODES, portrait_of, shape_of
from sim.variables import VARIABLES, sample_times

MOST_PORTRAITS = 6
_SERIES = ("q", "x", "rate", "b")
_METRICS = ("cost", "peak", "tail", "settling_time", "tail_distance", "tail_amplitude")


def write_mean_field(
    writer: ZarrWriter,
    producer: Producer,
    cells: list[Cell],
    seeds: Sequence[int],
    times: np.ndarray,
) -> None:
    runs = [theory.mean_field_run(cell, producer.request.settings, seeds) for cell in cells]
    arrays = {
        name: writer.create(f"{name}_mean_field", ("cell", *dims), f"mean-field {long_name}")
        for name, (dims, long_name, *_) in VARIABLES.items()
        if name in _SERIES
    }
    metrics = {name: np.full(len(cells), np.nan) for name in (*_METRICS, "rescaled")}
    for rows in writer.slices("cell"):
        size = rows.stop - rows.start
        blocks = {name: np.full((size, *array.shape[1:]), np.nan) for name, array in arrays.items()}
        for index in (index for index in range(rows.start, rows.stop) if producer.has(runs[index])):
            values = producer.store.load(runs[index])
            for name, block in blocks.items():
                place_series(block[index - rows.start], name, values[name], cells[index], times)
            for name, column in metrics.items():
                column[index] = values[name]
        for name, array in arrays.items():
            array[rows] = blocks[name]
    for name in _METRICS:
        long_name = f"mean-field {VARIABLES[name].long_name}"
        writer.write(f"{name}_mean_field", ("cell",), long_name, metrics[name])
    long_name = "whether the ODE's switching probabilities ever summed above 1"
    writer.write("rescaled_mean_field", ("cell",), long_name, metrics["rescaled"] > 0)


def write_stability(
    writer: ZarrWriter, producer: Producer, cells: list[Cell], seeds: Sequence[int]
) -> None:
    keys = [theory.for_stability(cell, producer.request.folders).key for cell in cells]
    runs = {Run(key, seed) for key in keys for seed in seeds}
    found = {run: producer.store.load(run) for run in runs if producer.has(run)}
    for name, long_name in {
        "stability_limit": "constant rate above which the mean field's equilibrium is unstable",
        "stability_period": "period of the oscillation that sets in there, in ticks",
    }.items():
        table = [
            [found.get(Run(key, seed), {}).get(name, np.nan) for seed in seeds] for key in keys
        ]
        writer.write(name, ("cell", "seed"), long_name, np.array(table, float))
    writer.sizes["frequency"] = len(FREQUENCIES)
    writer.write("frequency", ("frequency",), "radians a tick", FREQUENCIES)
    for name, what in ("loop_gain", "gain at rate 1"), ("loop_phase", "phase in degrees"):
        table = [found.get(Run(key, seeds[0]), {}).get(name, FREQUENCIES * np.nan) for key in keys]
        writer.write(name, ("cell", "frequency"), f"the first seed's loop: {what}", np.array(table))


def write_portraits(writer: ZarrWriter, cells: list[Cell]) -> None:
    """For the first few pairs of a game and its rules, so that figures need no simulator."""
    numbers: dict[str, int] = {}
    portraits: list[dict[str, Any]] = []
    of_cell = np.full(len(cells), -1)
    for index, cell in enumerate(cells):
        if not shape_of(cell.model.game):
            continue
        model, masses = cell.model, cell.model.game.populations.masses
        anywhere = model.game.model_copy(update={"x0": None})
        key = fingerprint(anywhere, masses, *model.population_rules, model.clock.relative_rates)
        if key not in numbers and len(numbers) < MOST_PORTRAITS:
            try:
                portraits.append(portrait_of(cell.model))
                numbers[key] = len(portraits) - 1
            except Exception as error:  # The user's kernels run here, at states that no run met.
                numbers[key] = -1
                say_once(f"Note: a phase portrait is left out: {describe_exception(error)}")
        of_cell[index] = numbers.get(key, -1)
    if not portraits:
        return
    places, lines = (_padded(portraits, name, np.nan) for name in ("rest_places", "rest_lines"))
    verdicts = _padded(portraits, "rest_stability", "")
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


def _padded(portraits: list[dict[str, Any]], name: str, filler: Any) -> np.ndarray:
    arrays = [one[name] for one in portraits]
    shape = len(arrays), max(1, *map(len, arrays)), *arrays[0].shape[1:]
    whole = np.full(shape, filler, arrays[0].dtype)
    for row, values in zip(whole, arrays, strict=True):
        row[: len(values)] = values
    return whole


def place_series(
    target: np.ndarray, name: str, values: np.ndarray, cell: Cell, times: np.ndarray
) -> None:
    """Cells with fewer samples, states or strategies than others leave NaN in the rest."""
    places: list[Any] = [slice(size) for size in values.shape]
    if VARIABLES[name].dims[0] == "time" and len(values) != len(times):
        places[0] = np.searchsorted(
            times, sample_times(cell.model.horizon, cell.model.record_every)
        )
    target[tuple(places)] = values
