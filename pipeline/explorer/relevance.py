"""Which keys have no bearing on a model, so that the page need not offer them."""

from collections.abc import Iterator

from sim.parts.estimators.base import Communicating
from sim.parts.games.task import TaskGame
from sim.parts.rules.imitate_neighbour import ImitateNeighbour
from sim.plan.plan import Plan

_NEEDED_BY = {"temperature": ["fermi"], "scale": ["proportional"]}
_NEEDED_BY |= {"selection": ["death_birth", "birth_death"]}


def idle_keys(plan: Plan, reads_files: bool) -> Iterator[str]:
    """Keys, and whole groups, whose values change nothing that the page shows."""
    yield "snapshots"  # The page takes its own.
    if not plan.uses_graph:
        yield from ("graph", "wiring")
    if plan.graph.moves:
        yield "wiring"
    if not (plan.has_leaders or plan.clock.travels_over_graph or plan.is_rewired):
        yield "leaders"
    if plan.estimator is not plan.model.estimator:
        yield "estimator"
    if isinstance(plan.estimator, Communicating):
        yield "estimator.path"  # Both paths simulate the same process.
    else:
        yield from (f"kinds.{name}.noise" for name in plan.model.kinds)
    if plan.clock.law != "erlang":
        yield "clock.stages"
    if len(plan.population_rules) == 1:
        yield from ("clock.relative_rates", "game.population_names")
    if not plan.game.q0:
        yield from ("game.q0", "game.state_names")
    if not plan.game.q0 or isinstance(plan.game, TaskGame):
        yield "tolerance"
    yield from (f"game.{name}" for name in plan.game._idle_fields(reads_files))
    rule = plan.model.rule
    if type(rule) is ImitateNeighbour:
        yield from (
            f"rule.{name}" for name, users in _NEEDED_BY.items() if rule.update not in users
        )
