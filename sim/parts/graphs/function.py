"""Any function that returns a networkx graph."""

import inspect
import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field, field_validator

from sim.parts.graphs.base import Graph
from sim.parts.graphs.links import Links, from_networkx, leaders_of, nodes_in_order, weights_of
from sim.parts.part import read_fraction
from sim.runtime.errors import ModelError
from sim.runtime.fingerprint.digests import code_digest, fingerprint, passing_name, remembered
from sim.runtime.notes import say_once
from sim.runtime.streams import Stream

_LARGEST_TRIAL = 3000
_MOST_NODES = 2**31


class GraphFunction(Graph):
    """The networkx graph that a function returns. Its nodes are the agents.

    If the function takes them, it gets `n`, the number of agents asked for, and a `seed`.

    Parameters
    ----------
    function
        One of networkx's generators, or your own.
    arguments
        Its other arguments, by name.
    weights
        Whether to use the edges' attribute `weight`.

    Examples
    --------
    >>> import networkx
    >>> graph = popsweep.GraphFunction(function=networkx.wheel_graph)
    >>> popsweep.design_network(graph=graph, agents=10).number_of_edges()
    36
    """

    function: Callable[..., Any]
    arguments: dict[str, Any] = Field(default_factory=dict)
    weights: bool = False

    @field_validator("arguments")
    @classmethod
    def _with_fractions(cls, arguments: dict[str, Any]) -> dict[str, Any]:
        return {name: read_fraction(value) for name, value in arguments.items()}

    def _contents(self) -> Iterable[Any]:
        return (
            self.function,
            self.weights,
            *(one for pair in sorted(self.arguments.items()) for one in pair),
        )

    @property
    def _is_keyed_by_output(self) -> bool:
        """Return whether runs are keyed by the graph that the function gives.

        A user's function may read anything, so it is called anew for every call of ours.
        """
        return not is_from_networkx(self.function)

    def identity(self, agents: int) -> str:
        """Return its code, which tells cells apart, and its graph on a trial seed."""
        return _identity(self, agents)

    def needs_each_seed_checked(self) -> bool:
        return self.is_random and self._is_keyed_by_output

    @property
    def function_name(self) -> str:
        """Return the function's name, for messages."""
        plain = _unwrapped(self.function)
        return getattr(plain, "__name__", type(plain).__name__)

    def _takes(self, name: str) -> bool:
        given = {*self.arguments, *getattr(self.function, "keywords", ())}
        return name in inspect.signature(self.function).parameters and name not in given

    def call(self, agents: int, rng: np.random.Generator) -> Any:
        """Call the function, and return its graph."""
        import networkx

        offered = {"n": agents, "seed": int(rng.integers(2**32))}
        arguments = {key: value for key, value in offered.items() if self._takes(key)}
        arguments |= self.arguments
        try:
            graph = self.function(**arguments)
        except (TypeError, networkx.NetworkXException) as error:
            raise ModelError(f"The graph function failed on {arguments}: {error}") from error
        if not isinstance(graph, networkx.Graph):
            raise ModelError(f"The graph function returned {type(graph).__name__}, not a graph.")
        return graph

    @property
    def is_random(self) -> bool:
        return self._takes("seed")

    def forecast(self, agents: int) -> tuple[float, float]:
        """Return the numbers of nodes and directed edges, without making the graph."""
        return _extrapolate(self, agents)

    def remark(self, agents: int) -> str:
        """Return the advice on a generator whose `n` is not its number of nodes."""
        n = self.arguments.get("n", agents)
        (nodes, _) = self.forecast(agents)
        if not isinstance(n, int) or nodes <= 4 * max(n, agents):
            return ""
        name = self.function_name
        return f"For {name}, n={n} is not the number of nodes. Give a small one, as in +graph.n=5"

    def size(self, agents: int) -> int:
        if self.forecast(agents)[0] >= _MOST_NODES:
            raise ModelError(f"The graph would have billions of nodes. {self.remark(agents)}")
        return len(_sample(self, agents).names)

    def names(self, agents: int) -> Sequence[str]:
        return _sample(self, agents).names

    def notes(self, agents: int = 0) -> Sequence[str]:
        is_ignored = not self.weights and _sample(self, agents).is_weighted
        if not is_ignored:
            return []
        return ["The graph's weights are ignored (graph.weights=true uses them)."]

    def marked_leaders(self, agents: int) -> Sequence[str]:
        return _sample(self, agents).leaders

    def expected_edges(self, agents: int) -> float:
        return _sample(self, agents).edges

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        graph = self.call(agents, rng)
        if len(graph) != self.size(agents):
            raise ModelError("The graph function must return as many nodes for every seed.")
        return from_networkx(graph, self.weights)


class _Sample(NamedTuple):
    names: list[str]
    edges: float
    is_weighted: bool
    leaders: list[str]
    digest: str


@remembered(16)
def _identity(graph: GraphFunction, agents: int) -> str:
    digest = _sample(graph, agents).digest
    if _draw_sample(graph, agents).digest == digest:
        return code_digest(graph) + digest
    say_once(
        f"Note: {graph.function_name} gives another graph at each call, so its runs cannot be "
        "repeated and are never reused. Let it take `seed`, and draw from that alone."
    )
    return passing_name() + code_digest(graph)


def _draw_sample(graph: GraphFunction, agents: int) -> _Sample:
    sample = graph.call(agents, Stream.GRAPH.generator(0))
    names = list(map(str, nodes_in_order(sample)))
    is_weighted = any(w != 1 for w in weights_of(sample))
    leaders = leaders_of(sample)
    links = from_networkx(sample, graph.weights)
    digest = fingerprint((tuple(links), repr((names, leaders))))
    return _Sample(names, 2.0 * sample.number_of_edges(), is_weighted, leaders, digest)


_sample = remembered(16)(_draw_sample)


@remembered(16)
def _extrapolate(graph: GraphFunction, agents: int) -> tuple[float, float]:
    """Try a networkx generator on small n, which for some is a dimension or a generation."""
    wanted = agents if graph._takes("n") else graph.arguments.get("n")
    if type(wanted) is not int or not is_from_networkx(graph.function):
        return agents, 20.0 * agents
    trials: list[tuple[int, int, int]] = []
    n = 2
    while n <= min(wanted, _LARGEST_TRIAL) and not (trials and trials[-1][2] > _LARGEST_TRIAL):
        small = graph.model_copy(update={"arguments": graph.arguments | {"n": n}})
        with suppress(Exception):  # Many generators fail below some size.
            made = small.call(n, Stream.GRAPH.generator(0))
            trials.append((n, len(made) + 1, 2 * made.number_of_edges() + 1))
        n += 1 + n // 4
    if len(trials) < 3:
        return wanted, 20.0 * wanted
    (n0, *before) = trials[-3]
    (n1, *last) = trials[-1]
    sizes = []
    for earlier, later in zip(before, last, strict=True):
        growth = math.log(later / earlier)
        is_exponential = growth / math.log(n1 / n0) > 4.5
        steps = (wanted - n1) / (n1 - n0) if is_exponential else math.log(wanted / n1, n1 / n0)
        sizes.append(later * math.exp(min(growth * steps, 200)))
    return sizes[0], sizes[1]


def _unwrapped(function: Any) -> Any:
    return _unwrapped(function.func) if isinstance(function, partial) else function


def is_from_networkx(function: object) -> bool:
    """Return whether the function is one of networkx's."""
    return (getattr(_unwrapped(function), "__module__", None) or "").startswith("networkx.")
