"""The contract of an estimator: how each agent's estimate changes at a tick."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from sim.compiler.arrays import Table, Vector
from sim.estimators.round import Round
from sim.part import Count, NonNegative, Part

Update = Callable[[Round, Table, Table, Vector], None]


class Estimator(Part):
    """Keeps a table with a row for each agent: its estimate, then `memory` further columns."""

    _key_prefix = "estimator."

    communicates: ClassVar[bool] = True
    needs_leaders: ClassVar[bool] = True

    @staticmethod
    @abstractmethod
    def update(now: Round, held: Table, table: Table, params: Vector) -> None:
        """Change `table`, which starts as a copy of `held`, the table before this tick."""

    def memory(self, strategies: int) -> int:
        return 0

    @property
    def reducible(self) -> bool:
        return False


class Communicating(Estimator):
    """An estimator over the graph. `neighbours` and `measure` apply these settings for it."""

    noise: NonNegative = 0.0
    """Standard deviation of the Gaussian error in each measurement."""
    link_failure: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The probability that a directed link is down on a tick."""
    period: Count = 1
    """Links carry messages only on ticks that are multiples of this."""


class Linear(Communicating):
    """Built from `average`, `observe` and one linear filter shared by all followers.

    Such an update gives the same result when the rows are Krylov modes in place of agents.
    """

    path: Literal["auto", "direct"] = "auto"

    @property
    def reducible(self) -> bool:
        return self.path == "auto" and self.noise == 0 and self.link_failure == 0
