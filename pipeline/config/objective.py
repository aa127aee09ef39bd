"""The metric by which cells are ranked, and the direction in which it gets better."""

from collections.abc import Sequence
from typing import NamedTuple

from pipeline.errors import UserError
from sim.api.studies.base import metrics_of
from sim.plan.declaration import Variable
from sim.plan.plan import Plan
from sim.runtime.errors import suggest


class Objective(NamedTuple):
    """A metric, and whether to minimise or maximise it."""

    metric: str
    goal: str

    @property
    def sign(self) -> int:
        """Return the sign with which the metric is best when least."""
        return -1 if self.goal == "maximise" else 1


def choose_objective(
    plans: Sequence[Plan], metric: str | None, goal: str | None, key: str = "metric"
) -> Objective:
    """Return the objective that was asked for, or else the plans' usual one.

    `key` is for messages.
    """
    metric = metric or _default_metric(plans)
    own_goal = find_metric(plans, metric, key).goal
    return Objective(metric, goal or own_goal)


def _default_metric(plans: Sequence[Plan]) -> str:
    """Return the metric that suits every plan, or `cost`, which every run has."""
    defaults = {
        "mean_payoff_tail" if plan.plays_neighbours else type(plan.game).default_metric
        for plan in plans
    }
    return defaults.pop() if len(defaults) == 1 else "cost"


def find_metric(plans: Sequence[Plan], name: str, key: str) -> Variable:
    """Return the declaration of a metric that some plan has."""
    known: dict[str, Variable] = {}
    for plan in plans:
        known = known | metrics_of(plan)
        if name in known:
            return known[name]
    raise UserError(f"{key}: {name} is not a metric. {suggest(name, known)}")
