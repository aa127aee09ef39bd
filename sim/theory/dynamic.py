"""The mean dynamic with perfect information, at rate 1, as a function of z = (q, x)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sim.compiler.arrays import Table, Vector
from sim.compiler.jit import linked
from sim.model import Model
from sim.rules.ruleset import Ruleset, combined_kernels, mean_dynamic

_Flow = Callable[[Ruleset, Vector, Vector, Vector], bool]


class Dynamic:
    def __init__(self, model: Model) -> None:
        self.game, self.rules = model.game, model.ruleset()
        self.states, self.populations = len(model.game.q0), model.game.populations
        self.masses = self.rules.masses[self.rules.population_of]
        self.evaluate, self.was_rescaled = model.game.evaluator(0.0), False
        # Handing a kernel to compiled code costs far more than running it, so it is linked in.
        self._flow = linked(_flow, _Flow, _row=combined_kernels(model.population_rules)[0])

    def flow(self, p: Vector, x: Vector) -> Vector:
        """V(p, x)"""
        out = np.empty(len(x))
        self.was_rescaled |= self._flow(self.rules, np.array(p), x / self.masses, out)
        return out * self.masses

    def __call__(self, z: Vector) -> Vector:
        q, x = z[: self.states], z[self.states :].clip(0)
        p, drift = self.evaluate(q, x)
        return np.r_[drift, self.flow(p, x)] if np.isfinite(p).all() else np.full(len(z), np.nan)

    def directions(self, z: Vector) -> Table:
        """Columns that span the moves from z. Each takes from a population's largest share."""
        columns = list(
            np.eye(len(z))[: self.states] * max(np.abs(z[: self.states]).max(initial=0), 1)
        )
        for part in self.populations.slices:
            places = np.arange(part.start, part.stop) + self.states
            giver = places[z[places].argmax()]
            columns += [
                np.eye(len(z))[one] - np.eye(len(z))[giver] for one in places if one != giver
            ]
        return np.array(columns).T

    def rest_point_from(self, z: Vector) -> Vector | None:
        from scipy.optimize import least_squares

        ends = (np.broadcast_to(end, self.states) for end in self.game.bounds())
        low, high = (
            np.r_[end, np.full(len(self.masses), rest)]
            for end, rest in zip(ends, (0, np.inf), strict=True)
        )
        steps = 1e-4 * self.directions(z).T
        # Slow equations must count as much as fast ones.
        speeds = np.nanmax(np.abs([self(z + step) - self(z) for step in steps]), axis=0) / 1e-4
        speeds[self.states :] = speeds[self.states :].max()
        speeds = np.where(speeds > 0, speeds, 1.0)

        def residuals(z: Vector) -> Vector:
            sums = np.add.reduceat(z[self.states :], self.populations.first[:-1])
            return np.r_[np.nan_to_num(self(z) / speeds, nan=1e6), sums - self.populations.masses]

        if np.abs(residuals(z)).max() > 1e-11:
            settings = dict.fromkeys(["xtol", "ftol", "gtol"], 1e-15)
            z = least_squares(
                residuals, z, bounds=(low, high), method="dogbox", max_nfev=60, **settings
            ).x
        return z if np.abs(residuals(z)).max() < 1e-9 else None


_row: Any = None


def _flow(rules: Ruleset, p: Vector, x: Vector, out: Vector) -> bool:
    return mean_dynamic(_row, rules, p, x, x, out)
