"""Theory is computed and stored like any run, under a key that names the task."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.config import builder
from pipeline.config.grid import Cell
from pipeline.config.settings import Settings
from pipeline.storage.runs import MEAN_FIELD, Run
from sim import variables
from sim.clocks.base import Clock
from sim.engine.driver import run as simulate
from sim.model import Model
from sim.theory.mean_field import solve_mean_field
from sim.theory.stability import find_stability_limit, require_stability_limit

NETWORK, STABILITY = "network", "stability"


def compute(model: Model, run: Run) -> dict[str, Any]:
    if run.seed == MEAN_FIELD:
        return solve_mean_field(model)
    tasks: dict[str, Callable[[Model, int], Any]] = {NETWORK: solve_mean_field, STABILITY: _limit}
    return tasks.get(run.task, simulate)(model, run.seed)


def _limit(model: Model, seed: int) -> dict[str, Any]:
    found = find_stability_limit(model, seed)
    loop = {"loop_gain": np.abs(found.loop), "loop_phase": _degrees(found.loop)}
    return {"stability_limit": found.rate, "stability_period": found.period, **loop}


def _degrees(response: np.ndarray) -> np.ndarray:
    """Unwrapped, from a start between −225° and 135°."""
    phase = np.degrees(np.unwrap(np.angle(response)))
    return phase - 360 * (phase[0] > 135)


def mean_field_run(cell: Cell, settings: Settings, seeds: Sequence[int]) -> Run:
    is_informed = settings.mean_field != NETWORK
    return Run(cell.key, MEAN_FIELD) if is_informed else Run(on_network(cell).key, seeds[0])


def on_network(cell: Cell) -> Cell:
    return replace(cell, key=f"{cell.key}-{NETWORK}")


def for_stability(cell: Cell, folders: Sequence[str]) -> Cell:
    """One cell serves all that differ only in their schedule or their length."""
    clock = {"_target_": "sim.Constant"} | _timing_of(cell.model.clock)
    timeless = cell.config | {"clock": clock, "horizon": 1, "record_every": 1, "snapshots": 0}
    model, config, key = builder.build(timeless, folders)
    return replace(cell, model=model, config=config, key=f"{key}-{STABILITY}")


def _timing_of(clock: Clock) -> dict[str, Any]:
    """The keys that carry its agents' ways of waiting over to another schedule."""
    stages = {"stages": clock.stages} if clock.law == "erlang" else {}
    return {"relative_rates": clock.relative_rates, "waiting": clock.law, **stages}


def holder_of(metric: str, cell: Cell, folders: Sequence[str]) -> Cell:
    """The cell whose runs have the metric."""
    return for_stability(cell, folders) if metric in variables.STABILITY else cell


def check(cells: Sequence[Cell], settings: Settings) -> None:
    with builder.as_user_error():
        for cell in cells:
            if settings.mean_field:
                cell.model.require_mean_field(is_informed=settings.mean_field is True)
            if settings.stability:
                require_stability_limit(cell.model)
