"""What the loop and the samplers ask of the agents' estimates."""

from typing import ClassVar, TypedDict

import numpy as np

from sim.runtime.compiler.arrays import Table, Vector
from sim.runtime.compiler.records import Record, virtual

GROUPS = 2
"""Followers, then leaders. Their estimates differ, so each group gets its own box."""


class Beliefs(Record):
    """What each agent takes the payoffs to be.

    A subclass must write `form`, and may write `bound` and `communicate`.
    """

    path: ClassVar[str]
    """The name under which a run reports this form."""

    boxes: ClassVar[int] = 1
    """The number of groups for which `low` and `high` differ."""

    estimate: Vector
    """The estimate that was last formed, and NaN until one is."""
    low: Table
    high: Table
    """Each group has a row of bounds on its members' estimates."""
    moves_with_switches: bool = False
    """Whether estimates can change between ticks."""

    @virtual
    def form(self, agent: int, time: float, start: int, stop: int) -> bool:
        """Fill in at least `estimate[start:stop]` for a reviser. On False it does not revise."""
        raise NotImplementedError

    @virtual
    def bound(self, span: float) -> bool:
        """Make `low` and `high` hold for the rest of the tick, if that can be done.

        Where estimates move with switches, they hold for `span` ticks or until the next switch.
        """
        return True

    @virtual
    def communicate(self, tick: int) -> float:
        """Pass the tick's messages. Return the root mean square of the agents' errors."""
        return 0.0


class BeliefFields(TypedDict):
    """The fields that every Beliefs is given."""

    estimate: Vector
    low: Table
    high: Table


def belief_fields(strategies: int) -> BeliefFields:
    """Return the fields as they are before any estimate is formed."""
    low, high = np.zeros((2, GROUPS, strategies))
    return BeliefFields(estimate=np.full(strategies, np.nan), low=low, high=high)
