"""The task allocation game of eq. (1), for any work rate F that meets Assumption 1."""

from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from sim.compiler.arrays import Table, Vector
from sim.compiler.frozen import frozen_fingerprint
from sim.compiler.helpers import helper
from sim.compiler.jit import compiled, kernel
from sim.errors import ModelError
from sim.games.base import Dynamics, Equilibrium, Game, WorkRate, Yardstick
from sim.part import NonNegative, Positive

SETTLING_BAND = 0.05


class TaskGame(Game):
    """Jobs reach task i at rate w_i and leave at rate F(q_i, x_i). The payoff is the backlog q.

    A subclass defines `work_rate`. Each of its `parameters` is a number, or one for each task.
    """

    w: Annotated[tuple[Positive, ...], Field(min_length=2)] = (0.5, 1.0, 2.0)
    q0: tuple[NonNegative, ...] = (100.0, 200.0, 300.0)
    q_max: Positive = 1000.0

    @property
    def strategies(self) -> int:
        return len(self.w)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, value in self:
            is_per_task = any(value is given for given in (self.q0, *self.parameters()))
            if is_per_task and np.ndim(value) and len(value) != len(self.w):
                raise ValueError(
                    f"game.{name}={list(value)} has {len(value)} entries and "
                    f"game.w={list(self.w)} has {len(self.w)}; give one for each task"
                )
        if max(self.q0) > self.q_max:
            raise ValueError(f"game.q0={list(self.q0)} must not exceed game.q_max={self.q_max:g}")
        return self

    @staticmethod
    def payoff(q: Vector, x: Vector, params: Vector, out: Vector) -> None:
        for task in range(len(q)):
            out[task] = q[task]

    def dynamics(self) -> Dynamics:
        params = np.empty((self.strategies, len(self.parameters())))
        for column, value in enumerate(self.parameters()):
            params[:, column] = value
        return Dynamics(np.array(self.q0), np.array(self.w), self.q_max, params, np.empty(0))

    def equilibrium(self) -> Equilibrium:
        backlog, shares = _equilibrium(self)
        return Equilibrium(np.full(self.strategies, backlog), np.array(shares))

    def yardstick(self) -> Yardstick:
        backlog, _ = _equilibrium(self)
        return Yardstick(by_nash_gap=False, best=backlog, band=SETTLING_BAND * backlog)

    def payoff_spread(self) -> float:
        return max(float(np.ptp(self.q0)), _equilibrium(self)[0])

    def antistorage(self, q: Table, x: Table) -> Vector:
        nodes, weights = np.polynomial.legendre.leggauss(24)
        work_rate = kernel(self.work_rate, WorkRate)
        return _integrate_excess_work(
            work_rate, self.dynamics(), q, x, (nodes + 1) / 2, weights / 2
        )


@helper
def balancing_share(work_rate: WorkRate, q: float, inflow: float, params: Vector) -> float:
    """The x*(q) at which F(q, x) = w, or infinity if no share is enough."""
    low, high = 0.0, 1.0
    while work_rate(q, high, params) < inflow:
        low, high = high, 2 * high
        if high > 1e12:
            return np.inf
    while high - low > 1e-15 * high + 1e-30:
        middle = (low + high) / 2
        if work_rate(q, middle, params) < inflow:
            low = middle
        else:
            high = middle
    return high


@compiled
def _integrate_excess_work(
    work_rate: WorkRate, game: Dynamics, q: Table, x: Table, nodes: Vector, weights: Vector
) -> Vector:
    """L(q, x) = Σ_i ∫ (F_i(q_i, s) − w_i) ds from x*_i(q_i) to x_i, by Gauss's rule."""
    total = np.zeros(len(q))
    for task in range(len(game.inflow)):
        inflow, params = game.inflow[task], game.work_params[task]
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


def _equilibrium(game: TaskGame) -> tuple[float, tuple[float, ...]]:
    return _balance(game, frozen_fingerprint(game.work_rate), repr(game.parameters()))


@lru_cache(maxsize=64)
def _balance(game: TaskGame, *version: str) -> tuple[float, tuple[float, ...]]:
    """The common backlog at which the shares that balance the tasks sum to 1."""
    from scipy.optimize import brentq

    tasks = list(zip(game.w, game.dynamics().work_params, strict=True))
    for _, params in tasks:
        _check_work_rate(game, params)

    def shares(backlog: float) -> tuple[float, ...]:
        return tuple(balancing_share(game.work_rate, backlog, *task) for task in tasks)

    needed = sum(shares(game.q_max))
    if needed >= 1:
        raise ModelError(
            f"game.w={list(game.w)} has no equilibrium below game.q_max={game.q_max:g}: even at "
            f"the cap, keeping up takes {needed:.3g} times the population, and it must take less "
            "than 1. Lower game.w, or raise the work rate or the cap."
        )
    backlog = brentq(lambda q: min(sum(shares(q)), 2.0) - 1, 0.0, game.q_max, xtol=1e-13)
    return backlog, shares(backlog)


def _check_work_rate(game: TaskGame, params: Vector) -> None:
    """Spot-check Assumption 1, on which the equilibrium and the thinning bounds rest."""
    backlogs = [0.0, *np.geomspace(1e-4 * game.q_max, game.q_max, 12)]
    shares = np.linspace(0, 1, 6)
    rates = np.array([[game.work_rate(q, x, params) for x in shares] for q in backlogs])
    rising = all((np.diff(rates, axis=axis) >= -1e-12).all() for axis in (0, 1))
    if not (np.isfinite(rates).all() and rising and (rates >= 0).all() and not rates[0].any()):
        raise ModelError(
            f"{type(game).__name__}.work_rate must be finite, be 0 at q = 0, and never fall as q "
            "or x rises (the paper's Assumption 1)."
        )
