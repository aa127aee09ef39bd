"""The names, dimensions and meanings of what a run returns."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sim.parts.games.base import Game
from sim.parts.games.hooks import declared_variables
from sim.parts.games.labels import labels_of
from sim.plan.model import Model
from sim.plan.plan import Plan
from sim.runtime.compiler.arrays import Counts
from sim.runtime.errors import ModelError

RUN = "run"
CELL = "cell"
SWEEP = "sweep"
"""The scopes: a variable has a value for each seed of a cell, for each cell, or for neither."""


class Variable(NamedTuple):
    """The declaration of one stored quantity."""

    dims: tuple[str, ...]
    """Its dimensions, without those of its scope."""
    long_name: str
    role: str = ""
    """Tables summarise, and sweeps can rank by, every variable that has one."""
    fill: Any = np.nan
    """What stands where a cell has no value. It also gives the type."""
    goal: str = "minimise"
    """Whether less or more is better, if it has a role."""
    scope: str = ""
    """Its scope, if that is not the scope of what it comes from."""

    @property
    def attributes(self) -> dict[str, str]:
        """What a dataset says of it."""
        about = {"long_name": self.long_name, "role": self.role, "scope": self.scope}
        return {name: text for name, text in about.items() if text}


METRIC = "metric"
NETWORK = "network"
OBSERVED = "observed"


def _metric(long_name: str) -> Variable:
    return Variable((), long_name, METRIC)


COORDINATES = {"time": "time in ticks", "task": "entry of the game state", "strategy": "strategy"}
SHARED_DIMENSIONS = frozenset({"strategy", "task", "link", "end", "axis"})
"""A game's own variables may run along these."""
_RESERVED = (
    "cell seed label config overrides command yardstick key notes error done case runs failed rank "
    "settled unsettled end axis link picture snapshot agent above_best"
)

LABELS = {
    "population": Variable(("strategy",), "the strategy's population, counted from 1"),
    "population_name": Variable(("strategy",), "the population's name"),
    "strategy_name": Variable(("strategy",), "the strategy's name"),
    "task_name": Variable(("task",), "the name of the entry of q"),
}

VARIABLES = {
    "q": Variable(("time", "task"), "game state, or the payoffs where there is none"),
    "p": Variable(("time", "strategy"), "payoffs, where they are not q"),
    "x": Variable(("time", "strategy"), "population state"),
    "b": Variable(("time",), "the game's yardstick"),
    "b_star": Variable(("time",), "the yardstick at the equilibrium in force"),
    "rate": Variable(("time",), "revision rate: the coordinator's, or that of heeded rings"),
    "estimate_error": Variable(("time",), "estimation error, root mean square over agents"),
    "storage": Variable(("time",), "storage function S of the rule"),
    "antistorage": Variable(("time",), "antistorage function L of the game"),
    "dissipation": Variable(("time",), "dissipation: the slope of S along the mean dynamic"),
    "lyapunov": Variable(("time",), "Lyapunov function: rate times S, plus L"),
    "q_star": Variable(("task",), "game state at equilibrium", scope=CELL),
    "x_star": Variable(("strategy",), "population state at equilibrium", scope=CELL),
    "q_tail": Variable(("task",), "mean game state over the last fifth"),
    "x_tail": Variable(("strategy",), "mean population state over the last fifth"),
    "q_nearest": Variable(("task",), "game state at the equilibrium nearest to the tail"),
    "x_nearest": Variable(("strategy",), "population state at the equilibrium nearest to the tail"),
    "cost": _metric("mean excess of the yardstick b over its equilibrium value"),
    "peak": _metric("highest b"),
    "rebound": _metric("largest rise of b above its earlier minimum"),
    "tail": _metric("mean b over the last fifth"),
    "settling_time": _metric("last tick outside the settling band; NaN if never settled"),
    "descent_time": _metric("first tick at which b is halfway to equilibrium"),
    "tail_distance": _metric("largest distance to equilibrium in the last fifth"),
    "tail_amplitude": _metric("half the range of b in the last fifth"),
    "mean_estimate_error": _metric("estimation error, averaged over the run"),
    "switches_per_agent": _metric("strategy switches per agent"),
    "messages": _metric("messages sent over a link, for each agent and tick"),
    "final_rate": _metric("revision rate at the end"),
    "candidates_per_agent": Variable((), "rings per agent that thinning had to examine"),
    "rescaled": Variable((), "revisions whose switching probabilities summed above 1"),
    "edges": Variable((), "directed edges in the graph", NETWORK),
    "mean_lag": Variable((), "followers' mean hitting time of the leaders", NETWORK),
    "least_lag": Variable((), "followers' mean hops from the leaders: a bound on the lag", NETWORK),
    "unreached": Variable((), "agents who never heard from a leader"),
    "spectral_radius": Variable((), "spectral radius of the followers' averaging block", NETWORK),
    "estimator_path": Variable((), "reduced, direct, shared, instant or perfect", fill=""),
}


