"""The keys that say how stored runs are judged: `metric`, `goal`, `baseline` and `analysis`."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator

from analysis.functions import GOAL_SPELLINGS
from pipeline.config.look import flattened


def _as_list(given: Any) -> Any:
    if given is None:
        return []
    return [given] if isinstance(given, str) else given


def _by_dotted_keys(given: Any) -> Any:
    if given is None:
        return None
    if not isinstance(given, dict):
        raise ValueError("name the key too, as in baseline.estimator=consensus")
    return dict(flattened(given))


Goal = Annotated[
    Literal["minimise", "maximise"] | None,
    BeforeValidator(lambda word: GOAL_SPELLINGS.get(str(word), word)),
]
Names = Annotated[list[str], BeforeValidator(_as_list)]
Baseline = Annotated[dict[str, Any] | None, BeforeValidator(_by_dotted_keys)]


class Choice(NamedTuple):
    """How one command wants a sweep ranked and contrasted. What it leaves out stays as it was."""

    baseline: dict[str, Any] | None
    """If it is empty, an earlier baseline stays. None takes that away."""
    metric: str | None = None
    goal: Any = None
    is_ranked_as_stored: bool = False
    """Whether an earlier choice of the metric gives way to that of the store."""
