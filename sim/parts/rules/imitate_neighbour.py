"""Imitation on a network.

References
----------
G. Szabó and G. Fáth (2007). Evolutionary games on graphs. Physics Reports 446, 97–216.

E. Lieberman, C. Hauert and M. A. Nowak (2005). Evolutionary dynamics on graphs. Nature 433,
312–316.
"""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np

from sim.parts.context.at_ring import AtRing, earnings_of
from sim.parts.context.at_tick import draw_neighbour
from sim.parts.part import NonNegative, Positive
from sim.parts.rules.agent_rule import AgentRule
from sim.parts.rules.fermi import chance_of_copying
from sim.parts.rules.moran import fitness
from sim.runtime.compiler.arrays import Vector, signed, unsigned
from sim.runtime.compiler.helpers import helper, rare_helper

Update = Literal["fermi", "proportional", "death_birth", "best", "birth_death"]
FERMI, PROPORTIONAL, DEATH_BIRTH, BEST, BIRTH_DEATH = range(5)
_UPDATE, _TOTAL, _TEMPERATURE, _SCALE, _SELECTION = range(5)
_ROUNDING = 1e-12


class ImitateNeighbour(AgentRule):
    """Agents play their neighbours on the graph, and copy those who do well.

    With u the payoffs among neighbours, reviser i does as `update` says, and stays if it hears
    nobody. `fermi` draws one j, and copies it with the chance 1 / (1 + exp((uᵢ − uⱼ) /
    temperature)), and `proportional` with the chance scale · [uⱼ − uᵢ]₊. `death_birth` copies one
    drawn in proportion to 1 + selection · uⱼ, and `best` one with the highest u, if that is above
    its own (Szabó and Fáth, 2007).

    Under `birth_death`, each ring draws a parent from all agents in proportion to that fitness. One
    of those who hear it, drawn by weight, takes its strategy (Lieberman, Hauert and Nowak, 2005).

    Parameters
    ----------
    update
        Who copies whom: by `fermi`, `proportional`, `death_birth`, `birth_death` or `best`.
    total
        Whether a payoff is the sum over the neighbours, in place of the mean.
    temperature
        The noise in a choice under `fermi`, in units of payoff.
    scale
        The chance of copying for each unit of gain, under `proportional`.
    selection
        The weight of the payoff in fitness, under `death_birth` and `birth_death`.

    Examples
    --------
    >>> game, rule = popsweep.MatrixGame(A=[[1, 0], [1.3, 0]]), popsweep.ImitateNeighbour()
    >>> model = popsweep.Model(game=game, rule=rule, graph=popsweep.Lattice(), agents=400)
    >>> run = popsweep.simulate(model, clock=popsweep.Constant(), horizon=20)
    """

    update: Update = "fermi"
    total: bool = False
    temperature: Positive = 1.0
    scale: Positive = 0.1
    selection: NonNegative = 0.1

    _only_copies = True

    def parameters(self) -> Sequence[float]:
        kind = get_args(Update).index(self.update)
        return kind, self.total, self.temperature, self.scale, self.selection

    @property
    def sums_payoffs(self) -> bool:
        return self.total

    @property
    def has_births(self) -> bool:
        """Return whether the process is one of births and deaths.

        The sampler then draws parents and heirs, and never calls `choose`.
        """
        return self.update == "birth_death" and self.choose is ImitateNeighbour.choose

    @staticmethod
    def choose(now: AtRing, agent: int, own: Vector, params: Vector) -> int:
        mine = signed(now.strategies[agent])
        if params[_UPDATE] >= DEATH_BIRTH:
            return _draw_outcome(now, agent, params)
        other = draw_neighbour(now, agent)
        if other < 0 or now.strategies[other] == mine:
            return mine
        return signed(now.strategies[other]) if _copies(now, agent, other, params) else mine

    @staticmethod
    def _outcomes(now: AtRing, agent: int, params: Vector, out: Vector) -> None:
        _weigh_outcomes(now, agent, params, out)

    @staticmethod
    def _log_switches(now: AtRing, agent: int, params: Vector, out: Vector) -> None:
        if params[_UPDATE] == FERMI:  # The others' chances cannot underflow.
            _log_fermi_switches(now, agent, params, out)
            return
        if params[_UPDATE] == BIRTH_DEATH:
            _weigh_births(now, agent, params, out)
        else:
            _weigh_outcomes(now, agent, params, out)
        for strategy in range(len(out)):
            out[strategy] = np.log(out[strategy])


