"""What each theory leaves out of a model that it accepts, so that none does so in silence."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from sim.clocks.constant import Constant
from sim.estimators.base import Instant
from sim.plan import Plan


class Aspect(NamedTuple):
    """A way in which a model goes beyond informed agents who revise at one steady rate."""

    is_present: Callable[[Plan], object]
    in_words: Callable[[Plan], str]


def _name(part: object) -> str:
    return type(part).__name__


def _has_estimates(plan: Plan) -> bool:
    return plan.estimator.has_table or isinstance(plan.estimator, Instant)


ASPECTS = {
    "estimator": Aspect(_has_estimates, lambda m: f"the estimator ({_name(m.estimator)})"),
    "network": Aspect(
        lambda m: _has_estimates(m) and m.estimator.uses_graph and not m.agent_rules,
        lambda m: f"the graph ({_name(m.graph)})" + f" with {m.wiring.name}" * m.is_rewired,
    ),
    "message faults": Aspect(
        lambda m: m.has_faults and m.faults.alters_messages,
        lambda m: f"the faults ({_name(m.faults)})",
    ),
    "other faults": Aspect(
        lambda m: m.has_faults and not m.faults.alters_messages,
        lambda m: f"the faults ({_name(m.faults)})",
    ),
    "leaders' rate": Aspect(
        lambda m: m.leaders.relative_rate != 1, lambda _: "leaders.relative_rate"
    ),
    "schedule": Aspect(
        lambda m: m.clock.next_rate is not Constant.next_rate,
        lambda m: f"the clock's schedule ({_name(m.clock)})",
    ),
    "broadcast": Aspect(
        lambda m: m.clock.travels_over_graph, lambda _: "the delay of the clock's broadcast"
    ),
    "waiting": Aspect(
        lambda m: m.clock.law != "exponential", lambda m: f"the law of waiting ({m.clock.law})"
    ),
    "mutation": Aspect(
        lambda m: any(rule.added_mutation for rule in m.population_rules), lambda _: "rule.mutation"
    ),
    "phases": Aspect(lambda m: len(m.game.phases()) > 1, lambda _: "the changes of demand"),
}


class Theory(NamedTuple):
    """Any aspect that it does not name is left out, and is then reported."""

    name: str
    handles: Collection[str]
    """The aspects that it either takes into account or refuses."""
    instead: str
    """What it does in place of the others."""

    def omission(self, plan: Plan) -> str:
        """A sentence on what it leaves out of the model. Empty if nothing."""
        missing = [one for key, one in ASPECTS.items() if key not in self.handles]
        if not (words := [one.in_words(plan) for one in missing if one.is_present(plan)]):
            return ""
        listed = " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
        return f"{self.name} leaves out {listed}: {self.instead}."


_COMMUNICATION = {"estimator", "network", "message faults", "broadcast"}
_REFUSED_BY_CHAINS = {"message faults", "other faults", "leaders' rate", "waiting", "phases"}

MEAN_FIELD = Theory(
    "The mean field",
    ASPECTS.keys() - _COMMUNICATION,
    "its agents know the payoffs and the rate at once, unlike those of mean_field=network",
)
STABILITY = Theory(
    "The stability limit",
    ASPECTS.keys() - {"schedule", "broadcast", "phases"},
    "it is that of a constant rate, in the game as it is at the start",
)
FIXATION = Theory(
    "Fixation",
    _REFUSED_BY_CHAINS,
    "its agents know the payoffs, revise at a constant rate and never mutate",
)
STATIONARY = Theory(
    "The stationary law",
    _REFUSED_BY_CHAINS | {"mutation"},
    "its agents know the payoffs and revise at a constant rate",
)
# In a game with neither state nor time, a schedule changes only the pace along an orbit.
PORTRAIT = Theory(
    "The phase portrait",
    {"mutation", "schedule", "phases"},
    "it shows the flow of agents who know the payoffs and have like Poisson clocks",
)
