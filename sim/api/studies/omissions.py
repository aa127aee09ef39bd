"""Put into words what a study leaves out of a model, so that none does so in silence."""

from typing import NamedTuple

from sim.plan.plan import Plan
from sim.plan.traits import FAULTS, MESSAGES, ON_REVISING, TRAIT_MEANINGS, WAITING_LAWS, Trait


class Omission(NamedTuple):
    """One thing that a study leaves out."""

    words: str
    fields: tuple[str, ...] = ()
    """The words speak for these fields of the model, which then need no note of their own."""


_ESTIMATES = Trait.DELAY | ON_REVISING | Trait.COMMUNICATION
_GO_WITH_THE_ESTIMATOR = (MESSAGES & ~Trait.COMMUNICATION) | Trait.KIND_NOISE
"""These are left out only together with the estimator, whose name covers them."""


def omissions(plan: Plan, left_out: Trait) -> list[Omission]:
    """Return the words for these traits of the plan."""
    found = []
    for trait in left_out & ~_GO_WITH_THE_ESTIMATOR:
        found.append(_in_words(plan, trait))
        if trait in _ESTIMATES and plan.estimator.uses_graph and not plan.agent_rules:
            graph = f"the graph ({_name(plan.graph)})"
            if plan.is_rewired:
                graph += f" with {plan.wiring.name}"
            found.append(Omission(graph, ("graph", "wiring")))
    return found


def _in_words(plan: Plan, trait: Trait) -> Omission:
    """Return a trait by the part that brings it, where that says more than its general meaning."""
    if trait in _ESTIMATES:
        return Omission(f"the estimator ({_name(plan.estimator)})", ("estimator",))
    if trait in FAULTS:
        return Omission(f"the faults ({_name(plan.faults)})", ("faults",))
    if trait in WAITING_LAWS:
        return Omission(f"the law of waiting ({plan.clock.law})")
    particular = {
        Trait.KINDS: Omission(f"the kinds ({', '.join(plan.model.kinds)})", ("kinds",)),
        Trait.TRAVEL: Omission(TRAIT_MEANINGS[Trait.TRAVEL], ("travel",)),
        Trait.SCHEDULE: Omission(f"the clock's schedule ({_name(plan.clock)})"),
        Trait.SELF_TIMED: Omission(f"the agents' own timing ({_name(plan.clock)})"),
    }
    return particular.get(trait, Omission(TRAIT_MEANINGS[trait]))


def _name(part: object) -> str:
    return type(part).__name__
