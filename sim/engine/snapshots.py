"""Each agent's strategy at a few ticks."""

from typing import Any

import numpy as np

from sim.engine.motion import MovingLinks
from sim.engine.play import Play
from sim.network.layout import links_to_draw
from sim.variables import snapshot_times


class Snapshots:
    """Keeps the agents' strategies, and any places, at the plan's snapshot ticks."""

    def __init__(self, play: Play) -> None:
        self._play, self.ticks = (
            play,
            snapshot_times(play.plan.horizon, play.plan.snapshots).tolist(),
        )
        self._strategies = np.empty((len(self.ticks), play.plan.population), np.int16)
        self._taken = 0
        self._places: list[np.ndarray] = []

    def consider(self, following: int) -> None:
        """Take the snapshots that are due before this tick."""
        while self._taken < len(self.ticks) and self.ticks[self._taken] < following:
            self._strategies[self._taken] = self._play.sampler.crowd.strategies
            self._taken += 1
            if isinstance(motion := self._play.motion, MovingLinks) and len(motion.movement.reals):
                self._places.append(motion.movement.reals[:2].T.astype(np.float32))

    def values(self) -> dict[str, Any]:
        """The variables of the snapshots, by name."""
        if not self.ticks:
            return {}
        found = {"agent_strategy": self._strategies, "snapshot_time": np.array(self.ticks, float)}
        if faults := self._play.faults:
            found["agent_struck"] = faults.is_struck
        return found | self._scenery()

    def _scenery(self) -> dict[str, Any]:
        """What it takes to draw the agents on their graph, if they use one."""
        plan, network = self._play.plan, self._play.network
        if network is None:
            return {}
        leaders = {"agent_leads": network.is_leader & plan.has_leaders}
        if width := plan.graph.width(plan.population):
            return leaders | {"lattice_width": float(width)}
        if self._places:
            return leaders | {"agent_track": np.array(self._places)}
        places = network.places.astype(np.float32)
        return leaders | {"agent_place": places, "link_ends": links_to_draw(network.links)}
