"""Travel: an agent who switches is away for a while, before it joins its new strategy.

A user asks for it by `travel`, which `parts/travel.py` reads. The engine's records are in
`absence_events.py`, and the mean field's in `theory/travel.py`.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sim.parts.travel import MatchedTimes
from sim.plan.declaration import Variable
from sim.plan.features.base import ABSENCE_RECORDS, Feature
from sim.plan.plan import Plan, once_per_plan
from sim.plan.traits import NO_TRAITS, Trait
from sim.runtime.compiler.arrays import Table
from sim.runtime.errors import ModelError

LONGEST = 1e9


class Travel(Feature):
    """Switches take time. With `travel=0` they take none, but the series is still stored."""

    reserved_names = ("travel",)

    def is_in(self, plan: Plan) -> bool:
        return plan.model.travel is not None

    def traits(self, plan: Plan) -> Trait:
        return Trait.TRAVEL if has_travel(plan) else NO_TRAITS

    def check(self, plan: Plan) -> None:
        travel_times(plan)

    def notes(self, plan: Plan) -> Iterable[str]:
        travel = plan.model.travel
        return travel.labelled["reading"] if isinstance(travel, MatchedTimes) else ()

    def variables(self, plan: Plan) -> Mapping[str, Variable]:
        return {"travelling": Variable(("time",), "share of the agents who are under way")}

    def results(self, plan: Plan, samples: Mapping[str, np.ndarray]) -> Mapping[str, Any]:
        return {"travelling": samples["travelling"]}

    def bytes_per_agent(self, plan: Plan) -> Mapping[str, int]:
        return ABSENCE_RECORDS if has_travel(plan) else {}


@once_per_plan
def has_travel(plan: Plan) -> bool:
    """Return whether some switch takes time."""
    return plan.model.travel is not None and bool(travel_times(plan).any())


@once_per_plan
def travel_times(plan: Plan) -> Table:
    """Return the times by the strategy that is left and the one that is joined, or one for all.

    Staying takes no time, and nobody leaves a population, so those entries are 0.
    """
    travel = plan.model.travel
    game = plan.game
    if not isinstance(travel, tuple):
        times = np.full((1, 1), travel or 0.0)
    elif {len(travel), *map(len, travel)} == {game.strategies}:
        homes = game.populations.of_strategy
        is_switch = np.equal.outer(homes, homes) & ~np.eye(len(homes), dtype=bool)
        times = np.where(is_switch, travel, 0.0)
    else:
        raise ModelError(
            f"travel needs one number, or {game.strategies} rows of {game.strategies}, one for "
            f"each strategy. Its rows have {[len(row) for row in travel][:12]}."
        )
    wrong = times[(times < 0) | (times > LONGEST)]
    if len(wrong):
        raise ModelError(
            f"travel has {wrong[0]:g}, and a time must be from 0 to {LONGEST:g} ticks."
        )
    return times