FAULTS = {
    "struck": Variable((), "agents whom the faults strike"),
    "cut_off": Variable((), "honest agents whom the faults cut off from every leader"),
}

KINDS = {"x_kind": Variable(("time", "kind", "strategy"), "each kind's part of the shares")}
TRAVEL = {"travelling": Variable(("time",), "share of the agents who are under way")}
KIND = "kind of agent"

AMONG_NEIGHBOURS = {
    "mean_payoff": Variable(("time",), "agents' mean payoff among their neighbours", OBSERVED),
    "mean_payoff_mean": Variable((), "mean payoff over the run", METRIC, goal="maximise"),
    "mean_payoff_tail": Variable((), "mean payoff over the last fifth", METRIC, goal="maximise"),
    "mean_payoff_peak": Variable((), "highest mean payoff", METRIC, goal="maximise"),
}

SNAPSHOTS = {
    "agent_strategy": Variable(
        ("snapshot", "agent"), "strategy, counted from 0", fill=np.int16(-1)
    ),
    "clock_memory": Variable(("snapshot", "agent", "clock_slot"), "what it keeps for its clock"),
    "rule_memory": Variable(("snapshot", "agent", "rule_slot"), "what it keeps for its rule"),
    "agent_track": Variable(("snapshot", "agent", "axis"), "place", fill=np.float32("nan")),
    "agent_place": Variable(("agent", "axis"), "place in a drawing", fill=np.float32("nan")),
    "agent_leads": Variable(("agent",), "whether the agent leads", fill=np.False_),
    "agent_struck": Variable(("agent",), "whether the faults strike it", fill=np.False_),
    "agent_kind": Variable(("agent",), "its place along `kind`, from 0", fill=np.int16(-1)),
    "link_ends": Variable(("link", "end"), "speaker and listener, of a sample", fill=np.int32(-1)),
    "lattice_width": Variable((), "agents in a row of the lattice"),
    "snapshot_time": Variable(("snapshot",), "the snapshot's tick"),
}


def variables_of(plan: Plan) -> dict[str, Variable]:
    """Those that any run may have, and the series that its game observes."""
    own = {}
    for name in plan.observed:
        own[name] = Variable(("time",), name.replace("_", " "), OBSERVED)
        own[f"{name}_mean"] = _metric(f"mean of {name} over the run")
        own[f"{name}_tail"] = _metric(f"mean of {name} over the last fifth")
    # A series that already has such a name keeps it.
    peaks = {
        f"{name}_peak": _metric(f"highest value of {name}")
        for name in plan.observed
        if f"{name}_peak" not in own
    }
    first = AMONG_NEIGHBOURS if plan.plays_neighbours else {}
    taken = {
        *first,
        *VARIABLES.keys() - {"messages"},  # A game's own series of this name takes its place.
        *FAULTS,
        *((*KINDS, "kind", "kinds", "agent_kind") if plan.kinds else ()),
        *(() if plan.model.travel is None else (*TRAVEL, "travel")),
        *SNAPSHOTS.keys() - {"agent_kind"},
        *LABELS,
        *COORDINATES,
        *Model.model_fields.keys() - {"kinds", "travel"},
        *_RESERVED.split(),
    }
    clashes = sorted(own.keys() & taken)
    if clashes or len(own) < 3 * len(plan.observed):
        raise ModelError(
            f"{type(plan.game).__name__}.observe would store {clashes or 'one name twice'}, which "
            "is taken. Rename the series."
        )
    kept = _snapshot_variables(plan) if plan.snapshots else {}
    team = (FAULTS if plan.has_faults else {}) | (KINDS if plan.kinds else {})
    team |= {} if plan.model.travel is None else TRAVEL
    declared = game_variables(plan.game)
    _require_free(declared, taken | own.keys() | peaks.keys(), type(plan.game).__name__)
    team |= declared
    return first | VARIABLES | team | kept | own | peaks


