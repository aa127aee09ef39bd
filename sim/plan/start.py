"""Each agent's first strategy, as a list or by the names of the nodes."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from sim.parts.games.base import Game
from sim.parts.games.labels import labels_of
from sim.parts.graphs.base import Graph
from sim.parts.kind import Strategy
from sim.runtime.errors import ModelError, counted, suggest

Start = tuple[Annotated[int, Field(ge=0)], ...] | dict[str, Strategy]
_NAMES_SHOWN = 5


def with_names_as_text(given: Any) -> Any:
    """Turn a mapping, or a list of pairs, into a dict by the nodes' names. Leave the rest alone."""
    # A pandas series that is indexed by text is a mapping too.
    is_labelled = hasattr(given, "to_dict") and given.index.inferred_type == "string"
    if isinstance(given, Mapping) or is_labelled:
        pairs = list(given.items())
    elif isinstance(given, list | tuple) and given and all(map(_is_pair, given)):
        pairs = list(given)
    else:
        return given
    by_name = {str(node): strategy for node, strategy in pairs}
    if len(by_name) < len(pairs):
        raise ModelError("start names one node twice.")
    return dict(sorted(by_name.items()))


def _is_pair(entry: Any) -> bool:
    return isinstance(entry, list | tuple) and len(entry) == 2


def in_the_agents_order(
    start: Mapping[str, int | str], game: Game, graph: Graph, agents: int
) -> tuple[int, ...]:
    """Return each agent's strategy as a number. Every node must be named, and only once."""
    numbers = graph.numbers_of(start, agents, "start")
    names = graph.names(agents)
    times_named = np.bincount(numbers, minlength=len(names))
    if times_named.max() > 1:
        raise ModelError(f"start names the node {names[int(times_named.argmax())]} twice.")
    missing = [names[agent] for agent in np.flatnonzero(times_named == 0).tolist()]
    if missing:
        raise ModelError(
            f"start needs a strategy for every node, and has none for "
            f"{counted(len(missing), 'node')}: {_first_few(missing)}."
        )
    known = labels_of(game)["strategy_name"].tolist()
    strategies = [_number_of(node, strategy, known) for node, strategy in start.items()]
    return tuple(strategies[place] for place in np.argsort(numbers))


def _number_of(node: str, strategy: int | str, known: list[str]) -> int:
    if isinstance(strategy, int):
        return strategy
    if known.count(strategy) != 1:
        raise ModelError(
            f"start gives {node} {strategy!r}, which is not the name of one strategy. "
            f"{suggest(strategy, known)}"
        )
    return known.index(strategy)


def on_the_order(start: Start | None, graph: Graph, agents: int) -> list[str]:
    """Return a note if a list could have been meant in another order than the agents'."""
    if not isinstance(start, tuple) or not graph.is_renumbered(agents):
        return []
    return [
        f"start is read in the order of the nodes' names: {_first_few(graph.names(agents))}. To be "
        "sure who gets what, give it as {node: strategy}."
    ]


def _first_few(names: Any) -> str:
    shown = ", ".join(names[:_NAMES_SHOWN])
    return f"{shown}, ..." if len(names) > _NAMES_SHOWN else shown
