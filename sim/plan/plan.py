"""What follows from a model's parts, worked out once for all of its seeds."""

import copy
import math
from typing import Any, NamedTuple

import numpy as np

from sim.parts.clocks.base import Clock
from sim.parts.estimators.base import Communicating, Instant
from sim.parts.estimators.neighbourhood import Neighbourhood
from sim.parts.estimators.perfect import Perfect
from sim.parts.estimators.sample import MOST_OUTCOMES, Sample
from sim.parts.faults import Crashed, Striking
from sim.parts.games.base import Game, Rest
from sim.parts.games.observing import observed_names
from sim.parts.rules.agent_rule import AgentRule
from sim.parts.rules.base import Role, Rule, Spreads
from sim.parts.rules.imitate_neighbour import ImitateNeighbour
from sim.parts.rules.ruleset import Ruleset, combine
from sim.parts.wiring.base import AsDrawn, Wiring
from sim.parts.kind import Kind, members_of_kinds, with_the_others
from sim.plan.model import Model
from sim.plan.start import in_the_agents_order
from sim.parts.travel import travel_times
from sim.runtime.compiler.arrays import Table, Vector
from sim.runtime.errors import ModelError, counted, suggest
from sim.runtime.fingerprint.sources import is_ours
from sim.runtime.locking import cached_property


class Phase(NamedTuple):
    """The game in force from a tick on, among the agents who have not crashed."""

    tick: int
    game: Game
    is_overloaded: bool
    """Whether those are too few for any equilibrium, so that the game is that of all the agents."""


