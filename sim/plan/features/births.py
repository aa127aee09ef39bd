"""Births: a ring makes a fit agent's listener copy it, and the one who rings does not revise.

A user asks for them by `ImitateNeighbour(update="birth_death")`. The engine's records are in
`samplers/births.py`.
"""

from sim.parts.rules.imitate_neighbour import ImitateNeighbour
from sim.plan.features.base import Feature
from sim.plan.plan import Plan, once_per_plan
from sim.plan.traits import Trait
from sim.runtime.errors import ModelError


class Births(Feature):
    """Strategies spread by birth and death on the graph."""

    def is_in(self, plan: Plan) -> bool:
        return has_births(plan)

    def traits(self, plan: Plan) -> Trait:
        return Trait.BIRTHS

    def check(self, plan: Plan) -> None:
        obstacle = _what_ties_changes_to_clocks(plan)
        if obstacle:
            raise ModelError(
                f"update=birth_death cannot go with {obstacle}, since whose clock rings has no "
                "bearing on who changes. Use update=death_birth."
            )


@once_per_plan
def has_births(plan: Plan) -> bool:
    """Return whether some rule works by births."""
    return any(isinstance(rule, ImitateNeighbour) and rule.has_births for rule in plan.all_rules)


def _what_ties_changes_to_clocks(plan: Plan) -> str:
    """Return a setting that assumes that the one who rings is the one who changes, if any does."""
    kinds = plan.model.kinds.values()
    if any(kind.rule for kind in kinds):
        return "a kind with its own rule"
    if any(kind.relative_rate not in (0, 1) for kind in kinds):
        return "a kind's relative_rate other than 0"
    if plan.leaders.relative_rate != 1:
        return "leaders.relative_rate"
    if plan.clock.heeds:
        return "a clock that heeds"
    return ""
