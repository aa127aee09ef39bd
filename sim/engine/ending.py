"""Notice when nobody can ever switch again, so that no more rings need be played."""

from typing import Any

from sim.compiler.arrays import Vector
from sim.compiler.jit import kernel
from sim.compiler.records import Record, virtual
from sim.engine.crowd import Crowd
from sim.engine.states.base import GameState
from sim.estimators.base import Instant
from sim.now.at_ring import AtRing
from sim.plan import Plan
from sim.rules.agent_rule import Outcomes
from sim.rules.ruleset import Ruleset


class Ending(Record):
    """This one never comes."""

    is_over: bool = False
    switches: int = 0
    rings: int = 0
    idle: int = 0
    """The counts at the last switch, and the ticks since."""

    def consider(self, switches: int, rings: int) -> None:
        """It is looked for ever more rarely while nobody switches."""
        if switches != self.switches:
            self.switches, self.rings, self.idle = switches, rings, 0
            return
        self.idle += 1
        if not (self.idle & (self.idle - 1) or self.is_over):
            self.is_over = self.has_come(rings - self.rings)

    @virtual
    def has_come(self, idle_rings: int) -> bool:
        return False


class Absorption(Ending):
    """Each population copies and is of one mind, or knows the payoffs and would not move."""

    rules: Ruleset
    crowd: Crowd
    state: GameState
    knows_lasting_payoffs: bool
    row: Vector

    def has_come(self, idle_rings: int) -> bool:
        crowd, p = self.crowd, self.state.payoffs
        for strategy in range(len(p)):
            protocol, players = self.rules.of_strategy[strategy], crowd.counts[strategy]
            if not players or (protocol.only_copies and players == crowd.peers[strategy]):
                continue
            if (
                not self.knows_lasting_payoffs
                or protocol.chances(strategy, p, p, crowd.within, 0.0, self.row)[0]
            ):
                return False
        return True


class Stalemate(Ending):
    """On a graph that stands still, every agent is sure to keep its strategy."""

    outcomes: Outcomes
    params: Vector
    now: AtRing
    row: Vector

    def has_come(self, idle_rings: int) -> bool:
        strategies, row = self.now.strategies, self.row
        if 0 < idle_rings < len(strategies):  # A look costs as much.
            return False
        for agent in range(len(strategies)):
            self.outcomes(self.now, agent, self.params, row)
            for strategy in range(len(row)):
                if row[strategy] and strategy != strategies[agent]:
                    return False
        return True


def start_ending(plan: Plan, sampler: Any) -> Ending:
    rules, is_static = plan.population_rules, plan.game.is_static
    if isinstance(plan.estimator, Instant) or any(rule.added_mutation for rule in rules):
        return Ending()  # The error of an instant estimator is measured at the rings.
    for rule in plan.agent_rules:
        if (
            rule._outcomes
            and is_static
            and not (plan.graph.moves or sampler.now.channel.is_complete)
        ):
            outcomes, params = kernel(rule._outcomes, Outcomes, rule), rule.packed_parameters()
            return Stalemate(outcomes=outcomes, params=params, now=sampler.now, row=sampler.row)
    knows = is_static and not (plan.has_memory or plan.estimator.has_table)
    if not (knows or all(rule.only_copies for rule in rules)):
        return Ending()
    parts = {name: getattr(sampler, name) for name in ("rules", "crowd", "state", "row")}
    return Absorption(**parts, knows_lasting_payoffs=knows)
