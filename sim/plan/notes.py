"""What a user should know about a plan before it runs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sim.estimators.neighbourhood import Neighbourhood
from sim.games.populations import largest_remainder
from sim.games.task import TaskGame
from sim.inheritance import stale_owner
from sim.plan.resolved import Plan
from sim.rules.base import NoisyRule
from sim.wiring.base import AsDrawn


def notes_on(plan: Plan, on_strength: bool = True) -> list[str]:
    """What the user should know. `on_strength` includes a temperature that swamps payoffs."""
    remarks = (
        note
        for rule, role in plan.assignments
        if on_strength or type(rule).notes is not NoisyRule.notes
        for note in rule.notes(role)
    )
    notes = [
        *plan.game.reading_notes(),
        *plan.graph.notes(plan.agents),
        *remarks,
        *_lapses(plan),
        *_on_kinds(plan),
    ]
    if plan.faults.alters_messages and not plan.has_faults:
        notes.append(
            f"The faults change nothing, since {type(plan.estimator).__name__} sends no estimates."
        )
    overloaded = (one.tick for one in plan.phases if one.is_overloaded and one.tick <= plan.horizon)
    if (tick := next(overloaded, None)) is not None:
        notes.append(
            f"From tick {tick} the agents who have not crashed cannot meet the demand, so there is "
            "no equilibrium. Meanwhile the metrics use that of all the agents."
        )
    if not (plan.is_rewired or isinstance(plan.wiring, AsDrawn)):
        notes.append(f"{plan.wiring.name} changes nothing, since this model uses no graph.")
    copies = (rule._only_copies and rule.reads_shares for rule in plan.all_rules)
    if isinstance(plan.estimator, Neighbourhood) and any(copies) and not plan.agent_rules:
        notes.append(
            "Agents estimate payoffs among their neighbours, but copy from the whole "
            "population. To copy a neighbour, use rule=imitate_neighbour."
        )
    if plan.tolerance and (isinstance(plan.game, TaskGame) or not plan.game.q0):
        notes.append("tolerance acts on the mean field alone: agents here need no ODE solver.")
    return list(dict.fromkeys(notes))


def _on_kinds(plan: Plan) -> Iterator[str]:
    """Settings of a kind that come to nothing."""
    if not plan.kinds:
        return
    heads = plan.game.populations.head_counts(plan.population)
    members = sum(largest_remainder(plan.kind_fractions, head) for head in heads)
    for (name, kind), count in zip(plan.model.kinds.items(), np.array(members)[1:], strict=True):
        if kind.fraction and not count:
            yield f"kinds.{name}.fraction={kind.fraction:g} makes no whole agent of any population."
        if kind.noise and not plan.estimator.communicates:
            estimator = type(plan.estimator).__name__
            yield f"kinds.{name}.noise changes nothing, since nobody measures under {estimator}."


def _lapses(plan: Plan) -> Iterator[str]:
    """What a subclass has lost by changing a kernel, where that shows in the results."""
    unused = "so each run is measured against the equilibrium nearest to its end"
    stored = "so S is stored as NaN" + ", though the clock still reads it" * (
        plan.clock.reads_dissipation
    )
    claims: list[tuple[Any, str, str]] = [(plan.game, "equilibrium", unused)]
    claims += [(rule, "storage", stored) for rule in plan.all_rules]
    for part, name, effect in claims:
        if parent := stale_owner(type(part), name):
            yield (
                f"{type(part).__name__} changes a kernel for which {parent.__name__}.{name} "
                f"was written, {effect}. Define `{name}` in {type(part).__name__} if you "
                "know it."
            )
