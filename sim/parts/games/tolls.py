"""Traffic whose tolls enforce capacities: a constrained equilibrium through the state."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sim.parts.games.base import Equilibrium, Game
from sim.parts.games.nearby import equilibria_near
from sim.parts.games.tables import Matrix, shape_of
from sim.parts.part import NonNegative, Positive
from sim.runtime.compiler.arrays import Vector


class TrafficTolls(Game):
    """Routes with delays, and tolls that rise until the traffic keeps within its limits.

    The payoffs are p = −Mx − Cᵀq. With the overload c = Cx − capacity, the tolls follow dq/dt =
    speed · ([c]₊ − q [−c]₊). The defaults are those of the urban traffic example of the `popgames`
    package.

    Parameters
    ----------
    M
        The delay on each route from the traffic on each.
    C
        A row for each toll, which says which routes pass it.
    capacity
        The most traffic that each toll is to let through.
    speed
        How fast the tolls move.
    q0
        The tolls at the start.

    Examples
    --------
    >>> model = popsweep.Model(game=popsweep.TrafficTolls(), rule=popsweep.Smith(scale="auto"))
    >>> run = popsweep.simulate(model, estimator=popsweep.Perfect(), horizon=20)
    """

    M: Matrix = (
        (2, 1, 0, 0, 0),
        (1, 2, 0, 0, 0),
        (0, 0, 2, 0, 0),
        (0, 0, 0, 2, 1),
        (0, 0, 0, 1, 2),
    )
    C: Matrix = ((1, 1, 0, 0, 0), (0, 0, 0, 1, 1))
    capacity: tuple[Positive, ...] = (0.3, 0.2)
    speed: Positive = 1.0
    q0: tuple[NonNegative, ...] = (0.0, 0.0)

    def _check_fields(self) -> None:
        routes = len(self.M)
        tolls = len(self.capacity)
        shapes = shape_of("M", self.M), shape_of("C", self.C), len(self.q0)
        if shapes != ((routes, routes), (tolls, routes), tolls):
            raise ValueError(
                "game.M must be square, and game.C, game.capacity and game.q0 need a row or entry "
                "for each toll"
            )

    def sizes(self) -> Sequence[int]:
        return [len(self.M)]

    def parameters(self) -> Sequence[Any]:
        return self.speed, self.capacity, self.C, self.M

    def bounds(self) -> tuple[float, float]:
        return 0.0, np.inf

    @staticmethod
    def payoff(t: float, q: Vector, x: Vector, params: Vector, out: Vector) -> None:
        C = params[1 + len(q) :]
        M = C[len(q) * len(x) :]
        for route in range(len(x)):
            for other in range(len(x)):
                out[route] -= M[route * len(x) + other] * x[other]
            for toll in range(len(q)):
                out[route] -= C[toll * len(x) + route] * q[toll]

    @staticmethod
    def drift(t: float, q: Vector, x: Vector, params: Vector, out: Vector) -> None:
        speed = params[0]
        capacity = params[1:]
        C = params[1 + len(q) :]
        for toll in range(len(q)):
            overload = -capacity[toll]
            for route in range(len(x)):
                overload += C[toll * len(x) + route] * x[route]
            out[toll] = speed * (overload if overload > 0 else q[toll] * overload)

    def equilibrium(self) -> Equilibrium | None:
        """Return the equilibrium, if it is known.

        Where M is symmetric, it minimises xᵀMx / 2 within the capacities.
        """
        from scipy.optimize import LinearConstraint, minimize, nnls

        M = np.array(self.M, float)
        C = np.array(self.C, float)
        routes = len(self.M)
        if not np.array_equal(M, M.T) or np.linalg.eigvalsh(M).min() <= 0:
            return None
        within = [LinearConstraint(np.ones(routes), 1, 1), LinearConstraint(C, ub=self.capacity)]
        start = np.full(routes, 1 / routes)
        box = [(0, 1)] * routes
        found = minimize(
            lambda x: x @ M @ x / 2, start, method="SLSQP", bounds=box, constraints=within
        )
        used = found.x > 1e-6
        binding = C @ found.x > np.array(self.capacity) - 1e-6
        level = np.ones((routes, 1)) * [1, -1]
        tolls = nnls(np.c_[C.T * binding, level][used], -(M @ found.x)[used])[0][:-2]
        return (
            next(equilibria_near(self, 0.0, tolls, found.x * used), None) if found.success else None
        )
