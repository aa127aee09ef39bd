"""The metric by which cells are ranked, and the direction in which it gets better."""

from collections.abc import Sequence
from typing import NamedTuple

from pipeline.errors import UserError
from sim.errors import suggest
from sim.model import Model
from sim.variables import Variable, metrics_of


class Objective(NamedTuple):
    metric: str
    goal: str

    @property
    def sign(self) -> int:
        """The metric times this is best when least."""
        return -1 if self.goal == "maximise" else 1


def choose_objective(
    models: Sequence[Model], metric: str | None, goal: str | None, key: str = "metric"
) -> Objective:
    metric = metric or ("mean_payoff_tail" if all(m.plays_neighbours for m in models) else "cost")
    own_goal = find_metric(models, metric, key).goal
    return Objective(metric, goal or own_goal)


def find_metric(models: Sequence[Model], name: str, key: str) -> Variable:
    known: dict[str, Variable] = {}
    for model in models:
        if name in (known := known | metrics_of(model)):
            return known[name]
    raise UserError(f"{key}: {name} is not a metric. {suggest(name, known)}")
