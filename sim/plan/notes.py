"""What a user should know about a plan before it runs."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sim.parts.estimators.neighbourhood import Neighbourhood
from sim.parts.faults import Striking
from sim.parts.games.hooks import resources_of
from sim.parts.games.task import TaskGame
from sim.parts.inheritance import stale_owner
from sim.parts.rules.base import NoisyRule
from sim.plan.plan import Plan
from sim.plan.start import on_the_order
from sim.parts.travel import notes_on_travel
from sim.plan.unused import idle_fields
from sim.runtime.compiler.reach import reach_of

_MEGABYTES_WORTH_A_NOTE = 20
_ROUNDING_WORTH_A_NOTE = 0.05
"""The part of its fraction that a kind may gain or lose in silence."""


def notes_on(plan: Plan) -> list[str]:
    """Return what the user should know before the plan's agents are simulated."""
    notes = [*notes_on_the_parts(plan), *idle_fields(plan).values(), *_on_whole_agents(plan)]
    if plan.tolerance and (isinstance(plan.game, TaskGame) or not plan.game.q0):
        notes.append("tolerance acts on the mean field alone: agents here need no ODE solver.")
    return notes


def notes_on_the_parts(plan: Plan, on_strength: bool = True) -> list[str]:
    """Return the notes that hold for theories too.

    `on_strength` includes a temperature that swamps the payoffs.
    """
    notes = [
        *plan.game.reading_notes(),
        *plan.game._diagnostics(),
        *plan.graph.notes(plan.agents),
        *notes_on_travel(plan.model.travel),
        *_on_rules(plan, on_strength),
        *_on_size(plan),
        *_lapses(plan),
        *_on_kinds(plan),
        *on_the_order(plan.model.start, plan.graph, plan.agents),
    ]
    overloaded = (one.tick for one in plan.phases if one.is_overloaded and one.tick <= plan.horizon)
    tick = next(overloaded, None)
    if tick is not None:
        notes.append(
            f"From tick {tick} the agents who have not crashed cannot meet the demand, so there is "
            "no equilibrium. Meanwhile the metrics use that of all the agents."
        )
    estimator = plan.estimator
    reads_strategies = estimator.is_users and reach_of(estimator.update).may_read("strategies")
    if reads_strategies and resources_of(plan.game):
        notes.append(
            f"The columns that {type(estimator).__name__} updates are this game's resources, which "
            "on roads are links, and `now.strategies` has routes, which are no columns."
        )
    copies = (rule._only_copies and rule.reads_shares for rule in plan.all_rules)
    if isinstance(plan.estimator, Neighbourhood) and any(copies) and not plan.agent_rules:
        notes.append(
            "Agents estimate payoffs among their neighbours, but copy from the whole "
            "population. To copy a neighbour, use rule=imitate_neighbour."
        )
    return list(dict.fromkeys(notes))


def _on_rules(plan: Plan, on_strength: bool) -> Iterator[str]:
    """Where there are many populations, the first with a note speaks for all under its key."""
    by_key: dict[str, list[Sequence[str]]] = {}
    for rule, role in plan.assignments:
        if (on_strength or type(rule).notes is not NoisyRule.notes) and (own := rule.notes(role)):
            by_key.setdefault(role.key, []).append(own)
    populations = plan.game.populations
    for found in by_key.values():
        if not populations.are_many or len(found) == 1:
            yield from itertools.chain(*found)
        elif 2 * len(found) >= (populations.sizes > 1).sum():
            yield from (f"{note} The like holds in most populations." for note in found[0])


def _on_size(plan: Plan) -> Iterator[str]:
    """What a large game stores, and what its metrics leave out."""
    megabytes = 16e-6 * plan.game.strategies * plan.horizon / plan.record_every
    if plan.game.populations.are_many and megabytes > _MEGABYTES_WORTH_A_NOTE:
        yield (
            f"The shares and payoffs take {megabytes:,.0f} MB for each run. With "
            "record_every=null, about 200 samples are kept, and the metrics stay the same."
        )
    if plan.seeks_equilibria or plan.game.band_shows_rest or plan.plays_neighbours:
        return
    size = f"With {plan.game.strategies:,} strategies,"
    if np.isfinite(plan.game.rest(plan.horizon).x).all():
        yield f"{size} a run settles only at the game's equilibrium, whose stability is not tested."
    else:
        yield (
            f"{size} no equilibrium is looked for, so settling_time and tail_distance are left "
            "out. A game of your own can define `equilibrium`."
        )


def _on_kinds(plan: Plan) -> Iterator[str]:
    """Settings of a kind that come to nothing."""
    for name, kind in plan.model.kinds.items():
        if kind.noise and not plan.estimator.communicates:
            estimator = type(plan.estimator).__name__
            yield f"kinds.{name}.noise changes nothing, since nobody measures under {estimator}."


def _on_whole_agents(plan: Plan) -> Iterator[str]:
    """Fractions that whole agents cannot come close to."""
    faults = plan.faults
    if plan.has_faults and isinstance(faults, Striking) and faults.names is None:
        leaders = plan.leaders.count(plan.n_agents) if faults.victims != "agents" else 0
        victims = leaders if faults.victims == "leaders" else plan.n_agents - leaders
        if faults.fraction and not round(faults.fraction * victims):
            setting = f"faults.fraction={faults.fraction:g}"
            yield f"{setting} strikes none of the {victims} {faults.victims}."
    if not plan.kinds:
        return
    members = plan.kind_members
    masses = plan.game.populations.masses
    shares = (masses / members.sum(axis=1)) @ members / masses.sum()
    for (name, kind), share in zip(plan.model.kinds.items(), shares[1:], strict=True):
        setting = f"kinds.{name}.fraction={kind.fraction:g}"
        if kind.fraction and not share:
            yield f"{setting} makes no whole agent of any population."
        elif abs(share - kind.fraction) > _ROUNDING_WORTH_A_NOTE * kind.fraction:
            yield f"{setting} becomes {share:.3g} in whole agents. More agents come closer."


def _lapses(plan: Plan) -> Iterator[str]:
    """What a subclass has lost by changing a kernel, where that shows in the results."""
    unused = "so each run is measured against the equilibrium nearest to its end"
    stored = "so S is stored as NaN" + ", though the clock still reads it" * (
        plan.clock.reads_dissipation
    )
    claims: list[tuple[Any, str, str]] = [(plan.game, "equilibrium", unused)]
    claims += [(rule, "storage", stored) for rule in {type(r): r for r in plan.all_rules}.values()]
    for part, name, effect in claims:
        parent = stale_owner(type(part), name)
        if parent:
            yield (
                f"{type(part).__name__} changes a kernel for which {parent.__name__}.{name} "
                f"was written, {effect}. Define `{name}` in {type(part).__name__} if you "
                "know it."
            )
