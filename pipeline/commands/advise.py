"""`popsweep advise`: the lag, the critical rate and a first schedule for one set-up."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from analysis import open_sweep
from analysis.tables.critical_fit import critical_rates
from analysis.tables.metrics import interval
from pipeline.commands.outcome import failure_lines
from pipeline.commands.sweep import check, finish, simulate
from pipeline.config import overrides
from pipeline.config.request import Request
from pipeline.errors import UserError
from pipeline.jobs.producer import Producer
from sim.compiler.fingerprint import snapshot
from sim.errors import ModelError, printable
from sim.model import Model
from sim.theory.stability import find_stability_limit

_SCAN = ("clock=constant", "clock.rate=0.001,0.003,0.01,0.03,0.1,0.3,1")


@snapshot()
def advise(given: Sequence[str], config_dirs: Sequence[Path]) -> int:
    for text in given:
        if overrides.sets_schedule(text) or overrides.parse(text).is_sweep_override():
            raise UserError(f"{text}: advise takes one set-up, and chooses the clock itself.")
    request = Request(["bisect=5", *given, *_SCAN], config_dirs, default_name="advise")
    producer, grid, seeds = Producer(request), request.grid(), request.settings.seed_list
    if grid.axes != ["clock.rate"]:
        raise UserError(f"advise takes one set-up, but this experiment varies {grid.axes[0]}.")
    check(producer, grid)
    _print_limit(grid.cells[0].model, seeds[0])
    with producer.working():
        grid = simulate(producer, grid, seeds)
        finish(producer, grid, seeds)
        if producer.failures:
            print("\n".join(failure_lines(producer, grid)))
            return 1
        found = critical_rates(open_sweep(producer.folder.path)).iloc[0]
        if np.isnan(found.mean_lag):
            print("Lag: none; nothing is sent over the graph.")
        else:
            radius = f"spectral radius {found.spectral_radius:.4f}"
            print(f"Mean lag under consensus: {found.mean_lag:.3g} ticks ({radius})")
        print(f"Critical rate: {_describe(found.critical_rate, found.unsettled_rate)}")
        by_cost = min(grid.cells, key=lambda cell: producer.metric(cell, seeds, "cost").mean())
        _recommend(producer, by_cost.model.clock.rate, by_cost.model.has_storage)
    print(f"Details: {producer.folder.path / 'report.html'}\n{producer.counts()}")
    return int(bool(producer.failures))


def _print_limit(model: Model, seed: int) -> None:
    try:
        print(f"Stability limit: {find_stability_limit(model, seed)}")
    except ModelError as error:
        print(printable(f"Stability limit: unknown. {error}"))
    print("Simulating, to see up to which rate the agents settle ...", flush=True)


def _describe(settled: float, unsettled: float) -> str:
    if np.isnan(settled):
        return "none found. No rate from 0.001 to 1 settles; try a longer horizon."
    if np.isnan(unsettled):
        return f"above {settled:g}, the highest rate tried"
    return f"{settled:g} (most seeds settle there, and not at {unsettled:g})"


def _recommend(producer: Producer, rate: float, has_storage: bool) -> None:
    """Try a few schedules around the cheapest constant rate, and name the best that settles."""
    request, seeds = producer.request, producer.request.settings.seed_list
    clocks = [["clock=constant", f"clock.rate={rate * share:.3g}"] for share in (0.5, 1)]
    for boost in (2, 5, 15):
        start = f"clock.rate={rate * boost:.3g}"
        for hold in (10, 40):
            timescale = f"clock.timescale={hold / (rate * boost):.3g}"
            clocks.append(["clock=power_law", start, timescale])
        if has_storage:
            clocks.append(["clock=adaptive", start, "clock.gamma=0.97", "clock.tau=2"])
    others = [t for t in request.model_overrides if not overrides.sets_schedule(t)]
    cells = [request.cell([*others, *clock]) for clock in clocks]
    producer.produce_aside(cells, seeds)

    def merit(index: int) -> tuple[int, float]:
        settled = np.isfinite(producer.metric(cells[index], seeds, "settling_time")).sum()
        costs = producer.metric(cells[index], seeds, "cost")
        return -int(settled), float(costs.mean()) if len(costs) else np.inf

    best = min(range(len(cells)), key=merit)
    mean, low, high = interval(producer.metric(cells[best], seeds, "cost"))
    print(f"Schedule to start from: {' '.join(clocks[best])}")
    print(
        f"  the best of {len(cells)} tried: cost {mean:.3g} ({low:.3g} to {high:.3g}), "
        f"{-merit(best)[0]} of {len(seeds)} seeds settle. `popsweep tune` can refine it."
    )
