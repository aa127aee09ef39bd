"""What a plan's rules amount to, taken together."""

import numpy as np

from sim.parts.rules.ruleset import Ruleset, combine
from sim.plan.features.kinds import kind_fractions, kind_paces
from sim.plan.plan import Plan
from sim.runtime.errors import ModelError


def ruleset_of(plan: Plan, agents: int = 0) -> Ruleset:
    """Return the rules as the engine takes them, with fresh memory for this many agents."""
    populations = plan.game.populations
    population_paces = plan.clock.relative_rates or np.ones(len(populations.masses))
    paces = np.outer(kind_paces(plan), population_paces).ravel()
    rules = [rule for rule, _ in plan.assignments]
    return combine(rules, populations, paces, agents, kind_fractions(plan))


def has_storage(plan: Plan) -> bool:
    """Return whether every rule has a storage function."""
    return all(rule.has_storage for rule in plan.all_rules)


def rule_memory(plan: Plan) -> int:
    """Return the most numbers that an agent keeps for its rule."""
    return max((rule.memory(plan.game.strategies) for rule in plan.agent_rules), default=0)


def why_memory_rules_out(plan: Plan, what: str) -> str:
    """Return why there is no such thing, if some rule goes by more than payoffs and shares."""
    for rule in plan.all_rules:
        if rule.memory_in_words:
            return f"Under {type(rule).__name__} {rule.memory_in_words}, so it has no {what}."
    return ""


def require_no_memory(plan: Plan, what: str) -> None:
    """Raise ModelError if some rule goes by more than the payoffs and the shares."""
    reason = why_memory_rules_out(plan, what)
    if reason:
        raise ModelError(reason)
