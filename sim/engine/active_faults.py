"""Faults in play: whom they strike on one seed, and the change when they begin."""

from dataclasses import dataclass

import numpy as np

from sim.engine.agent_state import AgentState
from sim.engine.beliefs.tables import EstimatorInputs
from sim.engine.fault_window import FaultWindow, reachable
from sim.engine.motion import Motion, MovingLinks
from sim.engine.samplers.base import Sampler
from sim.parts.faults import Crashed, Striking
from sim.parts.graphs.links import hops_from, link_ends, only
from sim.parts.network.network import Network
from sim.plan.features.faults import has_faults
from sim.plan.plan import Plan
from sim.runtime.compiler.arrays import Flags, Vector
from sim.runtime.streams import Stream


@dataclass(frozen=True)
class ActiveFaults:
    """The model's faults on one seed."""

    plan: Plan
    network: Network | None
    is_struck: Flags
    rng: np.random.Generator
    fault_window: FaultWindow

    @property
    def changes(self) -> tuple[int, int]:
        """Return the ticks before whose revisions Python starts and ends the faults."""
        start = self.fault_window.start
        if self.plan.faults.stops_revisions:
            start += 1  # Clocks stop after the tick `start`, where messages change at it.
        return start, self.fault_window.stop

    def change_before(self, tick: int, sampler: Sampler, motion: Motion) -> None:
        """Stop the clocks of those who are struck, or measure the lag from the leaders left."""
        if self.plan.faults.stops_revisions:
            sampler.schedule.is_stopped = self.is_struck
        elif self.network and isinstance(motion, MovingLinks):
            is_down = self.is_struck & self.fault_window.is_on(tick)
            motion.follow(self.network.is_leader & ~is_down, tick <= 1)

    def describe(self, horizon: int) -> dict[str, float]:
        """Return how many are struck, and how many cut off.

        On a moving graph, `unreached` tells that.
        """
        plan = self.plan
        network = self.network
        is_struck = self.is_struck
        found = {"struck": float(is_struck.sum()), "cut_off": np.nan}
        if not (network and plan.faults.alters_messages) or plan.graph.moves:
            return found
        links = network.links
        is_mute = is_struck & (plan.faults.crashes | ~network.is_leader)
        if is_mute.any() and not links.is_complete:  # Liars and the crashed pass nothing on.
            links = only(links, ~is_mute[link_ends(links)[1]])
        is_cut = hops_from(links, network.is_leader & ~is_struck) < 0
        is_cut &= (network.distances >= 0) & ~is_mute & (self.fault_window.start <= horizon)
        return found | {"cut_off": float(is_cut.sum())}


def start_faults(plan: Plan, network: Network | None, seed: int) -> ActiveFaults | None:
    """Draw who is struck. None if no faults bear on the model."""
    faults = plan.faults
    rng = Stream.FAULTS.generator(seed)
    if not (has_faults(plan) and isinstance(faults, Striking)):
        return None
    is_leader = network.is_leader if network else np.zeros(plan.n_agents, bool)
    is_struck = faults.strike(plan.graph, is_leader, rng)
    stop = faults.stop if isinstance(faults, Crashed) else None
    fault_window = FaultWindow(
        is_struck=is_struck, start=reachable(faults.start), stop=reachable(stop)
    )
    return ActiveFaults(plan, network, is_struck, rng, fault_window)


def estimator_inputs(
    p: Vector, agent_state: AgentState, rng: np.random.Generator, faults: ActiveFaults | None
) -> EstimatorInputs:
    """Return what the estimates of a run with these faults are about."""
    inputs = EstimatorInputs(p, agent_state.strategies, rng)
    if not faults:
        return inputs
    return inputs._replace(fault_window=faults.fault_window, faults_rng=faults.rng)
