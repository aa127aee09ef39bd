"""The standard figures as pyplot figures, of a sweep, a selection from one, or a single run."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from analysis.drawing_lock import drawing_lock

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

_ALONG_SNAPSHOTS = ("agent_strategy", "agent_track", "snapshot_time")


@drawing_lock()
def plot_trajectories(data: "Dataset") -> "Figure":
    """The yardstick b over time, with a panel for each of up to 12 cells."""
    from analysis.figures.trajectories import in_time

    _require_trajectories(data)
    return _figures(data, lambda sweep, summary: [in_time(sweep, summary)])["trajectories"]


@drawing_lock()
def plot_composition(data: "Dataset") -> "Figure":
    """The shares and the state over time, in the three best cells."""
    from analysis.figures.composition import composition

    _require_trajectories(data)
    return _figures(data, lambda sweep, summary: [composition(sweep, summary)])["composition"]


def _require_trajectories(data: "Dataset") -> None:
    if "config" in data and "time" not in data.dims:
        raise ValueError("This sweep has no trajectories. Run it, or a cell's command, with them.")


@drawing_lock()
def plot_ranking(sweep: "Dataset") -> "Figure":
    """The best cells, with intervals and their paired differences from the very best."""
    from analysis.figures.comparisons import ranking

    return _figures(sweep, lambda _, summary: [ranking(summary)])["ranking"]


@drawing_lock()
def plot_network(run: "Dataset") -> "Figure":
    """Who plays what on the graph, at up to six of a run's snapshots.

    Of a sweep, it shows the best cell's first run. Choose ticks with `run.isel(snapshot=[0, -1])`.
    """
    from analysis.figures.snapshots import on_network

    if "agent_strategy" not in run:
        raise ValueError("This run kept no snapshots. Simulate it with snapshots=6, for example.")
    if "snapshot" not in run.dims:
        run = run.drop_vars("snapshot", errors="ignore")
        run = run.assign({n: run[n].expand_dims("snapshot") for n in _ALONG_SNAPSHOTS if n in run})
    return _figures(run, on_network)["snapshots"]


@drawing_lock()
def plot_fixation(sweep: "Dataset") -> "Figure":
    """Of a sweep with `fixation=true`: the probabilities against the swept key, beside 1/N."""
    from analysis.figures.finite import fixation_curves

    def draw(sweep: "Dataset", summary: Any) -> Any:
        return fixation_curves(_fixations(sweep), summary, sweep.attrs["axes"])

    return _figures(sweep, draw)["fixation"]


@drawing_lock()
def plot_invasions(sweep: "Dataset") -> "Figure":
    """Of a sweep with `fixation=true`: which strategy invades which, in up to six cells."""
    from analysis.figures.finite import invasions

    return _figures(sweep, lambda sweep, _: invasions(_fixations(sweep)))["invasions"]


def _fixations(sweep: "Dataset") -> Any:
    from analysis.tables.states import fixations

    if "fixation_probability" not in sweep or not len(table := fixations(sweep)):
        raise ValueError("These cells have no fixation probabilities. Sweep with fixation=true.")
    return table


@drawing_lock()
def plot_stationary(law: "Dataset") -> "Figure":
    """What `stationary_law` returns, or a sweep with `stationary=true`."""
    from analysis.figures.finite import laws_of, stationary
    from analysis.store.runs import as_sweep

    if not (laws := [("", law)] if "counts" in law else laws_of(as_sweep(law))):
        raise ValueError("These cells have no stationary law. Sweep with stationary=true.")
    return _shown(lambda: stationary(laws))["stationary_law"]


@drawing_lock()
def standard_figures(data: "Dataset") -> "dict[str, Figure]":
    """All that a report would hold but a search's, by the names of their files.

    Among them are "effects", "heat_maps", "simplex" and "metrics_by_KEY" where they apply, and for
    `experiment=paper` the paper's own.
    """
    from analysis.sections import drawings, tabulate

    return _figures(data, lambda sweep, _: drawings(tabulate(sweep)))


def _figures(data: "Dataset", draw: Callable[[Any, Any], Any]) -> "dict[str, Figure]":
    from analysis.store.runs import as_sweep
    from analysis.tables.metrics import per_cell

    sweep = as_sweep(data)
    return _shown(lambda: draw(sweep, per_cell(sweep)))


def _shown(draw: Callable[[], Any]) -> "dict[str, Figure]":
    from matplotlib import pyplot

    from analysis.figures.style import made_by, styled, with_key

    # A notebook's backend changes settings with its first figure, and `styled` would set them back.
    pyplot.close(pyplot.figure())
    with styled(), made_by(pyplot.figure):
        figures = {one.name: with_key(one).figure for one in draw()}
        for figure in figures.values():
            figure.draw_without_rendering()  # Ticks take their style when they are first drawn.
    return figures