@helper
def _payoff(now: AtRing, agent: int, params: Vector) -> float:
    total, weight = earnings_of(now, agent)
    return total if params[_TOTAL] or not weight else total / weight


@helper
def fitness_of(now: AtRing, agent: int, params: Vector) -> float:
    """Return an agent's fitness among its neighbours."""
    return fitness(_payoff(now, agent, params), params[_SELECTION])


@rare_helper
def _weigh_births(now: AtRing, heir: int, params: Vector, out: Vector) -> None:
    """Work out how often the heir is given each strategy, while each agent's clock rings once."""
    links = now.channel.links
    agents = len(now.strategies)
    total = 0.0
    for strategy in range(len(out)):
        out[strategy] = 0.0
    for agent in range(agents):
        total += fitness_of(now, agent, params)
    for link in range(links.first[heir], links.last[heir]):
        parent = signed(links.sources[link])
        heard = 0.0
        for agent in range(agents):
            for other in range(links.first[agent], links.last[agent]):
                if links.sources[other] == parent:
                    heard += now.channel.weight_of(other)
        births = agents * fitness_of(now, parent, params) / total
        out[now.strategies[parent]] += births * now.channel.weight_of(link) / heard


@helper
def _chance(gain: float, params: Vector) -> float:
    if params[_UPDATE] == FERMI:
        return chance_of_copying(gain, params[_TEMPERATURE])
    return min(params[_SCALE] * max(gain, 0.0), 1.0)


@rare_helper
def _copies(now: AtRing, agent: int, other: int, params: Vector) -> bool:
    gain = _payoff(now, other, params) - _payoff(now, agent, params)
    return now.rng.random() < _chance(gain, params)


@rare_helper
def _draw_outcome(now: AtRing, agent: int, params: Vector) -> int:
    chances = now.odds
    chosen = signed(now.strategies[agent])
    _weigh_outcomes(now, agent, params, chances)
    mark = now.rng.random()
    for strategy in range(len(chances)):
        chosen = strategy if mark >= 0 and chances[strategy] > 0 else chosen
        mark -= chances[strategy]
    return chosen


@rare_helper
def _weigh_outcomes(now: AtRing, agent: int, params: Vector, out: Vector) -> None:
    links = now.channel.links
    update = params[_UPDATE]
    mine = now.strategies[agent]
    own = best = _payoff(now, agent, params)
    for strategy in range(len(out)):
        out[strategy] = 0.0
    for link in range(unsigned(links.first[agent]), unsigned(links.last[agent])):
        other = signed(links.sources[link])
        weight = now.channel.weight_of(link)
        if not weight:
            continue
        theirs = now.strategies[other]
        payoff = _payoff(now, other, params)
        if update in (DEATH_BIRTH, BIRTH_DEATH):  # Under both, any neighbour may be copied.
            out[theirs] += weight * fitness(payoff, params[_SELECTION])
        elif update == BEST:
            if _exceeds(payoff, best):
                for strategy in range(len(out)):
                    out[strategy] = 0.0
            best = max(best, payoff)
            if _exceeds(payoff, own) and not _exceeds(best, payoff):
                out[theirs] += weight
        else:
            chance = _chance(payoff - own, params)
            out[theirs] += weight * chance
            out[mine] += weight * (1 - chance)
    total = 0.0
    for strategy in range(len(out)):
        total += out[strategy]
    for strategy in range(len(out)):
        if total:
            out[strategy] /= total
        else:
            out[strategy] = 1.0 if strategy == mine else 0.0


@helper
def _log_fermi_switches(now: AtRing, agent: int, params: Vector, out: Vector) -> None:
    links = now.channel.links
    own = _payoff(now, agent, params)
    heard = 0.0
    for strategy in range(len(out)):
        out[strategy] = -np.inf
    for link in range(links.first[agent], links.last[agent]):
        other = signed(links.sources[link])
        weight = now.channel.weight_of(link)
        if weight:
            loss = (own - _payoff(now, other, params)) / params[_TEMPERATURE]
            theirs = now.strategies[other]
            heard = heard + weight
            out[theirs] = np.logaddexp(out[theirs], np.log(weight) - np.logaddexp(0.0, loss))
    if heard:
        for strategy in range(len(out)):
            out[strategy] -= np.log(heard)


@helper
def _exceeds(payoff: float, other: float) -> bool:
    """Return whether a payoff is higher by more than rounding.

    Sums in another order differ in their last digits.
    """
    return payoff - other > _ROUNDING * (1 + abs(other))