def _snapshot_variables(plan: Plan) -> dict[str, Variable]:
    applies = {
        "agent_track": plan.graph.moves,
        "agent_struck": plan.has_faults,
        "agent_kind": bool(plan.kinds),
        "clock_memory": plan.clock.memory_in(plan.game) > 0,
        "rule_memory": plan.rule_memory > 0,
    }
    kept = {name: one for name, one in SNAPSHOTS.items() if applies.get(name, True)}
    return _beside_own_links(kept) if has_own_links(plan.game) else kept


def game_variables(game: Game) -> dict[str, Variable]:
    """Return the variables that the game declares. Its constant ones are the same on every seed."""
    return {
        name: Variable(
            tuple(dims), words, scope=CELL if name in type(game).constant_variables else ""
        )
        for name, (dims, words) in declared_variables(game).items()
    }


def _require_free(declared: dict[str, Variable], taken: set[str], game_name: str) -> None:
    """Raise ModelError if a game's variable or one of its dimensions has a name that is taken."""
    dims = {dim for one in declared.values() for dim in one.dims} - SHARED_DIMENSIONS
    for name in sorted({*declared, *dims}):
        is_twice = name in declared and name in dims
        if name in taken or is_twice or not name.isidentifier():
            raise ModelError(
                f"{game_name} declares a variable or a dimension {name!r}. That name is taken, or "
                "is not one word."
            )


def has_own_links(game: Game) -> bool:
    """Return whether the game's variables take the dimension `link` for links of their own."""
    return any("link" in dims for dims, _ in declared_variables(game).values())


def _beside_own_links(variables: dict[str, Variable]) -> dict[str, Variable]:
    """Return the variables with another dimension for the links over which agents talk."""
    if "link_ends" not in variables:
        return variables
    return variables | {"link_ends": variables["link_ends"]._replace(dims=("graph_link", "end"))}


def variables_of_sweep(plans: Sequence[Plan]) -> dict[str, Variable]:
    """Those that the runs of some of these plans have, for each seed."""
    kinds = {
        (
            id(one.game),
            one.plays_neighbours,
            one.has_faults,
            bool(one.kinds),
            one.model.travel is None,
            one.snapshots and tuple(_snapshot_variables(one)),
        ): one
        for one in plans
    }
    variables: dict[str, Variable] = {}
    for plan in kinds.values():
        variables |= variables_of(plan)
    if all(plan.game.state_is_payoff for plan in plans):
        del variables["p"]
    if any(has_own_links(plan.game) for plan in kinds.values()):
        variables = _beside_own_links(variables)
    return {name: one for name, one in variables.items() if one.scope != CELL}


def snapshot_times(horizon: int, snapshots: int) -> Counts:
    return np.linspace(0, horizon, snapshots).round().astype(np.int64)


def sample_times(horizon: int, record_every: int) -> Counts:
    """Tick 0, every `record_every`th tick, and the last."""
    return np.append(np.arange(0, horizon, min(record_every, horizon + 1)), horizon)


def strategy_coordinates(game: Game) -> dict[str, Any]:
    """The coordinates of a dataset that runs along `strategy`."""
    labels = labels_of(game)
    named = {name: ("strategy", labels[name]) for name in ("population", "strategy_name")}
    return {"strategy": np.arange(game.strategies) + 1, **named}


def yardstick_name(game: Game) -> str:
    """What b is in this game, in words."""
    return game.yardstick_name or (
        "Nash gap" if type(game).yardstick is Game.yardstick else "yardstick"
    )
