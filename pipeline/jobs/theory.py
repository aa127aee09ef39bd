"""Theory is computed and stored like any run, under a key that names the task."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.config import budget, builder
from pipeline.config.grid import Cell
from pipeline.config.settings import Settings
from pipeline.storage.runs import MEAN_FIELD, Run
from sim import variables
from sim.clocks.base import Clock
from sim.engine.driver import run as simulate
from sim.errors import ModelError, NoAnswer, say_once
from sim.network.design import before_and_after, listed
from sim.plan import Plan
from sim.plan.checks import require_mean_field
from sim.plan.networks import network_of
from sim.remarks import rescaling
from sim.theory import omissions
from sim.theory.effort import SECONDS_A_RING, mean_field_seconds
from sim.theory.finite.fixation import (
    find_all_fixations,
    require_all_fixations,
    rings_for_all_fixations,
)
from sim.theory.finite.stationary import count_states, find_stationary_law
from sim.theory.mean_field import solve_mean_field
from sim.theory.portrait import shape_of
from sim.theory.stability import find_stability_limit, require_stability_limit

NETWORK, STABILITY, DESIGN = "network", "stability", "design"
FIXATION, STATIONARY = "fixation", "stationary"
PER_CELL = NETWORK, DESIGN, FIXATION, STATIONARY
"""The tasks whose key is the cell's with the task's name after it."""
MOST_DESIGNS, MOST_LINKS_WRITTEN = 48, 2_000_000
_TICKS_IN_A_SEARCH = 20_000


def compute(plan: Plan, run: Run) -> dict[str, Any]:
    """The run's values. Under `notes` is what its user should know, such as that there are none."""
    try:
        values = _compute(plan, run)
    except NoAnswer as error:
        return {"notes": [_none_of(run.task, error)]}
    if run.task in _REQUIREMENTS and values["rescaled"]:
        values["notes"] = [*values.get("notes", ()), rescaling(plan)]
    return values


def _none_of(task: str, reason: object) -> str:
    return f"There is no {_REQUIREMENTS[task][0]} in some cells. {reason}"


def _compute(plan: Plan, run: Run) -> dict[str, Any]:
    if run.seed == MEAN_FIELD:
        return solve_mean_field(plan)
    tasks: dict[str, Callable[[Plan, int], Any]] = {
        NETWORK: solve_mean_field,
        STABILITY: _limit,
        DESIGN: _design,
    }
    tasks |= {FIXATION: find_all_fixations, STATIONARY: lambda plan, _: find_stationary_law(plan)}
    return tasks.get(run.task, simulate)(plan, run.seed)


def _limit(plan: Plan, seed: int) -> dict[str, Any]:
    found = find_stability_limit(plan, seed)
    loop = {"loop_gain": np.abs(found.loop), "loop_phase": _degrees(found.loop)}
    notes = [f"The stability limit is in doubt, since {found.doubt}."] if found.doubt else []
    limit = {"stability_limit": found.rate, "stability_period": found.period}
    return limit | loop | {"rescaled": found.rescaled, "notes": notes}


def _design(plan: Plan, seed: int) -> dict[str, Any]:
    wired, drawn = network_of(plan, seed), network_of(plan, seed, wired=False)
    assert wired and drawn
    if wired.links.edges > MOST_LINKS_WRITTEN:
        say_once(
            f"Note: networks of over {MOST_LINKS_WRITTEN:,} links are neither written nor drawn."
        )
        return {}
    return listed(wired) | before_and_after(drawn, wired)


def designs(cells: Sequence[Cell]) -> dict[int, Cell]:
    """By its number, the first cell with each designed network."""
    firsts: dict[str, int] = {}
    for number, cell in enumerate(cells):
        if cell.plan.is_rewired:
            firsts.setdefault(cell.network_key, number)
    if len(firsts) > MOST_DESIGNS:
        say_once(f"Note: only the first {MOST_DESIGNS} designed networks are written and drawn.")
    numbers = list(firsts.values())[:MOST_DESIGNS]
    return {n: _for_one_seed(cells[n], DESIGN) for n in numbers}


def _degrees(response: np.ndarray) -> np.ndarray:
    """Unwrapped, from a start between −225° and 135°."""
    phase = np.degrees(np.unwrap(np.angle(response)))
    return phase - 360 * (phase[0] > 135)


def mean_field_run(cell: Cell, settings: Settings, seeds: Sequence[int]) -> Run:
    is_informed = settings.mean_field != NETWORK
    return Run(cell.key, MEAN_FIELD) if is_informed else Run(on_network(cell).key, seeds[0])


def on_network(cell: Cell) -> Cell:
    return _for_one_seed(cell, NETWORK)


def _for_one_seed(cell: Cell, task: str) -> Cell:
    return replace(cell, key=f"{cell.key}-{task}", more_seeds=0)


