"""`popsweep sweep`: simulate, collect, analyse, draw."""

import itertools
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from analysis.errors import NewerFormat, StoreError
from analysis.report.index import write_index
from analysis.store import layout
from analysis.store.chunks import require_intact
from pipeline import drawing_process
from pipeline.commands import outcome
from pipeline.commands.idle_labels import note_idle_labels
from pipeline.config import budget, overrides
from pipeline.config.choice import Choice
from pipeline.config.composer import Composer
from pipeline.config.from_recipe import require_no_search
from pipeline.config.grid import Grid
from pipeline.config.objective import is_own
from pipeline.config.own_function import OwnFunction, Reading
from pipeline.config.request import Request
from pipeline.errors import UserError
from pipeline.jobs.collect import collect, content_id
from pipeline.jobs.graphml import write_networks
from pipeline.jobs.producer import Producer
from pipeline.recipe.installing import note_analysis
from pipeline.search import bisection, precision
from pipeline.storage.runs import Run
from pipeline.storage.sweep_folder import output_lock
from sim.plan.notes import notes_on
from sim.runtime.fingerprint.call import one_call
from sim.runtime.notes import say


@one_call()
def sweep(
    given: Sequence[str], config_dirs: Sequence[Path], dry_run: bool, show: str | None = None
) -> int:
    """Run the sweep that the overrides describe.

    `experiment=a,b` makes a sweep of each. All are checked before the first runs.
    """
    experiments = [text for text in given if overrides.key_of(text) == "experiment"]
    rest = [text for text in given if text not in experiments]

    def options_of(group: str) -> list[str]:
        return Composer(None, config_dirs).options(group)

    chosen = [[t] for t in overrides.choices(experiments[-1], options_of)] if experiments else [[]]
    if show:
        for experiment in chosen:
            outcome.show_config(Request([*experiment, *rest], config_dirs), show)
        return 0
    sweeps = []
    for experiment in chosen:
        watch = Stopwatch()
        with watch.stage("plan"):
            producer = Producer(Request([*experiment, *rest], config_dirs))
            require_no_search(producer.request.composer.recipe)
            grid = producer.request.grid()
            check(producer, grid)
        sweeps.append((producer, grid, watch))
    if len({producer.folder for producer, *_ in sweeps}) < len(sweeps):
        raise UserError(f"{experiments[-1]}: each experiment needs a name of its own.")
    for producer, grid, watch in sweeps:
        if dry_run:
            outcome.show_dry_run(producer, grid)
            continue
        with producer.working():
            carry_out(producer, grid, producer.request.settings.seed_list, watch)
    return int(any(producer.failures or producer.problems for producer, *_ in sweeps))


class Stopwatch:
    """The time that each stage of a command took."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Time the block as the stage of this name."""
        began = time.perf_counter()
        yield
        self.seconds[name] = time.perf_counter() - began


def check(producer: Producer, grid: Grid) -> None:
    """Check the cells before any is run, and show their notes."""
    settings = producer.request.settings
    if settings.bisect:
        bisection.require_rate_axis(grid)
    if settings.baseline and not grid.is_tuned:
        _require_baselines(grid, settings.baseline)
    producer.tasks.check(grid.cells)
    budget.check_disk([cell.plan for cell in grid.cells], settings.most_seeds, settings.limits)
    try:
        layout.read_attributes(producer.folder.results)
    except NewerFormat:
        raise
    except StoreError:
        pass
    producer.check(grid.cells, settings.seed_list)
    notes = ([*notes_on(cell.plan), *producer.tasks.notes_on(cell)] for cell in grid.cells)
    outcome.show_notes(producer, itertools.chain.from_iterable(notes))


def _require_baselines(grid: Grid, baselines: dict[str, Any]) -> None:
    from analysis.tables.contrasts import find_baseline

    swept = {key: [cell.value(key) for cell in grid.cells] for key in grid.keys}
    for key, value in baselines.items():
        try:
            find_baseline(key, value, swept, grid.sampled)
        except ValueError as error:
            raise UserError(f"baseline.{key}={value}: {error}") from None


def carry_out(
    producer: Producer, grid: Grid, seeds: Sequence[int], watch: Stopwatch | None = None
) -> None:
    """Run the sweep, analyse it and print its outcome."""
    watch = watch or Stopwatch()
    with watch.stage("simulate"):
        grid = simulate(producer, grid, seeds)
    finish(producer, grid, seeds, watch)
    outcome.show_outcome(producer, grid, watch.seconds)


