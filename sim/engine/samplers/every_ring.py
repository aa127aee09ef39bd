"""Samplers that skip no ring, and so serve any rule."""

import numpy as np

from sim.compiler.arrays import Vector, Words, signed
from sim.engine.samplers.base import Sampler, SamplerFields
from sim.engine.samplers.neighbourly import Neighbourly
from sim.engine.trouble import BAD_CHOICE
from sim.now.at_ring import AtRing
from sim.streams import next_uniform


class EveryRing(Sampler):
    """A sampler that asks the rule at each ring. A subclass says whose clock rings when."""

    now: AtRing
    paces: Vector
    """Each agent's rate, relative to the clock's."""
    keeps_state_current: bool
    """Whether a rule that chooses can see q or the payoffs."""
    may_decline: bool
    """Whether the estimator can keep an agent from revising, even if the rule reads no estimate."""
    neighbourly: Neighbourly

    def mean_payoff(self) -> float:
        return self.neighbourly.measured(self.switches, self.state.tick)

    def decide(self, agent: int, time: float) -> int:
        """The strategy that an agent whose clock rings ends with."""
        current = signed(self.crowd.strategies[agent])
        protocol, now, state = self.rules.of_strategy[current], self.now, self.state
        if (protocol.reads_estimate or self.may_decline) and not self.beliefs.form(agent, time):
            return current
        if not protocol.chooses:
            return self.draw_target(current, 1.0)
        start, stop = protocol.start, protocol.stop
        if protocol.mutation and self.rng.random() < protocol.mutation:
            return start + int(self.rng.random() * (stop - start))
        if self.keeps_state_current:
            state.reach(time)
        now.t, now.start, now.stop = state.tick + time, start, stop
        chosen = protocol.choose(now, agent, protocol.memories[agent], protocol.params)
        if not start <= chosen < stop:
            state.trouble.chosen = chosen
            state.trouble.fail(BAD_CHOICE, now.t, current)
        return chosen

    def adopt(self, agent: int, time: float, chosen: int) -> None:
        """Give an agent the strategy that it has chosen."""
        current = signed(self.crowd.strategies[agent])
        if chosen != current:
            self.crowd.strategies[agent] = chosen
            self.apply_switch(time, current, chosen)


class RingFields(SamplerFields):
    """The fields that every EveryRing is given."""

    now: AtRing
    paces: Vector
    keeps_state_current: bool
    may_decline: bool
    neighbourly: Neighbourly


class Poisson(EveryRing):
    """For exponential clocks. Together they are one clock, whose rings go to random agents."""

    top_pace: float
    is_level: bool
    """Whether everyone has the top pace."""
    stream: Words

    def play(self, tick: int) -> None:
        schedule, agents, stream = self.schedule, len(self.crowd.strategies), self.stream[0]
        top = self.top_pace * schedule.fastest
        is_even, spacing = self.is_level and not schedule.is_uneven(tick), 1 / (agents * top)
        time, rings = spacing * self.rng.standard_exponential(), 0
        while time < 1:
            stream, u = next_uniform(stream)
            agent = int(u * agents)
            if is_even or self.rng.random() * top < self.paces[agent] * schedule.rate_of(agent):
                self.adopt(agent, time, self.decide(agent, time))
            time, rings = time + spacing * self.rng.standard_exponential(), rings + 1
        self.stream[0], self.candidates = stream, self.candidates + rings


class PoissonFields(RingFields):
    """The fields that every Poisson is given."""

    top_pace: float
    is_level: bool
    stream: Words


def poisson_fields(common: RingFields) -> PoissonFields:
    """Add what follows from the agents' paces, and seed the stream that picks who rings."""
    paces, stream = common["paces"], common["rng"].integers(2**64, size=1, dtype=np.uint64)
    return PoissonFields(**common, top_pace=paces.max(), is_level=not np.ptp(paces), stream=stream)