def _for_stability(cell: Cell, folders: Sequence[str]) -> Cell:
    """One cell serves all that differ only in their schedule or their length."""
    clock = {"_target_": "sim.Constant"} | _timing_of(cell.plan.clock)
    timeless = cell.config | {"clock": clock, "horizon": 1, "record_every": 1, "snapshots": 0}
    built = builder.build(timeless, folders)
    return replace(cell, plan=built.plan, config=built.config, key=f"{built.key}-{STABILITY}")


def _timing_of(clock: Clock) -> dict[str, Any]:
    """The keys that carry its agents' ways of waiting over to another schedule."""
    stages = {"stages": clock.stages} if clock.law == "erlang" else {}
    return {"relative_rates": clock.relative_rates, "waiting": clock.law, **stages}


def holder_of(metric: str, cell: Cell, folders: Sequence[str]) -> Cell:
    """The cell whose runs have the metric."""
    return (metric in variables.STABILITY and cells_for(STABILITY, [cell], folders)[0]) or cell


def check(cells: Sequence[Cell], settings: Settings) -> None:
    """Theory that no cell can have is refused. Where only some can, a note says why."""
    with builder.as_user_error():
        for cell in cells if settings.mean_field else ():
            require_mean_field(cell.plan, is_informed=settings.mean_field is True)
        for task in (task for task in _REQUIREMENTS if getattr(settings, task)):
            if all(reasons := [_why_not(task, cell.plan) for cell in cells]):
                raise ModelError(reasons[0])
        if settings.stationary:
            kept = filter(None, cells_for(STATIONARY, cells, ()))
            sizes = (count_states(cell.plan) * (8 + 4 * cell.plan.game.strategies) for cell in kept)
            if 2 * sum(sizes) > 1e9 * settings.limits.disk_gb:
                raise ModelError(
                    "The stationary laws would go beyond limits.disk_gb. Lower agents."
                )
        for cell in filter(None, cells_for(FIXATION, cells, ()) if settings.fixation else ()):
            rings = rings_for_all_fixations(cell.plan, settings.first_seed)
            budget.check_fixation(rings, settings.limits)


def notes_on(plan: Plan, settings: Settings) -> list[str]:
    """What each theory that the sweep asks for leaves out of the model, or why there is none."""
    notes = [omissions.MEAN_FIELD.omission(plan)] if settings.mean_field is True else []
    for task, (*_, theory) in _REQUIREMENTS.items():
        if getattr(settings, task):
            reason = _why_not(task, plan)
            notes.append(_none_of(task, reason) if reason else theory.omission(plan))
    if has_portrait(plan):
        notes.append(omissions.PORTRAIT.omission(plan))
    return list(filter(None, notes))


def has_portrait(plan: Plan) -> bool:
    return bool(shape_of(plan.game)) and not plan.has_memory


def seconds_needed(plan: Plan, task: str, seed: int) -> float:
    """For one run of a theory, to within a factor of ten or so."""
    if task in (NETWORK, Run("", MEAN_FIELD).task):
        return mean_field_seconds(plan, on_network=task == NETWORK)
    if task == FIXATION:
        return SECONDS_A_RING * rings_for_all_fixations(plan, seed)
    if task == STABILITY:
        search = plan.changed(horizon=_TICKS_IN_A_SEARCH)
        return mean_field_seconds(search, on_network=True)
    return 0.0


def seconds_for(cells: Sequence[Cell], settings: Settings, folders: Sequence[str]) -> float:
    """For all the theory that the sweep asks for, stored or not."""
    tasks = {NETWORK if settings.mean_field == NETWORK else Run("", MEAN_FIELD).task: cells}
    tasks = tasks if settings.mean_field else {}
    for task in (task for task in _REQUIREMENTS if getattr(settings, task)):
        tasks[task] = list({c.key: c for c in cells_for(task, cells, folders) if c}.values())
    return sum(
        seconds_needed(cell.plan, task, settings.first_seed)
        * (settings.seeds if task == STABILITY else 1)
        for task, own in tasks.items()
        for cell in own
    )


def _why_not(task: str, plan: Plan) -> str:
    try:
        _REQUIREMENTS[task][1](plan)
    except ModelError as error:
        return str(error)
    return ""


def cells_for(task: str, cells: Sequence[Cell], folders: Sequence[str]) -> list[Cell | None]:
    """For each cell, the one whose runs hold this theory, if it can have any."""

    def holder(cell: Cell) -> Cell:
        if task == STABILITY:
            return _for_stability(cell, folders)
        return _for_one_seed(cell, task)

    return [None if _why_not(task, cell.plan) else holder(cell) for cell in cells]


_REQUIREMENTS: dict[str, tuple[str, Callable[[Plan], object], omissions.Theory]] = {
    STABILITY: ("stability limit", require_stability_limit, omissions.STABILITY),
    FIXATION: ("fixation probability", require_all_fixations, omissions.FIXATION),
    STATIONARY: ("stationary law", count_states, omissions.STATIONARY),
}