def finish(
    producer: Producer, grid: Grid, seeds: Sequence[int], watch: Stopwatch | None = None
) -> None:
    """Gather the runs into the store, and make the tables, figures and report."""
    watch = watch or Stopwatch()
    with watch.stage("collect"):
        _store_results(producer, grid, seeds)
        producer.recipe.publish()
        write_networks(producer, grid.cells, seeds[0])
        producer.store.drop_files_in_own_store()
    with watch.stage("analyse"):
        _apply_own_analysis(producer, grid, seeds)
        drawing_process.draw(producer.folder.path, producer.request.settings.figures)
        with output_lock(producer.folder.path.parent):
            write_index(producer.folder.path.parent)
    note_idle_labels(producer.request.settings.labels, [producer.folder.path])


def _apply_own_analysis(producer: Producer, grid: Grid, seeds: Sequence[int]) -> None:
    """Run the user's functions, and hold what was added earlier against the new data."""
    settings = producer.request.settings
    analysis = producer.request.analysis
    folder = producer.folder.path
    if not (analysis.named or settings.baseline or (folder / layout.OWN).exists()):
        return
    # A sweep with none of these need not wait for xarray and the plotting libraries to load.
    from pipeline.commands.own.metrics import Place
    from pipeline.commands.own.stage import apply_analysis

    # Seeds and trials were spent on the sweep's objective, so no earlier choice outranks it.
    is_asked = bool(settings.metric or settings.goal or settings.precision or grid.is_tuned)
    choice = Choice(baseline=settings.baseline, is_ranked_as_stored=is_asked)
    if is_own([cell.plan for cell in grid.cells], grid.objective.metric, analysis):
        is_usual = grid.objective.goal == analysis.metrics[grid.objective.metric].goal
        goal = None if is_usual else grid.objective.goal
        choice = choice._replace(metric=grid.objective.metric, goal=goal)

    def readings_of_workers(metrics: list[OwnFunction]) -> Iterator[tuple[Place, list[Reading]]]:
        for number, cell in enumerate(grid.cells):
            for place, seed in enumerate(cell.seeds(seeds)):
                if producer.has(Run(cell.key, seed)):
                    yield (number, place), [producer.reading(cell, seed, one) for one in metrics]

    readings = None if settings.trajectories else readings_of_workers
    problems = apply_analysis(folder, analysis, choice, draws=settings.figures, readings=readings)
    producer.problems += problems
    note_analysis(folder)


def simulate(producer: Producer, grid: Grid, seeds: Sequence[int]) -> Grid:
    """Return the grid with any cells that bisection added, and any seeds that precision did."""
    settings = producer.request.settings
    finished = set[str]()
    producer.produce_grid(grid.cells, seeds)
    for _ in range(settings.bisect):
        grid = bisection.refine(producer, grid, seeds)
        producer.produce_grid(grid.cells, seeds)
    while settings.precision and not finished.issuperset(cell.key for cell in grid.cells):
        grid = precision.widen(producer, grid, seeds, finished)
        producer.produce_grid(grid.cells, seeds)
    return grid


def _store_results(producer: Producer, grid: Grid, seeds: Sequence[int]) -> None:
    folder = producer.folder
    if _is_up_to_date(producer, grid, seeds):
        return
    wanted = (Run(cell.key, seed) for cell in grid.cells for seed in cell.seeds(seeds))
    keeps_old = not folder.holds_no_more_than(set(filter(producer.has, wanted)))
    producer.store.unpack_own_store(is_kept=keeps_old)
    fresh = Path(tempfile.mkdtemp(dir=folder.work)) / "new"
    collect(producer, grid, seeds, fresh)
    kept = folder.publish(fresh, keeps_old)
    producer.store.look_again()
    if kept:
        say(f"The earlier results under this name are now in {kept}.")


def _is_up_to_date(producer: Producer, grid: Grid, seeds: Sequence[int]) -> bool:
    """Return whether the store is whole, and is what would be written now."""
    store = producer.folder.results
    try:
        stored_id = layout.read_attributes(store).get("content_id")
        require_intact(store)
    except StoreError as error:
        if store.exists():
            say(f"{str(error).splitlines()[0]} Rebuilding it.")
        return False
    if stored_id != content_id(producer, grid, seeds):
        return False
    # An answer that cells share may be too large for the index, and is then never in it.
    shared = (task for task in producer.tasks.of_studies(grid.cells) if task.is_shared)
    exempt = {run for task in shared for run in task.runs(seeds)}
    return set(producer.results_of(grid.cells, seeds)) <= producer.store.in_own_store | exempt
