"""The paper's Example 1."""

import math
from collections.abc import Sequence

import numpy as np

from sim.compiler.arrays import Table, Vector
from sim.games.task import TaskGame
from sim.part import Positive

PerTask = Positive | tuple[Positive, ...]


class TrashCollection(TaskGame):
    """F(q, x) = R tanh(αq/2) x^β."""

    R: PerTask = 3.44
    alpha: PerTask = 0.036
    beta: PerTask = 0.91

    def parameters(self) -> Sequence[PerTask]:
        """R, α and β, then room for the last x seen and its power."""
        return self.R, self.alpha, self.beta, 0.0, 0.0

    @staticmethod
    def work_rate(q: float, x: float, params: Vector) -> float:
        if x != params[3]:
            params[3], params[4] = x, x ** params[2]
        # tanh through a decaying exponential: faster than libm's, and it cannot overflow.
        decay = math.exp(-params[1] * q)
        return params[0] * (1 - decay) / (1 + decay) * params[4]

    def antistorage(self, q: Table, x: Table) -> Vector:
        """The integral in closed form. L is infinite where a backlog is 0."""
        R, alpha, beta = self.dynamics().work_params.T[:3, :, None]
        w, shares = np.array(self.w)[:, None], np.ascontiguousarray(x.T)
        gain = R * np.tanh(alpha * np.ascontiguousarray(q.T) / 2)
        with np.errstate(divide="ignore", over="ignore"):
            balance = (w / gain) ** (1 / beta)
        terms = (gain * shares ** (beta + 1) + beta * w * balance) / (beta + 1) - w * shares
        return np.maximum(terms, 0).sum(axis=0)
