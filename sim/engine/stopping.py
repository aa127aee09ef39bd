"""Notice when nobody can ever switch again, so that no more rings need be played."""

import numpy as np

from sim.engine.absence_events import AbsenceEvents
from sim.engine.agent_state import AgentState
from sim.engine.samplers.base import Sampler
from sim.engine.samplers.every_ring import EveryRing
from sim.engine.states.base import GameState
from sim.parts.context.at_ring import AtRing
from sim.parts.estimators.base import Instant
from sim.parts.rules.agent_rule import Outcomes
from sim.parts.rules.ruleset import Ruleset
from sim.plan.plan import Plan
from sim.plan.support import has_absences, has_any
from sim.plan.traits import Trait
from sim.runtime.compiler.arrays import Vector
from sim.runtime.compiler.jit import kernel
from sim.runtime.compiler.records import Record, virtual


class StopCondition(Record):
    """Tells when nobody can switch any more. In this base class, that never happens."""

    is_met: bool = False
    keeps_clocks_running: bool = False
    """Whether rings are still played at rest, so that a later incentive meets their true phase."""
    switches: int = 0
    rings: int = 0
    idle: int = 0
    """The switches and rings so far at the last switch, and the ticks since."""

    def consider(self, switches: int, rings: int) -> None:
        """Test the condition after 1, 2, 4, ... ticks without a switch."""
        if switches != self.switches:
            self.switches = switches
            self.rings = rings
            self.idle = 0
            return
        self.idle += 1
        is_power_of_two = self.idle & (self.idle - 1) == 0
        if is_power_of_two and not self.is_met:
            self.is_met = self.has_come(rings - self.rings)

    @virtual
    def has_come(self, idle_rings: int) -> bool:
        """Whether the condition holds, after so many rings without a switch."""
        return False


class Absorption(StopCondition):
    """Met when each population only copies and is of one mind, or knows the payoffs and rests."""

    rules: Ruleset
    agent_state: AgentState
    state: GameState
    absences: AbsenceEvents
    knows_lasting_payoffs: bool
    row: Vector

    def has_come(self, idle_rings: int) -> bool:
        agent_state = self.agent_state
        p = self.state.payoffs
        if self.absences.due < np.inf:
            return False
        counts = agent_state.kind_counts if len(agent_state.kinds) else agent_state.counts
        for place in range(len(counts)):
            protocol = self.rules.of_strategy[place]
            strategy = place % len(p)
            is_of_one_mind = agent_state.within[strategy] == 1
            if not (counts[place] and protocol.pace) or (protocol.only_copies and is_of_one_mind):
                continue
            if (
                not self.knows_lasting_payoffs
                or protocol.chances(strategy, p, p, agent_state.within, 0.0, self.row)[0]
            ):
                return False
        return True


class FrozenProfile(StopCondition):
    """Met when, on a graph that stands still, every agent is sure to keep its strategy."""

    outcomes: Outcomes
    params: Vector
    now: AtRing
    row: Vector

    def has_come(self, idle_rings: int) -> bool:
        strategies = self.now.strategies
        row = self.row
        if 0 < idle_rings < len(strategies):  # Looking would cost more than those rings did.
            return False
        for agent in range(len(strategies)):
            self.outcomes(self.now, agent, self.params, row)
            for strategy in range(len(row)):
                if row[strategy] and strategy != strategies[agent]:
                    return False
        return True


def start_stop_condition(plan: Plan, sampler: Sampler) -> StopCondition:
    """The strongest condition that is known to hold for the plan's rules."""
    rules = plan.all_rules
    is_static = plan.game.is_static
    if isinstance(plan.estimator, Instant) or any(rule.added_mutation for rule in rules):
        return StopCondition()  # The error of an instant estimator is measured at the rings.
    if plan.clock.heeds:
        return StopCondition()  # The rings that are heeded must still be counted.
    for rule in plan.agent_rules:
        assert isinstance(sampler, EveryRing)
        is_sparse = not (plan.graph.moves or sampler.now.channel.is_complete)
        if (
            rule._outcomes
            and is_static
            and is_sparse
            and len(rules) == 1
            and not has_absences(plan)
        ):
            outcomes = kernel(rule._outcomes, Outcomes, rule)
            params = rule.packed_parameters()
            return FrozenProfile(outcomes=outcomes, params=params, now=sampler.now, row=sampler.row)
    knows = is_static and not (
        has_any(plan, Trait.SELF_TIMED | Trait.SHARED_MEMORY | Trait.AGENT_RULE)
        or plan.estimator.has_table
    )
    if not (knows or all(rule.only_copies for rule in rules)):
        return StopCondition()
    return Absorption(
        rules=sampler.rules,
        agent_state=sampler.agent_state,
        state=sampler.state,
        absences=sampler.absences,
        knows_lasting_payoffs=knows,
        row=sampler.row,
    )
