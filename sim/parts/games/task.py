"""The task allocation game of eq. (1), for any work rate F that meets Assumption 1."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sim.parts.games.backlogs import BacklogGame
from sim.parts.games.base import Equilibrium, Law
from sim.runtime.compiler.arrays import Given, Table, Vector
from sim.runtime.compiler.helpers import helper
from sim.runtime.compiler.jit import compiled, kernel, linked
from sim.runtime.compiler.records import Record
from sim.runtime.errors import ModelError
from sim.runtime.fingerprint.digests import remembered
from sim.runtime.fingerprint.sources import is_ours

WorkRate = Callable[[float, float, Given], float]
Effort = Callable[[float, Given], float]


class TaskGame(BacklogGame):
    """Separate tasks, each of which pays its backlog. Subclass it for a law of work of your own.

    Jobs reach task i at the rate wᵢ and leave at the rate F(qᵢ, xᵢ) (Park, arXiv:2407.06328). A
    subclass must write F as `work_rate`, which is 0 at q = 0 and never falls as q or x rises. Each
    of its `parameters` is a number, or one for each task.

    Examples
    --------
    >>> class Linear(popsweep.TaskGame):
    ...     @staticmethod
    ...     def work_rate(q, x, params):
    ...         return 0.05 * q * x
    >>> popsweep.simulate(game=Linear(), agents=200, horizon=20).q_star.round(6).values.tolist()
    [70.0, 70.0, 70.0]
    """

    @staticmethod
    @abstractmethod
    def work_rate(q: float, x: float, params: Vector) -> float:
        """Return F(q, x) for one task, given that task's parameters."""

    def factors(self) -> tuple[Effort, WorkRate]:
        """Return F as g(q, effort(x)).

        The engine works out an effort only when its share changes.
        """
        return _share_itself, self.work_rate

    def sizes(self) -> Sequence[int]:
        return [len(self.w)]

    @staticmethod
    def payoff(t: float, q: Vector, x: Vector, params: Vector, out: Vector) -> None:
        for task in range(len(q)):
            out[task] = q[task]

    def packed_parameters(self) -> Vector:
        return np.column_stack([self.w, self.task_parameters()]).ravel()

    def laws(self) -> tuple[Law, Law]:
        drift = linked(_drift, Law, _work_rate=kernel(self.work_rate, WorkRate, self))
        return kernel(self.payoff, Law), drift

    @property
    def state_is_payoff(self) -> bool:
        return True

    def payoffs_at(self, t: float, q: Vector, x: Vector) -> Vector:
        return q

    def equilibrium(self) -> Equilibrium:
        backlog, shares = _equilibrium(self)
        return Equilibrium(np.full(self.strategies, backlog), np.array(shares))

    def payoff_spreads(self) -> Vector:
        return np.array([max(np.ptp(self.q0), _equilibrium(self)[0])])

    def antistorage(self, q: Table, x: Table) -> Vector:
        nodes, weights = np.polynomial.legendre.leggauss(24)
        work = _Work(rate=kernel(self.work_rate, WorkRate, self))
        tasks = self.task_parameters()
        return _integrate_excess_work(
            work, np.array(self.w), tasks, q, x, (nodes + 1) / 2, weights / 2
        )

    def check(self) -> None:
        if self.payoff is not TaskGame.payoff or self.drift is not TaskGame.drift:
            name = type(self).__name__
            raise ModelError(f"{name} has a payoff or drift of its own, so derive it from Game.")
        super().check()


def _share_itself(x: float, params: Vector) -> float:
    return x


_work_rate: Any = None


def _drift(t: float, q: Vector, x: Vector, params: Vector, out: Vector) -> None:
    """Write dq/dt, by Eq. (1) of the paper."""
    width = len(params) // len(q)
    for task in range(len(q)):
        inflow = params[task * width]
        own = params[task * width + 1 : (task + 1) * width]
        out[task] = inflow - _work_rate(q[task], x[task], own)


@helper
def balancing_share(work_rate: WorkRate, q: float, inflow: float, params: Vector) -> float:
    """Return the x*(q) at which F(q, x) = w, or infinity if no share is enough."""
    low = 0.0
    high = 1.0
    while work_rate(q, high, params) < inflow:
        low = high
        high = 2 * high
        if high > 1e12:
            return np.inf
    while high - low > 1e-15 * high + 1e-30:
        middle = (low + high) / 2
        if work_rate(q, middle, params) < inflow:
            low = middle
        else:
            high = middle
    return high


class _Work(Record):
    rate: WorkRate


@compiled
def _integrate_excess_work(
    work: _Work,
    inflows: Vector,
    tasks: Table,
    q: Table,
    x: Table,
    nodes: Vector,
    weights: Vector,
) -> Vector:
    """Return L(q, x) = Σ_i ∫ (F_i(q_i, s) − w_i) ds from x*_i(q_i) to x_i, by Gauss's rule."""
    total = np.zeros(len(q))
    work_rate = work.rate
    for task in range(len(inflows)):
        inflow = inflows[task]
        params = tasks[task]
        for row in range(len(q)):
            start = balancing_share(work_rate, q[row, task], inflow, params)
            if start == np.inf:
                total[row] = np.inf
                continue
            span = x[row, task] - start
            for node in range(len(nodes)):
                rate = work_rate(q[row, task], start + span * nodes[node], params)
                total[row] += span * weights[node] * (rate - inflow)
    return total


@remembered(64)
def _equilibrium(game: TaskGame) -> tuple[float, tuple[float, ...]]:
    """Return the common backlog at which the shares that balance the tasks take all the agents."""
    tasks = list(zip(game.w, game.task_parameters(), strict=True))
    # A user's is run as the engine runs it. Ours is as good in Python, and needs no compiling.
    is_shipped = is_ours(game.work_rate) and is_ours(game.parameters)
    work_rate = game.work_rate if is_shipped else kernel(game.work_rate, WorkRate, game)
    for _, params in tasks:
        _check_work_rate(game, work_rate, params)

    def shares(backlog: float) -> tuple[float, ...]:
        return tuple(balancing_share(work_rate, backlog, *task) for task in tasks)

    needed = sum(shares(game.q_max)) / game._share_left
    if needed >= 1:
        raise ModelError(
            f"game.w={list(game.w)} has no equilibrium below game.q_max={game.q_max:g}: even at "
            f"the cap, keeping up takes {needed:.3g} times the population, and it must take less "
            "than 1. Lower game.w, or raise the work rate or the cap."
        )
    left = game._share_left
    low = 0.0
    high = game.q_max  # SciPy's root finders take longer to import than this to run.
    while high - low > 1e-15 * high + 1e-30:
        middle = (low + high) / 2
        if sum(shares(middle)) > left:
            low = middle
        else:
            high = middle
    return high, shares(high)


def _check_work_rate(game: TaskGame, work_rate: WorkRate, params: Vector) -> None:
    """Spot-check Assumption 1, on which the equilibrium and the thinning bounds rest."""
    backlogs = [0.0, *np.geomspace(1e-4 * game.q_max, game.q_max, 12)]
    shares = np.linspace(0, 1, 6)
    rates = np.array([[work_rate(q, x, params) for x in shares] for q in backlogs])
    rising = all((np.diff(rates, axis=axis) >= -1e-12).all() for axis in (0, 1))
    if not (np.isfinite(rates).all() and rising and (rates >= 0).all() and not rates[0].any()):
        raise ModelError(
            f"{type(game).__name__}.work_rate must be finite, be 0 at q = 0, and never fall as q "
            "or x rises (the paper's Assumption 1)."
        )
