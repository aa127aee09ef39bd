"""The contract of a feature: an ingredient that only some models have."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from sim.parts.games.base import Game
from sim.plan.declaration import Variable
from sim.plan.plan import Plan
from sim.plan.traits import NO_TRAITS, Trait


class Phase(NamedTuple):
    """The game by which a run is measured, from a tick on."""

    tick: int
    game: Game


class DimensionLabels(NamedTuple):
    """The labels along a dimension. A sweep's cells may each have their own."""

    long_name: str
    names: tuple[str, ...]


class Feature:
    """A feature holds all that a plan needs to know of it, so that no other file has to.

    A subclass must write `is_in`. Every other method is called only for plans that have the
    feature, and by default adds nothing. What runs in the compiled loop stays in the engine.
    """

    reserved_names: ClassVar[tuple[str, ...]] = ()
    """A game's own series may have these names, but only in a model without the feature."""
    silences_agents: ClassVar[bool] = False
    """If this is set, a listener can miss messages, which then take more memory."""

    def is_in(self, plan: Plan) -> bool:
        """Return whether the plan has this feature."""
        raise NotImplementedError

    def traits(self, plan: Plan) -> Trait:
        """Return the traits that the feature gives the plan."""
        return NO_TRAITS

    def check(self, plan: Plan) -> None:
        """Raise ModelError if the feature does not fit the rest of the plan."""

    def notes(self, plan: Plan) -> Iterable[str]:
        """Return what the user should know, whether the agents are run or a theory is solved."""
        return ()

    def notes_on_agents(self, plan: Plan) -> Iterable[str]:
        """Return what the user should know only before a run of the agents."""
        return ()

    def notes_on_result(self, plan: Plan, values: Mapping[str, Any]) -> Iterable[str]:
        """Return what the user should know of a finished run with these values."""
        return ()

    def idle_keys(self, plan: Plan) -> Iterable[str]:
        """Return the feature's keys that change nothing in this plan."""
        return ()

    def variables(self, plan: Plan) -> Mapping[str, Variable]:
        """Return the variables that the feature adds to a run."""
        return {}

    def snapshot_variables(self, plan: Plan) -> Mapping[str, Variable]:
        """Return the variables that it adds to a run with snapshots."""
        return {}

    def labels(self, plan: Plan) -> Mapping[str, DimensionLabels]:
        """Return the labels of each dimension that its variables bring."""
        return {}

    def results(self, plan: Plan, samples: Mapping[str, np.ndarray]) -> Mapping[str, Any]:
        """Return its series, given the recorded rows of each column of the loop's trace."""
        return {}

    def phases(self, plan: Plan, phases: list[Phase]) -> list[Phase]:
        """Return the games by which a run is measured, given those without the feature."""
        return phases

    def series_width(self, plan: Plan) -> int:
        """Return how many numbers it adds to each recorded sample, beyond a few."""
        return 0

    def bytes_per_agent(self, plan: Plan) -> Mapping[str, int]:
        """Return the memory of the engine's records for it, by record.

        A record that two features share counts once.
        """
        return {}

    def rate_factors(self, plan: Plan) -> Mapping[str, float]:
        """Return the keys by which it speeds up some clocks, each with its largest factor."""
        return {}


ABSENCE_RECORDS = {"absence events": 60}
"""Any feature that takes agents away needs these bytes for each agent."""
