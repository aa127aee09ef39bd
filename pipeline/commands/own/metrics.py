"""Compute an author's metrics over a sweep's runs, and keep the best that there is of each."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from analysis.store.own_results import OwnResult, is_taken
from analysis.store.single_runs import each_mean_field, each_run
from pipeline.commands.own.folder import OwnFolder
from pipeline.config.own_function import Failure, OwnFunction, Reading
from sim.runtime.errors import counted
from sim.runtime.fingerprint.digests import is_lasting
from sim.runtime.notes import say

Place = tuple[int, int]
"""A run's positions along `cell` and `seed`."""
Readings = Callable[[list[OwnFunction]], Iterable[tuple[Place, list[Reading]]]]
"""Given some metrics, this yields each finished run's place with a reading for each of them."""
_NEEDS_TRAJECTORIES = (
    "This sweep kept no trajectories. If the metric needs them, give `analysis` to the command "
    "that made the sweep, which then runs the cells again."
)


class _Tally:
    """One metric's values so far, with its first failure and the number of its failures."""

    def __init__(self, metric: OwnFunction, shape: tuple[int, ...]) -> None:
        self.metric = metric
        self.values = np.full(shape, np.nan)
        self.first_failure: tuple[Place, Failure] | None = None
        self.failed = 0

    def add(self, place: Place, reading: Reading) -> None:
        """Take the metric's reading of one run."""
        self.values[place] = reading.value
        if reading.failure:
            self.first_failure = self.first_failure or (place, reading.failure)
            self.failed += 1


def compute_metrics(folder: OwnFolder, readings: Readings | None) -> None:
    """Add each named metric to the folder. Without `readings`, they are computed from the store."""
    stored = folder.stored
    lacks_series = "time" not in stored.dims and not readings
    tallies = []
    for metric in folder.analysis.metrics.values():
        earlier = _whole_result(folder, metric)
        if is_taken(metric.name, stored):
            taken = metric.failure("the sweep has a variable of that name. Rename it")
            folder.report(metric, metric.blame(taken))
        elif lacks_series and _is_in_the_store(metric, stored):
            continue  # A merge has kept the values that the workers computed.
        elif lacks_series and earlier and _is_same_code(metric, earlier):
            # The sweep's workers saw the series, and their values cannot be made again here.
            _keep(folder, metric, np.array(earlier.values, float))
        else:
            tallies.append(_Tally(metric, stored.done.shape))
    if not tallies:
        return

    readings = readings or partial(_readings_from_the_store, stored)
    for place, of_run in readings([tally.metric for tally in tallies]):
        for tally, reading in zip(tallies, of_run, strict=True):
            tally.add(place, reading)
    for tally in tallies:
        if not tally.first_failure:
            _keep(folder, tally.metric, tally.values)
            continue
        place, failure = tally.first_failure
        sentences = [tally.metric.blame(failure, _where(stored, place, tally.failed))]
        if lacks_series:
            sentences.append(_NEEDS_TRAJECTORIES)
        if _whole_result(folder, tally.metric):
            sentences.append("Its earlier values are kept.")
        elif tally.failed < stored.done.sum():
            _keep(folder, tally.metric, tally.values, is_whole=False)
            sentences.append("It has no value there.")
        folder.report(tally.metric, " ".join(sentences))


def _readings_from_the_store(
    stored: xr.Dataset, metrics: list[OwnFunction]
) -> Iterator[tuple[Place, list[Reading]]]:
    for run in each_run(stored):
        yield run.place, [metric.measure(run.dataset()) for metric in metrics]


def _whole_result(folder: OwnFolder, metric: OwnFunction) -> OwnResult | None:
    """Return the metric's earlier result, if that is whole and from the present data."""
    earlier = (one for one in folder.own.metrics() if one.name == metric.name and one.is_whole)
    return next(earlier, None)


def _is_in_the_store(metric: OwnFunction, stored: xr.Dataset) -> bool:
    code = stored[metric.name].attrs.get("function") if metric.name in stored else None
    return code == metric.code_digest() and is_lasting(metric.fingerprint())


def _is_same_code(metric: OwnFunction, earlier: OwnResult) -> bool:
    return earlier.code == metric.code_digest() and is_lasting(metric.fingerprint())


def _keep(
    folder: OwnFolder, metric: OwnFunction, values: np.ndarray, is_whole: bool = True
) -> None:
    result = folder.result_of(
        metric,
        code=metric.code_digest(),
        goal=metric.goal,
        values=_as_json(values),
        mean_field=_of_the_mean_field(folder.stored, metric),
        is_whole=is_whole,
    )
    folder.own.put(result)


def _of_the_mean_field(stored: xr.Dataset, metric: OwnFunction) -> list[Any]:
    """Return the metric of each cell's mean field, or nothing if the sweep has none.

    A store keeps fewer of the mean field's variables than of a run's, so a failure is only noted.
    """
    if "x_mean_field" not in stored:
        return []
    tally = _Tally(metric, (stored.sizes["cell"], 1))
    for field in each_mean_field(stored):
        tally.add(field.place, metric.measure(field.dataset()))
    if tally.first_failure:
        (cell, _), failure = tally.first_failure
        where = f"on the mean field of cell {cell}, of which the store keeps only some variables"
        say(f"Note: {metric.blame(failure, where)} {metric.name}_mean_field is NaN there.")
    return _as_json(tally.values[:, 0])


def _as_json(values: np.ndarray) -> list[Any]:
    """Return the values as lists, with None for NaN."""
    plain = values.astype(object)
    plain[np.isnan(values)] = None
    return plain.tolist()


def _where(stored: xr.Dataset, place: Place, runs: int) -> str:
    """Return the words that name the first of some runs, and count the rest."""
    cell, seed = place
    more = f" and in {counted(runs - 1, 'more run')}" if runs > 1 else ""
    label = stored.label.values[cell]
    return f"in cell {cell} (“{label}”) on seed {stored.seed.values[seed]}{more}"
