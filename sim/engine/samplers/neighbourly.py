"""The mean payoff of agents who play their neighbours."""

import numpy as np

from sim.parts.context.at_ring import AtRing, earnings_of
from sim.plan.plan import Plan
from sim.runtime.compiler.records import Record, virtual


class Neighbourly(Record):
    """Measures the mean payoff among neighbours.

    In this base class agents play none, so it is NaN.
    """

    @virtual
    def measured(self, switches: int, tick: int) -> float:
        """Return the mean payoff at this tick, after this many switches in all."""
        return np.nan


class AmongNeighbours(Neighbourly):
    """The mean payoff, which is worked out anew only if it may have changed."""

    now: AtRing
    sums: bool
    """Whether an agent's payoff is the sum over its neighbours, in place of the mean."""
    lasts: bool
    """Whether payoffs change only when somebody switches."""
    switches: int = -1
    mean: float = 0.0

    def measured(self, switches: int, tick: int) -> float:
        now = self.now
        total = 0.0
        present = 0
        if switches != self.switches or not self.lasts:
            now.t = tick
            for agent in range(len(now.strategies)):
                if now.channel.presence.is_away(agent):
                    continue
                earned, weight = earnings_of(now, agent)
                earned -= weight * now.incentive[now.strategies[agent]]
                total += earned if self.sums or not weight else earned / weight
                present += 1
            self.switches = switches
            self.mean = total / max(present, 1)
        return self.mean


def start_neighbourly(plan: Plan, now: AtRing) -> Neighbourly:
    """Return the form that the plan needs."""
    if not plan.plays_neighbours:
        return Neighbourly()
    lasts = plan.game.is_static and not plan.graph.moves
    sums = next(rule for rule in plan.agent_rules if rule.plays_neighbours).sums_payoffs
    return AmongNeighbours(now=now, sums=sums, lasts=lasts)
