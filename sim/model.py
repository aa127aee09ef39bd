"""A set of parts that fit together."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from sim.clocks.adaptive import Adaptive
from sim.clocks.base import Clock, NextRate
from sim.clocks.waiting import LAWS, Wait
from sim.compiler.arrays import Vector
from sim.compiler.fingerprint import fingerprint
from sim.compiler.jit import kernel
from sim.compiler.sources import is_ours
from sim.errors import ModelError, suggest
from sim.estimators.base import Communicating, Estimate, Estimator, Instant, Update
from sim.estimators.consensus import Consensus
from sim.estimators.neighbourhood import Neighbourhood
from sim.estimators.perfect import Perfect
from sim.faults import Faults, NoFaults, Striking
from sim.games.base import Game, Rest
from sim.games.observing import observed_names
from sim.games.task import TaskGame
from sim.games.trash_collection import TrashCollection
from sim.graphs.base import Graph
from sim.graphs.erdos_renyi import ErdosRenyi
from sim.graphs.links import is_strongly_connected
from sim.inheritance import stale_owner
from sim.leaders.base import Leaders
from sim.leaders.simple import RandomLeaders
from sim.network.network import Network, draw_network, wire_network
from sim.part import Checked, Count
from sim.rules.agent_rule import AgentRule
from sim.rules.base import NoisyRule, Role, Rule
from sim.rules.ruleset import Ruleset, combine
from sim.rules.smith import Smith
from sim.wiring.base import AsDrawn, Wiring


class Model(Checked):
    """Everything that determines a run but the seed. The defaults are the paper's."""

    game: Game = Field(default_factory=TrashCollection)
    rule: Rule = Field(default_factory=Smith)
    rules: dict[str, Rule] = Field(default_factory=dict)
    """Populations with a rule of their own, by name or by number from 1."""
    graph: Graph = Field(default_factory=ErdosRenyi)
    leaders: Leaders = Field(default_factory=RandomLeaders)
    wiring: Wiring = Field(default_factory=AsDrawn)
    faults: Faults = Field(default_factory=NoFaults)
    estimator: Estimator = Field(default_factory=Consensus)
    clock: Clock = Field(default_factory=Adaptive)
    agents: Annotated[int, Field(ge=2, lt=2**31)] = 3000
    horizon: Count = 20_000
    record_every: Count = 10
    tolerance: Annotated[float, Field(ge=1e-13, le=1e-2)] | None = None
    """The ODE solver's relative error in one step, in place of its defaults."""
    snapshots: Annotated[int, Field(ge=0)] = 0
    """At how many ticks each agent's strategy is kept."""
    start: tuple[Annotated[int, Field(ge=0)], ...] | None = None
    """Each agent's first strategy, counted from 0, in place of a deal by `game.x0`."""

    def model_post_init(self, context: Any) -> None:
        rules = [self.rule] * (len(self.rules) < len(self.game.populations.masses)) + [
            *self.rules.values()
        ]
        if all(map(self._needs_no_estimator, rules)):
            vars(self)["estimator"] = Perfect()
        is_finite = "agents" in self.model_fields_set
        is_local = isinstance(self.estimator, Neighbourhood) or any(
            isinstance(one, AgentRule) and one.plays_neighbours for one in rules
        )
        if self.game.counts_agents and is_finite and not is_local:
            vars(self)["game"] = self.game.among(self.population)

    def _needs_no_estimator(self, rule: Rule) -> bool:
        """Whether its agents go by their neighbours alone, whatever the estimator would do."""
        if not isinstance(rule, AgentRule) or not rule.uses_graph or rule.reads("estimate"):
            return False
        # An instant estimator may keep an agent from revising. Ours do so only where ours stay.
        return not isinstance(self.estimator, Instant) or (
            is_ours(rule.choose) and is_ours(self.estimator.estimate)
        )

    @cached_property
    def plays_neighbours(self) -> bool:
        """The well-mixed equilibrium is then no yardstick."""
        return any(rule.plays_neighbours for rule in self.agent_rules)

    def rest(self, game: Game) -> Rest:
        """What runs are measured against, in this phase of the game."""
        rest = game.rest(self.horizon)
        return Rest(rest.q * np.nan, rest.x * np.nan, rest.b) if self.plays_neighbours else rest

    @property
    def uses_graph(self) -> bool:
        is_read = self.estimator.uses_graph or any(rule.uses_graph for rule in self.agent_rules)
        return self.has_leaders or is_read or self.clock.travels_over_graph

    @property
    def has_leaders(self) -> bool:
        """Whether it matters who leads."""
        return self.estimator.communicates or self.leaders.relative_rate != 1

    @property
    def has_faults(self) -> bool:
        """Of a kind that bears on this model."""
        is_felt = self.estimator.communicates or not self.faults.alters_messages
        return isinstance(self.faults, Striking) and is_felt

    @property
    def is_rewired(self) -> bool:
        return self.uses_graph and not isinstance(self.wiring, AsDrawn)

    @property
    def fitted_wiring(self) -> Wiring:
        return self.wiring.fitted_to(
            self.estimator.noise if isinstance(self.estimator, Communicating) else 0.0
        )

    @cached_property
    def assignments(self) -> list[tuple[Rule, Role]]:
        """Each population's rule, fitted to it."""
        count = len(self.game.populations.masses)
        numbers = {str(number + 1): number for number in range(count)}
        known = dict(zip(self.game.population_names or (), range(count), strict=False)) | numbers
        given = [(self.rule, Role(self.game, number)) for number in range(count)]
        for name, rule in self.rules.items():
            if name not in known:
                raise ModelError(f"rules.{name}: no such population. {suggest(name, known)}")
            if given[known[name]][1].key != "rule":
                raise ModelError(
                    f"rules.{name} and {given[known[name]][1].key} are one population."
                )
            given[known[name]] = rule, Role(self.game, known[name], f"rules.{name}")
        return [(rule.fitted_to(role), role) for rule, role in given]

    @property
    def population_rules(self) -> list[Rule]:
        return [rule for rule, _ in self.assignments]

    @property
    def agent_rules(self) -> list[AgentRule]:
        return [rule for rule in self.population_rules if isinstance(rule, AgentRule)]

    @cached_property
    def observed(self) -> tuple[str, ...]:
        return observed_names(self.game)

    @property
    def has_storage(self) -> bool:
        return all(rule.has_storage for rule in self.population_rules)

    def compile_kernels(self) -> None:
        """So that a user's mistakes show before anything runs."""
        self.game.laws()
        self.ruleset()
        kernel(self.clock.next_rate, NextRate, self.clock)
        if self.clock.law not in LAWS:
            kernel(self.clock.wait, Wait, self.clock)
        if isinstance(self.estimator, Instant):
            kernel(self.estimator.estimate, Estimate, self.estimator)
        elif self.estimator.has_table:
            kernel(self.estimator.update, Update, self.estimator)

    def ruleset(self, agents: int = 0) -> Ruleset:
        """With memory for this many agents."""
        paces = np.array(self.clock.relative_rates or [1] * len(self.assignments), float)
        return combine(self.population_rules, self.game.populations, paces, agents)

    @cached_property
    def population(self) -> int:
        """`agents`, unless the graph has a size of its own."""
        return self.graph.size(self.agents)

    def check(self) -> None:
        """Raise ModelError if the parts make no sense together. No graph is drawn."""
        self.game.check()
        self.estimator.check(self.game)
        for rule, role in self.assignments:
            rule.check(role)
            if self.clock.reads_dissipation and not rule.has_storage:
                raise ModelError(
                    f"The {type(self.clock).__name__} clock needs the rule's storage function, and "
                    f"the {type(rule).__name__} rule has none. Use another rule, or "
                    "clock=constant, power_law or steps."
                )
        if (rates := self.clock.relative_rates) is not None and len(rates) != len(self.assignments):
            raise ModelError(
                f"clock.relative_rates={list(rates)} needs one entry for each of the game's "
                f"{len(self.assignments)} populations."
            )
        if self.population < 2:
            raise ModelError(f"The graph has {self.population} nodes; it needs at least 2.")
        self._check_agents()
        self.faults.check(self.game, self.graph, self.agents)
        if not self.uses_graph:
            return
        self.graph.check(self.agents)
        self.leaders.check(self.graph, self.agents)
        if self.is_rewired:
            self._check_wiring()
        if self.estimator.needs_leaders and self.leaders.count(self.population) == 0:
            settings = ", ".join(
                f"leaders.{key}={value}" for key, value in self.leaders if key != "relative_rate"
            )
            raise ModelError(
                f"{settings} gives no leaders among {self.population} agents, and the "
                f"{type(self.estimator).__name__} estimator needs at least 1."
            )

    def _check_wiring(self) -> None:
        wiring, leaders = self.fitted_wiring, self.leaders.count(self.population)
        if self.graph.moves:
            raise ModelError(f"{wiring.name} needs a graph that stands still, and this one moves.")
        if not leaders:
            raise ModelError(f"{wiring.name} needs at least one leader.")
        wiring.check(self.population, self.graph.expected_edges(self.agents), leaders)

    def _check_agents(self) -> None:
        populations, agents, start = self.game.populations, self.population, self.start
        if start is None and not populations.head_counts(agents).all():
            raise ModelError(f"agents={agents} leaves a population of the game empty.")
        if start is not None and (len(start) != agents or max(start) >= self.game.strategies):
            raise ModelError(
                f"start needs a strategy from 0 to {self.game.strategies - 1} for each of the "
                f"{agents} agents. It has {len(start)} entries, up to {max(start, default=0)}."
            )
        if start and len({*populations.of_strategy[list({*start})]}) < len(populations.masses):
            raise ModelError("start leaves a population of the game empty.")
        if self.snapshots == 1 or self.snapshots > self.horizon + 1:
            raise ModelError(
                f"snapshots={self.snapshots} must be 0, or from 2 (the first and the last tick) to "
                f"{self.horizon + 1} (every tick)."
            )

    def initial_shares(self) -> Vector:
        if self.start is None:
            return self.game.initial_shares()
        counts, numbers = (
            np.bincount(self.start, minlength=self.game.strategies),
            self.game.populations.of_strategy,
        )
        return counts * (self.game.populations.masses / np.bincount(numbers, counts))[numbers]

    @property
    def has_memory(self) -> bool:
        return any(rule.memory_in_words for rule in self.population_rules)

    def require_no_memory(self, what: str) -> None:
        for rule in (rule for rule in self.population_rules if rule.memory_in_words):
            raise ModelError(
                f"Under {type(rule).__name__} {rule.memory_in_words}, so it has no {what}."
            )

    def require_mean_field(self, is_informed: bool = False) -> None:
        if self.agent_rules:
            self.require_no_memory("mean field")
        if self.clock.law not in ("exponential", "erlang"):
            raise ModelError(
                f"There is no mean field for the waiting law {self.clock.law}. With many stages, "
                "clock.waiting=erlang comes close to a regular clock."
            )
        if not is_informed and (cause := self.estimator.depends_on()):
            raise ModelError(
                f"The {type(self.estimator).__name__} estimator has no mean field on a network, "
                f"since its estimates depend on {cause}. For the mean field with perfect "
                "information, sweep with mean_field=true, or call mean_field without an estimator."
            )

    def notes(self, on_strength: bool = True) -> list[str]:
        """What the user should know. `on_strength` includes a temperature that swamps payoffs."""
        remarks = (
            note
            for rule, role in self.assignments
            if on_strength or type(rule).notes is not NoisyRule.notes
            for note in rule.notes(role)
        )
        notes = [
            *self.game.reading_notes(),
            *self.graph.notes(self.agents),
            *remarks,
            *self._lapses(),
        ]
        if self.faults.alters_messages and not self.has_faults:
            notes.append(
                f"The faults change nothing, since {type(self.estimator).__name__} sends "
                f"no estimates."
            )
        if not (self.is_rewired or isinstance(self.wiring, AsDrawn)):
            notes.append(f"{self.wiring.name} changes nothing, since this model uses no graph.")
        copies = (rule._only_copies and rule.reads_shares for rule in self.population_rules)
        if isinstance(self.estimator, Neighbourhood) and any(copies) and not self.agent_rules:
            notes.append(
                "Agents estimate payoffs among their neighbours, but copy from the whole "
                "population. To copy a neighbour, use rule=imitate_neighbour."
            )
        if self.tolerance and (isinstance(self.game, TaskGame) or not self.game.q0):
            notes.append("tolerance acts on the mean field alone: agents here need no ODE solver.")
        return list(dict.fromkeys(notes))

    def _lapses(self) -> Iterator[str]:
        """What a subclass has lost by changing a kernel, where that shows in the results."""
        unused = "so each run is measured against the equilibrium nearest to its end"
        stored = "so S is stored as NaN" + ", though the clock still reads it" * (
            self.clock.reads_dissipation
        )
        claims: list[tuple[Any, str, str]] = [(self.game, "equilibrium", unused)]
        claims += [(rule, "storage", stored) for rule in self.population_rules]
        for part, name, effect in claims:
            if parent := stale_owner(type(part), name):
                yield (
                    f"{type(part).__name__} changes a kernel for which {parent.__name__}.{name} "
                    f"was written, {effect}. Define `{name}` in {type(part).__name__} if you "
                    "know it."
                )

    def check_network(self, seeds: Sequence[int]) -> None:
        """Raise ModelError if a trial draw shows that the graph cannot carry the news."""
        if self.uses_graph and not self.graph.cheap_to_check:
            links = self.graph.links(self.agents, seeds[0])
            if not is_strongly_connected(links):
                for seed in seeds:
                    self.network(seed, wired=False)

    def links_digest(self, seed: int) -> str:
        """Of the seed's links, where a stored run's key cannot vouch for them. Otherwise empty."""
        if not (self.uses_graph and self.graph.needs_each_seed_checked()):
            return ""
        return fingerprint(tuple(draw_network(self.graph, self.leaders, self.agents, seed).links))

    def network(self, seed: int, wired: bool = True) -> Network | None:
        """The seed's network, checked. None if nothing is ever sent over it."""
        if not self.uses_graph:
            return None
        network = draw_network(self.graph, self.leaders, self.agents, seed)
        if self.graph.moves:
            return network
        if self.estimator.needs_leaders:
            network.require_everyone_led()
        if self.clock.travels_over_graph:
            _ = network.hops
        if wired and self.is_rewired:
            return wire_network(self.graph, self.leaders, self.fitted_wiring, self.agents, seed)
        return network
