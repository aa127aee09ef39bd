"""Parts in, a labelled dataset out."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from sim.clocks.base import Clock
from sim.engine.driver import run
from sim.errors import ModelError, say_once
from sim.estimators.base import Estimator
from sim.estimators.perfect import Perfect
from sim.games.base import Game
from sim.graphs.base import Graph
from sim.graphs.fixed import Complete
from sim.graphs.function import GraphFunction, forget_samples
from sim.leaders.base import Leaders
from sim.model import Model
from sim.network.network import draw_network
from sim.part import Checked
from sim.rules.base import Rule
from sim.theory.mean_field import solve_mean_field
from sim.variables import as_dataset, sample_times

if TYPE_CHECKING:
    import xarray


def simulate(
    *,
    game: Game | None = None,
    rule: Rule | Sequence[Rule] | None = None,
    graph: Graph | None = None,
    leaders: Leaders | None = None,
    estimator: Estimator | None = None,
    clock: Clock | None = None,
    agents: int = 3000,
    horizon: int = 20_000,
    record_every: int = 10,
    seed: int = 0,
) -> "xarray.Dataset":
    """Simulate every agent in continuous time. A part that is left out is the paper's.

    `rule` serves every population, or is a list with a rule for each.

    Returns the trajectories, sampled every `record_every` ticks, and the metrics, taken over
    every tick. Raises ModelError, with the reason, if the parts do not make a model.
    """
    model = _checked_model(
        game=game,
        rule=rule,
        graph=graph,
        leaders=leaders,
        estimator=estimator,
        clock=clock,
        agents=agents,
        horizon=horizon,
        record_every=record_every,
    )
    times = sample_times(model.horizon, model.record_every)
    values = run(model, _Seed(seed=seed).seed)
    if model.estimator.needs_leaders and values["unreached"]:
        say_once("Note: some agents never heard from a leader. The run counts them in `unreached`.")
    return as_dataset(values, times, model.game).assign_attrs(seed=seed)


def mean_field(
    *,
    game: Game | None = None,
    rule: Rule | Sequence[Rule] | None = None,
    clock: Clock | None = None,
    horizon: int = 20_000,
    record_every: int = 10,
) -> "xarray.Dataset":
    """Solve the ODE of an infinite population that knows the payoffs and the rate at once."""
    model = _checked_model(
        game=game,
        rule=rule,
        graph=Complete(),
        estimator=Perfect(),
        clock=clock,
        horizon=horizon,
        record_every=record_every,
    )
    return as_dataset(
        solve_mean_field(model), sample_times(model.horizon, model.record_every), model.game
    )


class _Seed(Checked):
    seed: Annotated[int, Field(ge=0)]


def _checked_model(**fields: Any) -> Model:
    if isinstance(rules := fields["rule"], list | tuple):
        fields |= {"rule": None, "rules": {str(n): rule for n, rule in enumerate(rules, start=1)}}
    model = Model(**{name: value for name, value in fields.items() if value is not None})
    if isinstance(rules, list | tuple) and len(rules) != (
        count := len(model.game.populations.masses)
    ):
        raise ModelError(f"rule lists {len(rules)} rules, and the game has {count} populations.")
    if isinstance(model.graph, GraphFunction):  # It may read a global that has changed.
        forget_samples()
        draw_network.cache_clear()
    model.check()
    for note in model.notes():
        say_once(f"Note: {note}")
    return model
