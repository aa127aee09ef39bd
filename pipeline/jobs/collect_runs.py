"""Lay the runs' variables side by side in a sweep's store, a chunk at a time."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pipeline.config.grid import Cell
from pipeline.jobs.producer import Producer
from pipeline.storage.runs import Run
from pipeline.storage.zarr_writer import ZarrWriter
from sim.network.layout import MOST_LINKS_DRAWN
from sim.plan import Plan
from sim.variables import Variable, sample_times, snapshot_times, variables_of

PER_CELL = ("q_star", "x_star")


def stored_variables(plans: Sequence[Plan]) -> dict[str, Variable]:
    """Those that some cell's runs may have, less what is the same for every seed."""
    variables = {name: one for plan in _kinds(plans) for name, one in variables_of(plan).items()}
    left_out = {*PER_CELL, *["p"] * all(plan.game.state_is_payoff for plan in plans)}
    return {name: one for name, one in variables.items() if name not in left_out}


def _kinds(plans: Sequence[Plan]) -> Iterable[Plan]:
    """One of each that may have other variables."""
    return {
        (id(m.game), m.plays_neighbours, m.has_faults, bool(m.snapshots), m.graph.moves): m
        for m in plans
    }.values()


def sizes_of(plans: Sequence[Plan]) -> dict[str, int]:
    sizes = {
        "task": max(len(plan.game.q0) or plan.game.strategies for plan in plans),
        "strategy": max(plan.game.strategies for plan in plans),
    }
    if kept := [plan for plan in plans if plan.snapshots]:
        sizes |= {"snapshot": max(plan.snapshots for plan in kept), "axis": 2, "end": 2}
        sizes |= {"agent": max(plan.population for plan in kept), "link": MOST_LINKS_DRAWN}
    return sizes


def write_runs(
    writer: ZarrWriter,
    producer: Producer,
    cells: list[Cell],
    seeds: Sequence[int],
    times: np.ndarray,
    notes: list[list[str]],
) -> list[Any]:
    """Return the distinct provenances of the runs. Each cell's `notes` are added to."""
    variables, shape = stored_variables([cell.plan for cell in cells]), (len(cells), len(seeds))
    scalars = {name: blank(shape, one) for name, one in variables.items() if not one.dims}
    series = {
        name: writer.create(name, ("cell", "seed", *one.dims), one.attributes, blank((), one).dtype)
        for name, one in variables.items()
        if one.dims and writer.holds(one.dims)
    }
    done, made_by = np.zeros(shape, bool), []
    for rows, columns in itertools.product(writer.slices("cell"), writer.slices("seed")):
        extent = len(cells[rows]), len(seeds[columns])
        block = {n: blank(extent + array.shape[2:], variables[n]) for n, array in series.items()}
        for i, j in np.ndindex(extent):
            cell, place = cells[rows][i], (rows.start + i, columns.start + j)
            if not producer.has(run := Run(cell.key, seeds[place[1]])):
                continue
            values, done[place] = producer.store.load(run), True
            notes[place[0]] += values.get("notes", ())
            values.setdefault("p", values["q"])
            for name in series.keys() & values.keys():
                place_series(block[name][i, j], variables[name], values[name], cell, times)
            for name in scalars.keys() & values.keys():
                scalars[name][place] = values[name]
            if values["provenance"] not in made_by:
                made_by.append(values["provenance"])
        for name, array in series.items():
            array[rows, columns] = block[name]
    writer.write("done", ("cell", "seed"), "whether the run finished", done)
    for name, table in scalars.items():
        writer.write(name, ("cell", "seed"), variables[name].attributes, table)
    sizes = {(cell.plan.horizon, cell.plan.snapshots) for cell in cells if cell.plan.snapshots}
    if len(sizes) == 1:
        writer.write("snapshot", ("snapshot",), "tick", snapshot_times(*sizes.pop()))
    return made_by


def blank(shape: tuple[int, ...], variable: Variable) -> np.ndarray:
    return np.full(shape, variable.fill, object if isinstance(variable.fill, str) else None)


def place_series(
    target: np.ndarray, variable: Variable, values: np.ndarray, cell: Cell, times: np.ndarray
) -> None:
    """Cells with fewer samples, states, strategies or agents than others leave the rest blank."""
    places: list[Any] = [slice(size) for size in values.shape]
    if variable.dims[0] == "time" and len(values) != len(times):
        own = sample_times(cell.plan.horizon, cell.plan.record_every)
        places[0] = np.searchsorted(times, own)
    target[tuple(places)] = values


def stacked(records: Sequence[dict[str, Any]], name: str, filler: Any) -> np.ndarray:
    """One array of each record, padded to the longest."""
    arrays = [one[name] for one in records]
    shape = len(arrays), max(1, *map(len, arrays)), *arrays[0].shape[1:]
    whole = np.full(shape, filler, arrays[0].dtype)
    for row, values in zip(whole, arrays, strict=True):
        row[: len(values)] = values
    return whole
