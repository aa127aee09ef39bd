"""A set of parts that fit together."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, NamedTuple

from pydantic import Field, ValidationInfo, field_validator

from sim.clocks.adaptive import Adaptive
from sim.clocks.base import Clock, NextRate
from sim.compiler.jit import kernel
from sim.errors import ModelError
from sim.estimators.base import Estimator, Update
from sim.estimators.consensus import Consensus
from sim.games.base import Game, Payoff, WorkRate
from sim.games.trash_collection import TrashCollection
from sim.graphs.base import Graph
from sim.graphs.erdos_renyi import ErdosRenyi
from sim.graphs.links import is_strongly_connected
from sim.leaders.base import Leaders
from sim.leaders.simple import RandomLeaders
from sim.network.network import Network, draw_network
from sim.part import Checked, Count
from sim.rules.base import Probability, Rule, Storage
from sim.rules.smith import Smith


class Kernels(NamedTuple):
    work_rate: Any
    payoff: Any
    probability: Any
    storage: Any
    next_rate: Any
    update: Any


class Model(Checked):
    """Everything that determines a run but the seed. The defaults are the paper's."""

    game: Game = Field(default_factory=TrashCollection)
    rule: Rule = Field(default_factory=Smith)
    graph: Graph = Field(default_factory=ErdosRenyi)
    leaders: Leaders = Field(default_factory=RandomLeaders)
    estimator: Estimator = Field(default_factory=Consensus)
    clock: Clock = Field(default_factory=Adaptive)
    agents: Annotated[int, Field(ge=2, lt=2**31)] = 3000
    horizon: Count = 20_000
    record_every: Count = 10

    @field_validator("rule")
    @classmethod
    def _fit_to_game(cls, rule: Rule, info: ValidationInfo) -> Rule:
        return rule.fitted_to(info.data["game"]) if "game" in info.data else rule

    @property
    def uses_graph(self) -> bool:
        return self.estimator.communicates or self.clock.travels_over_graph

    @cached_property
    def population(self) -> int:
        """`agents`, unless the graph has a size of its own."""
        return self.graph.size(self.agents)

    def check(self) -> None:
        """Raise ModelError if the parts make no sense together. No graph is drawn."""
        self.game.equilibrium()
        self.rule.check(self.game)
        if self.clock.reads_dissipation and not self.rule.has_storage:
            raise ModelError(
                f"The {type(self.clock).__name__} clock needs the rule's storage function, and "
                f"the {type(self.rule).__name__} rule has none. Use another rule, or "
                "clock=constant, power_law or steps."
            )
        if self.population < 2:
            raise ModelError(f"The graph has {self.population} nodes; it needs at least 2.")
        if not self.uses_graph:
            return
        self.graph.check(self.agents)
        self.leaders.check(self.graph, self.agents)
        if self.estimator.needs_leaders and self.leaders.count(self.population) == 0:
            settings = ", ".join(f"leaders.{key}={value}" for key, value in self.leaders)
            raise ModelError(
                f"{settings} gives no leaders among {self.population} agents, and the "
                f"{type(self.estimator).__name__} estimator needs at least 1."
            )

    def notes(self) -> list[str]:
        return [*self.graph.notes(), *self.rule.notes(self.game)]

    def check_network(self, seeds: Sequence[int]) -> None:
        """Raise ModelError if a trial draw shows that the graph cannot carry the news."""
        if self.uses_graph and not self.graph.cheap_to_check:
            links = self.graph.links(self.agents, seeds[0])
            if not is_strongly_connected(links):
                for seed in seeds:
                    self.network(seed)

    def network(self, seed: int) -> Network | None:
        """The seed's network, checked. None if nothing is ever sent over it."""
        if not self.uses_graph:
            return None
        network = draw_network(self.graph, self.leaders, self.agents, seed)
        if self.estimator.needs_leaders:
            network.require_everyone_led()
        if self.clock.travels_over_graph:
            _ = network.hops
        return network

    def kernels(self) -> Kernels:
        return Kernels(
            kernel(self.game.work_rate, WorkRate),
            kernel(self.game.payoff, Payoff),
            kernel(self.rule.probability, Probability),
            kernel(self.rule.storage, Storage),
            kernel(self.clock.next_rate, NextRate),
            kernel(self.estimator.update, Update),
        )
