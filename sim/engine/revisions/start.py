"""Choose the way to play a model's revisions."""

import numpy as np

from sim.engine.beliefs import Beliefs
from sim.engine.crowd import Crowd
from sim.engine.revisions import agents, counts  # noqa: F401  (importing them registers them)
from sim.engine.revisions.census import Census, start_census
from sim.engine.revisions.thinning import Thinning, start_thinning
from sim.estimators.perfect import Perfect
from sim.games.task import TaskGame
from sim.model import Model

Way = Thinning | Census
_MOST_STRATEGIES_FOR_COUNTS = 500


def start_way(model: Model, crowd: Crowd, beliefs: Beliefs, rng: np.random.Generator) -> Way:
    if counts_suffice(model):
        return start_census(model, crowd, rng)
    return start_thinning(model, beliefs, rng)


def counts_suffice(model: Model) -> bool:
    """And pay. Separate tasks bound their own payoffs, which skips more rings."""
    return (
        type(model.estimator) is Perfect
        and not (model.has_leaders or model.clock.travels_over_graph)
        and all(rule.monotone and rule.heeds_slack for rule in model.population_rules)
        and model.game.strategies <= _MOST_STRATEGIES_FOR_COUNTS
        and not isinstance(model.game, TaskGame)
    )
