"""What every way of playing the revisions has in common."""

import numpy as np

from sim.compiler.arrays import Vector
from sim.compiler.helpers import helper
from sim.compiler.records import Record, virtual
from sim.engine.beliefs.base import Beliefs
from sim.engine.crowd import Crowd
from sim.engine.schedule import Schedule
from sim.engine.states.base import GameState
from sim.errors import PartError
from sim.rules.ruleset import Ruleset

_ROUNDING = 1e-9


class Sampler(Record):
    rules: Ruleset
    crowd: Crowd
    state: GameState
    beliefs: Beliefs
    schedule: Schedule
    rng: np.random.Generator
    row: Vector
    """Room for one reviser's chances."""
    candidates: int = 0
    switches: int = 0
    rescaled: int = 0
    is_stale: bool = True
    """The game or a rule has changed, so any bounds that are kept no longer hold."""

    @virtual
    def play(self, tick: int) -> None:
        """All revisions after `tick`, up to and including the next."""
        raise NotImplementedError

    @virtual
    def mean_payoff(self) -> float:
        """Among neighbours, if that is where agents play."""
        return np.nan

    def draw_target(self, current: int, bound: float) -> int:
        """What a reviser ends with, given that it was drawn at this bound on its chances."""
        protocol, p, chances = self.rules.of_strategy[current], self.beliefs.estimate, self.row
        total, rescaled = protocol.chances(current, p, p, self.crowd.within, 0.0, chances)
        require_within(total, bound)
        self.rescaled += rescaled
        mark = self.rng.random() * bound
        for target in range(protocol.start, protocol.stop):
            mark -= chances[np.uint64(target)]
            if mark < 0:
                return target
        return current

    def apply_switch(self, time: float, left: int, joined: int) -> None:
        self.crowd.move_one(left, joined)
        self.state.note_switch(time, left, joined)
        self.switches += 1


@helper
def require_within(chance: float, bound: float) -> None:
    if chance > bound + _ROUNDING:
        raise PartError(
            "rule",
            "a thinning bound was exceeded, so `probability` is not monotone, or reads the shares, "
            "against what the rule declares",
        )
