"""Birth and death on a graph: a ring changes the strategy of a fit agent's listener."""

import math

import numpy as np

from sim.parts.context.at_ring import AtRing
from sim.parts.context.listeners import Listeners, listeners_of
from sim.parts.rules.imitate_neighbour import fitness_of
from sim.plan.features.births import has_births
from sim.plan.plan import Plan
from sim.runtime.compiler.arrays import Vector, signed
from sim.runtime.compiler.records import Record, virtual


class Births(Record):
    """Draws who takes whose strategy. In this base class nobody does."""

    are_on: bool = False

    @virtual
    def draw_parent(self, changes: int) -> int:
        """Draw an agent in proportion to its fitness, after so many events of absence."""
        return -1

    @virtual
    def draw_heir(self, parent: int) -> int:
        """Return one of its listeners who have not crashed, by weight, or −1 for none."""
        return -1

    @virtual
    def note_change(self, agent: int) -> None:
        """Take note that this agent has switched."""


class ByFitness(Births):
    """Keeps everyone's fitness, and draws a parent by rejection under the highest."""

    now: AtRing
    params: Vector
    listeners: Listeners
    fitness: Vector
    highest: float = 0.0
    lasts: bool
    """Whether a fitness changes within a tick only when somebody nearby switches."""
    as_of: int = -1
    changes: int = 0
    """The tick and the count of absence events at which all were last worked out."""

    def draw_parent(self, changes: int) -> int:
        now = self.now
        agents = len(self.fitness)
        self.listeners.turn_for(now.t)
        if not (self.lasts and self.as_of == math.ceil(now.t) and self.changes == changes):
            self.as_of = math.ceil(now.t)
            self.changes = changes
            self.highest = 0.0
            for agent in range(agents):
                self.appraise(agent)
        parent = int(now.rng.random() * agents)
        while now.rng.random() * self.highest >= self.fitness[parent]:
            parent = int(now.rng.random() * agents)
        return parent

    def note_change(self, agent: int) -> None:
        if self.as_of < 0 or len(self.now.channel.presence.reasons):
            self.as_of = -1  # One who has left may have been the last with any fitness.
            return
        links = self.listeners.links
        hosts = self.listeners.turned
        for place in range(hosts.first[agent] - 1, hosts.last[agent]):
            host = agent if place < hosts.first[agent] else signed(hosts.sources[place])
            self.appraise(host)
            if self.now.groups.are_played:
                for member in links.sources[links.first[host] : links.last[host]]:
                    self.appraise(signed(member))

    @virtual
    def appraise(self, agent: int) -> None:
        """Work out one agent's fitness. Those who are away have none."""
        is_away = self.now.channel.presence.is_away(agent)
        self.fitness[agent] = 0.0 if is_away else fitness_of(self.now, agent, self.params)
        self.highest = max(self.highest, self.fitness[agent])

    def draw_heir(self, parent: int) -> int:
        turned = self.listeners.turned
        presence = self.now.channel.presence
        first = turned.first[parent]
        last = turned.last[parent]
        u = self.now.rng.random()
        if not (len(turned.weights) or presence.crashed):
            return signed(turned.sources[first + int(u * (last - first))]) if last > first else -1
        heir = -1
        total = 0.0
        for link in range(first, last):
            if not presence.has_crashed(turned.sources[link]):
                weight = turned.weights[link] if len(turned.weights) else 1.0
                total += weight
                if self.now.rng.random() * total < weight:
                    heir = signed(turned.sources[link])
        return heir


def start_births(plan: Plan, now: AtRing) -> Births:
    """Return the form that the plan needs."""
    if not has_births(plan):
        return Births()
    return ByFitness(
        are_on=True,
        now=now,
        params=plan.population_rules[0].packed_parameters(),
        listeners=listeners_of(now.channel.links, plan.graph.moves),
        fitness=np.zeros(plan.n_agents),
        lasts=plan.game.is_static,
    )
