"""The contracts of an estimator: estimates change at ticks, or are formed when revising."""

from abc import abstractmethod
from collections.abc import Callable
from numbers import Integral
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from sim.compiler.arrays import READ_ONLY, Given, Table, Vector
from sim.compiler.reach import reach_of
from sim.compiler.sources import is_ours
from sim.errors import ModelError
from sim.games.base import Game
from sim.now.at_ring import AtRing
from sim.now.at_tick import AtTick, measure
from sim.part import Count, NonNegative, Part

Update = Callable[[AtTick, Annotated[Table, READ_ONLY], Table, Given], None]
Estimate = Callable[[AtRing, int, Given, Vector], bool]


class Estimator(Part):
    """With neither kernel, everyone knows the true payoffs."""

    _key_prefix = "estimator."
    _kernels = ("update", "estimate", "memory")
    _claims = ("_is_linear",)

    _is_linear: ClassVar[bool] = False
    """`update` is built from `average`, `observe` and one linear filter shared by all followers.

    It then gives the same result when the rows are Krylov modes in place of agents.
    """

    communicates: ClassVar[bool] = False
    """Leaders measure, and every agent has a row in the table."""
    needs_leaders: ClassVar[bool] = False
    needs_graph: ClassVar[bool] = False
    shares_one_row: ClassVar[bool] = False
    """Everyone holds the same estimate."""

    @staticmethod
    def update(now: AtTick, before: Table, table: Table, params: Vector) -> None:
        """Change `table`, which starts as a copy of `before`, the table before this tick.

        A row holds an estimate, and then `memory` further columns.
        """

    @staticmethod
    def estimate(now: AtRing, agent: int, params: Vector, out: Vector) -> bool:
        """Write what a revising agent takes the payoffs to be. On False it does not revise."""
        return True

    def memory(self, strategies: int) -> int:
        return 0

    @property
    def is_users(self) -> bool:
        """Whether `update` is not one of ours, of which we know more."""
        return not is_ours(self.update)

    @property
    def has_table(self) -> bool:
        return self.communicates or self.shares_one_row

    @property
    def reducible(self) -> bool:
        return False

    @property
    def uses_graph(self) -> bool:
        """A subclass may ask for `neighbours` where its parent had no need of them."""
        return self.needs_graph or reach_of(self.estimate).may_read("channel", apart_from=measure)

    def check(self, game: Game) -> None:
        """Raise ModelError if the estimator does not fit the game."""
        # Our own kernels check no index, so they need all the memory that their class asks for.
        owner: Any = next(kind for kind in type(self).__mro__ if "update" in vars(kind))
        least = 0 if self.is_users else owner.memory(self, game.strategies)
        if not isinstance(size := self.memory(game.strategies), Integral) or size < least:
            raise ModelError(
                f"{type(self).__name__}.memory must return a whole number from {least}, "
                f"not {size!r}."
            )

    def depends_on(self) -> str:
        """What, beside the payoffs and the graph, decides the estimates. Empty if nothing."""
        reach = reach_of(self.update)
        if not reach.is_whole:
            return "code that cannot be looked into, and so perhaps on chance"
        if reach.may_read("rng", apart_from=measure):
            return "chance"
        return "the agents' own choices" if reach.may_read("strategies") else ""


class Instant(Estimator):
    """An estimate that is formed at the instant of revising, and not kept."""

    needs_graph = True

    def depends_on(self) -> str:
        return "whom each agent meets when it revises"

    @staticmethod
    @abstractmethod
    def estimate(now: AtRing, agent: int, params: Vector, out: Vector) -> bool: ...


class Communicating(Estimator):
    """An estimator over the graph. `neighbours` and `measure` apply these settings for it."""

    communicates = True
    needs_leaders = True
    needs_graph = True

    noise: NonNegative = 0.0
    """Standard deviation of the Gaussian error in each measurement."""
    link_failure: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The probability that a directed link is down on a tick."""
    period: Count = 1
    """Links carry messages only on ticks that are multiples of this."""

    def depends_on(self) -> str:
        faults = [f"estimator.{key}" for key in ("noise", "link_failure") if getattr(self, key)]
        return f"chance, through {' and '.join(faults)}" if faults else super().depends_on()

    @staticmethod
    @abstractmethod
    def update(now: AtTick, before: Table, table: Table, params: Vector) -> None: ...


class Linear(Communicating):
    """An estimator that may offer the reduced form, which `path="direct"` declines."""

    path: Literal["auto", "direct"] = "auto"

    @property
    def reducible(self) -> bool:
        return (
            self._is_linear and self.path == "auto" and self.noise == 0 and self.link_failure == 0
        )