class Plan:
    """A model with the facts that follow from its parts. It never changes, and serves every seed.

    `model` is the one that was `given`, with any defaults that suit its game.
    It has that model's fields, but `game` is fitted to the number of agents, and `estimator` is
    `Perfect` if no rule would read an estimate. Unless `is_finite`, the game is that of an
    infinite population.
    """

    def __init__(self, model: Model, is_finite: bool = True) -> None:
        self.model = model
        self.game = model.game
        self.estimator = model.estimator
        self.graph = model.graph
        self.leaders = model.leaders
        self.wiring = model.wiring
        self.faults = model.faults
        self.agents = model.agents
        self.horizon = model.horizon
        self.record_every = model.record_every
        self.tolerance = model.tolerance
        self.snapshots = model.snapshots
        self.kinds: dict[str, Kind] = with_the_others(model.kinds) if model.kinds else {}
        """Empty, or else the agents who are as the model says and then its kinds."""
        self._given_rules = _rule_of_each_population(model)
        rules = [rule for rule, _ in self._given_rules]
        rules += [kind.rule for kind in self.kinds.values() if kind.rule]
        if all(map(self._needs_no_estimator, rules)) and not model.clock.reads("estimate"):
            self.estimator = Perfect()
        self.is_local = isinstance(self.estimator, Neighbourhood) or any(
            isinstance(rule, AgentRule) and rule.plays_neighbours for rule in rules
        )
        """Whether agents play those whom they hear."""
        self.is_finite = is_finite and not self.is_local
        if self.is_finite and self.game.counts_agents:
            self.game = self.game.among(self.n_agents)

    def changed(self, **changes: Any) -> "Plan":
        """The plan of the model with these changes."""
        return Plan(self.model.replace(**changes), self.is_finite)

    def in_the_limit(self) -> "Plan":
        """The plan whose game is that of the mean field."""
        game = self.game.in_the_limit()
        return self if game is self.game else Plan(self.model.replace(game=game), False)

    def until(self, tick: int) -> "Plan":
        """The plan of a run that ends at this tick, which may be 0."""
        shorter = copy.copy(self)
        shorter.horizon = tick
        return shorter

    def in_phase(self, game: Game) -> "Plan":
        """With one phase of the game in place of the whole. The rules stay fitted to the whole."""
        phase = copy.copy(self)
        phase.game = game
        phase.assignments = self.assignments
        phase.phases = [Phase(0, game, False)]
        return phase

    def _needs_no_estimator(self, rule: Rule) -> bool:
        """Whether its agents go by their neighbours alone, whatever the estimator would do."""
        if not isinstance(rule, AgentRule) or not rule.uses_graph or rule.reads("estimate"):
            return False
        # An instant estimator may keep an agent from revising. Ours do so only where ours stay.
        return not isinstance(self.estimator, Instant) or (
            is_ours(rule.choose) and is_ours(self.estimator.estimate)
        )

    @cached_property
    def clock(self) -> Clock:
        """The clock, fitted to the game."""
        return self.model.clock.fitted_to(self.model.game)

    @cached_property
    def plays_neighbours(self) -> bool:
        """Whether payoffs come from neighbours, so that no well-mixed equilibrium applies."""
        return any(rule.plays_neighbours for rule in self.agent_rules)

    def rest(self, game: Game) -> Rest:
        """What runs are measured against, in this phase of the game."""
        rest = game.rest(self.horizon)
        return Rest(rest.q * np.nan, rest.x * np.nan, rest.b) if self.plays_neighbours else rest

    @cached_property
    def uses_graph(self) -> bool:
        """Whether anything is sent over the graph, or read from it."""
        is_read = self.estimator.uses_graph or any(rule.uses_graph for rule in self.agent_rules)
        return self.has_leaders or is_read or self.clock.uses_graph

    @cached_property
    def has_leaders(self) -> bool:
        """Whether it matters who leads."""
        return self.estimator.communicates or self.leaders.relative_rate != 1

    @cached_property
    def has_faults(self) -> bool:
        """Whether there are faults of a kind that bears on this model."""
        is_felt = self.estimator.communicates or not self.faults.alters_messages
        return isinstance(self.faults, Striking) and (is_felt or self.faults.crashes)

    @cached_property
    def travel(self) -> Table:
        """The times by the strategy that is left and the one that is joined, or one for all."""
        return travel_times(self.model.travel, self.game)

    @cached_property
    def has_travel(self) -> bool:
        """Whether some switch takes time."""
        return self.model.travel is not None and bool(self.travel.any())

    @cached_property
    def has_absences(self) -> bool:
        """Whether agents can be away, and so count in no share."""
        return self.has_travel or self.faults.crashes

    @cached_property
    def phases(self) -> list[Phase]:
        """The game by which a run is measured, from each of some ticks on."""
        own = dict(self.game.phases())
        faults = self.faults
        if not (isinstance(faults, Crashed) and (count := faults.count(self.n_agents))):
            return [Phase(tick, game, False) for tick, game in own.items()]
        found = []
        stop = faults.stop or math.inf
        for tick in sorted({*own, faults.start, faults.stop or 0}):
            game = own[max(start for start in own if start <= tick)]
            is_down = faults.start <= tick < stop
            fewer = _among_fewer(game, 1 - count / self.n_agents) if is_down else game
            found.append(Phase(tick, fewer or game, fewer is None))
        return found

    @cached_property
    def is_rewired(self) -> bool:
        """Whether the wiring changes a graph that is used."""
        return self.uses_graph and not isinstance(self.wiring, AsDrawn)

    @cached_property
    def fitted_wiring(self) -> Wiring:
        """The wiring, told of the estimator's noise."""
        return self.wiring.fitted_to(
            self.estimator.noise if isinstance(self.estimator, Communicating) else 0.0
        )

    @cached_property
    def assignments(self) -> list[tuple[Rule, Role]]:
        """Each population's rule, fitted to it. Then the same for each further kind."""

        spreads = Spreads(self.game)

        def fitted(rule: Rule, population: int, key: str) -> tuple[Rule, Role]:
            role = Role(self.game, population, key, spreads)
            return rule.fitted_to(role), role

        usual = [fitted(rule, number, key) for number, (rule, key) in enumerate(self._given_rules)]
        found = list(usual)
        for name, kind in self.model.kinds.items():
            rule = kind.rule
            key = f"kinds.{name}.rule"
            found += [fitted(rule, number, key) for number in range(len(usual))] if rule else usual
        return found

    @cached_property
    def population_rules(self) -> list[Rule]:
        """The model's rule in each population."""
        return [rule for rule, _ in self.assignments[: len(self._given_rules)]]

    @cached_property
    def all_rules(self) -> list[Rule]:
        """Every rule that some agents follow, those of kinds among them."""
        return list({id(rule): rule for rule, _ in self.assignments}.values())

    @cached_property
    def agent_rules(self) -> list[AgentRule]:
        """Those of the rules under which each agent chooses by a kernel of its own."""
        return [rule for rule in self.all_rules if isinstance(rule, AgentRule)]

    @cached_property
    def observed(self) -> tuple[str, ...]:
        """The names of the game's own series."""
        return observed_names(self.game)

    @cached_property
    def has_storage(self) -> bool:
        """Whether every rule has a storage function."""
        return all(rule.has_storage for rule in self.all_rules)

    def ruleset(self, agents: int = 0) -> Ruleset:
        """The rules as the engine takes them, with fresh memory for this many agents."""
        paces = np.array(self.clock.relative_rates or [1] * len(self._given_rules), float)
        kinds = self.kinds.values()
        rules = [rule for rule, _ in self.assignments]
        paces = np.outer([kind.relative_rate for kind in kinds], paces).ravel() if kinds else paces
        return combine(rules, self.game.populations, paces, agents, self.kind_fractions)

    @cached_property
    def kind_fractions(self) -> Vector:
        """The share of each of `kinds`, or a lone 1."""
        return np.array([kind.fraction for kind in self.kinds.values()] or [1.0])

    @cached_property
    def kind_members(self) -> np.ndarray:
        """For each population, how many of its agents are of each of `kinds`."""
        populations = self.game.populations
        if self.start is None:
            heads = populations.head_counts(self.n_agents)
        else:
            heads = np.bincount(populations.of_strategy[list(self.start)])
        return members_of_kinds(self.kind_fractions, heads, populations)

    @cached_property
    def kind_noises(self) -> Vector:
        """Each kind's noise of measurement. Empty if all measure alike, or nobody does."""
        if not isinstance(self.estimator, Communicating):
            return np.empty(0)
        usual = self.estimator.noise
        noises = [usual if kind.noise is None else kind.noise for kind in self.kinds.values()]
        return np.array(noises if any(noise != usual for noise in noises) else [], float)

    @cached_property
    def n_agents(self) -> int:
        """`agents`, unless the graph has a size of its own."""
        return self.graph.size(self.agents)

    @cached_property
    def start(self) -> tuple[int, ...] | None:
        """Each agent's first strategy, if the model says."""
        given = self.model.start
        if isinstance(given, dict):
            return in_the_agents_order(given, self.game, self.graph, self.agents)
        return given

    def initial_shares(self) -> Vector:
        """The population state at tick 0."""
        if self.start is None:
            return self.game.initial_shares()
        counts = np.bincount(self.start, minlength=self.game.strategies)
        numbers = self.game.populations.of_strategy
        return counts * (self.game.populations.masses / np.bincount(numbers, counts))[numbers]

    @cached_property
    def rule_memory(self) -> int:
        """The most numbers that an agent keeps for its rule."""
        return max((rule.memory(self.game.strategies) for rule in self.agent_rules), default=0)

    @property
    def samples_payoffs(self) -> bool:
        """Whether revisers go by the samples of the estimator `Sample`."""
        return isinstance(self.estimator, Sample) and self.estimator.estimate is Sample.estimate

    @cached_property
    def sample_outcomes(self) -> float:
        """How many estimates a reviser's samples can give. Infinite if it takes none."""
        if not (self.samples_payoffs and isinstance(self.estimator, Sample)):
            return math.inf
        return self.estimator.count_outcomes(self.game, self.has_absences)

    @property
    def is_sampled(self) -> bool:
        """Whether revisers go by samples, of which theory can sum over all."""
        return self.sample_outcomes <= MOST_OUTCOMES

    @cached_property
    def has_births(self) -> bool:
        """Whether a ring makes some agent copy a parent, and not the one who rings revise."""
        return any(
            isinstance(rule, ImitateNeighbour) and rule.has_births for rule in self.all_rules
        )

    @cached_property
    def seeks_equilibria(self) -> bool:
        """Whether an equilibrium near a run's end can be looked for, and tested."""
        return not self.game.populations.are_too_large_to_solve

    @cached_property
    def has_memory(self) -> bool:
        """Whether some agents go by more than the payoffs and the shares."""
        return self.clock.heeds or any(rule.memory_in_words for rule in self.all_rules)


def _among_fewer(game: Game, left: float) -> Game | None:
    """None if that share of the agents has no equilibrium."""
    fewer = game.among_a_share(left)
    try:
        return fewer if left and fewer.rest(0.0) else None
    except ModelError:
        return None


def _rule_of_each_population(model: Model) -> list[tuple[Rule, str]]:
    """Each with the key under which it was given."""
    count = len(model.game.populations.masses)
    if isinstance(model.rule, Rule):
        given = [(model.rule, "rule")] * count
    elif len(model.rule) == count:
        given = [(rule, f"rules.{number}") for number, rule in enumerate(model.rule, start=1)]
    else:
        raise ModelError(
            f"rule lists {counted(len(model.rule), 'rule')}, and the game has "
            f"{counted(count, 'population')}."
        )
    numbers = {str(number + 1): number for number in range(count)}
    known = dict(zip(model.game.population_names or (), range(count), strict=False)) | numbers
    for name, rule in model.rules.items():
        if name not in known:
            raise ModelError(f"rules.{name}: no such population. {suggest(name, known)}")
        earlier = given[known[name]][1]
        if earlier != "rule":
            raise ModelError(f"rules.{name} and {earlier} are one population.")
        given[known[name]] = rule, f"rules.{name}"
    return given
