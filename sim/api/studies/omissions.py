"""What a study leaves out of a model that it accepts, so that none does so in silence."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from sim.parts.clocks.constant import Constant
from sim.parts.estimators.base import Instant
from sim.plan.features.faults import has_faults
from sim.plan.features.travel import has_travel
from sim.plan.plan import Plan
from sim.runtime.fingerprint.reads import reads_argument


class Aspect(NamedTuple):
    """A way in which a model goes beyond informed agents who revise at one steady rate."""

    is_present: Callable[[Plan], object]
    in_words: Callable[[Plan], str]
    fields: tuple[str, ...] = ()
    """The fields of the model that those words speak for."""


def _name(part: object) -> str:
    return type(part).__name__


def _has_estimates(plan: Plan) -> bool:
    return plan.estimator.has_table or isinstance(plan.estimator, Instant)


def _only_misinforms(plan: Plan) -> bool:
    return plan.faults.alters_messages and not plan.faults.crashes


ASPECTS = {
    "estimator": Aspect(
        _has_estimates, lambda m: f"the estimator ({_name(m.estimator)})", ("estimator",)
    ),
    "network": Aspect(
        lambda m: _has_estimates(m) and m.estimator.uses_graph and not m.agent_rules,
        lambda m: f"the graph ({_name(m.graph)})" + f" with {m.wiring.name}" * m.is_rewired,
        ("graph", "wiring"),
    ),
    "message faults": Aspect(
        lambda m: has_faults(m) and _only_misinforms(m),
        lambda m: f"the faults ({_name(m.faults)})",
        ("faults",),
    ),
    "other faults": Aspect(
        lambda m: has_faults(m) and not _only_misinforms(m),
        lambda m: f"the faults ({_name(m.faults)})",
        ("faults",),
    ),
    "kinds": Aspect(
        lambda m: m.model.kinds, lambda m: f"the kinds ({', '.join(m.model.kinds)})", ("kinds",)
    ),
    "travel": Aspect(lambda m: has_travel(m), lambda _: "the time that travel takes", ("travel",)),
    "leaders' rate": Aspect(
        lambda m: m.leaders.relative_rate != 1, lambda _: "leaders.relative_rate"
    ),
    "schedule": Aspect(
        lambda m: m.clock.next_rate is not Constant.next_rate,
        lambda m: f"the clock's schedule ({_name(m.clock)})",
    ),
    "heeding": Aspect(
        lambda m: m.clock.heeds, lambda m: f"the agents' own timing ({_name(m.clock)})"
    ),
    "broadcast": Aspect(
        lambda m: m.clock.travels_over_graph, lambda _: "the delay of the clock's broadcast"
    ),
    "waiting": Aspect(
        lambda m: m.clock.law != "exponential", lambda m: f"the law of waiting ({m.clock.law})"
    ),
    "mutation": Aspect(
        lambda m: any(rule.added_mutation for rule in m.all_rules), lambda _: "rule.mutation"
    ),
    "phases": Aspect(lambda m: len(m.game.phases()) > 1, lambda _: "the changes of demand"),
    "time": Aspect(
        lambda m: reads_argument(m.game.payoff, 0) or reads_argument(m.game.drift, 0),
        lambda _: "the game's dependence on the time",
    ),
}
REFUSED_BY_CHAINS = frozenset(
    {
        "message faults",
        "other faults",
        "kinds",
        "travel",
        "leaders' rate",
        "heeding",
        "waiting",
        "phases",
        "time",
    }
)
"""The aspects under which the counts of the strategies are no Markov chain of their own."""


def left_out(plan: Plan, handled: Collection[str]) -> list[Aspect]:
    """Return the plan's aspects that are not among `handled`."""
    others = [aspect for name, aspect in ASPECTS.items() if name not in handled]
    return [aspect for aspect in others if aspect.is_present(plan)]
