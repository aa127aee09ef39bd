"""Switch to the strategy that pays most."""

from collections.abc import Sequence
from typing import Any, ClassVar, Literal, Self

from sim.parts.part import NonNegative
from sim.parts.rules.base import Role, Rule, place_of_highest, probability_from
from sim.runtime.compiler.arrays import Vector
from sim.runtime.compiler.helpers import helper

UNIFORM, LOWEST, STICK = range(3)


@helper
def _least_tied(best: float, params: Vector) -> float:
    tolerance = params[1]
    return best - tolerance - 1e-13 * abs(best)


@helper
def _highest(p: Vector) -> float:
    return p[place_of_highest(p)]


class BestResponse(Rule):
    """A reviser takes the strategy that pays most (Gilboa and Matsui, 1991).

    Its storage function is S = max p − x·p.

    Parameters
    ----------
    ties
        Among several best, take any (`uniform`), the first (`lowest`), or `stick` with the present
        one if it is among them.
    tolerance
        Payoffs this close are equal. `auto` is 10⁻⁹ of how far apart payoffs get in the game.

    Examples
    --------
    >>> game = popsweep.MatrixGame(A=[[1, 1], [0, 0]])
    >>> popsweep.vector_field(game, popsweep.BestResponse(), [0.25, 0.75]).tolist()
    [0.75, -0.75]
    """

    ties: Literal["uniform", "lowest", "stick"] = "uniform"
    tolerance: NonNegative | Literal["auto"] = "auto"

    monotone = True
    reads_shares = False
    is_continuous = False
    _rests_at = "nash"
    _is_normalised = True

    def parameters(self) -> Sequence[Any]:
        return ["uniform", "lowest", "stick"].index(self.ties), self.tolerance

    @property
    def forgives_rounding(self) -> bool:
        return super().forgives_rounding and self.tolerance != 0

    def fitted_to(self, role: Role) -> Self:
        is_open = self.tolerance == "auto"
        return self.model_copy(update={"tolerance": 1e-9 * role.payoff_spread}) if is_open else self

    @staticmethod
    def _row(
        current: int,
        own: Vector,
        others: Vector,
        x: Vector,
        slack: float,
        params: Vector,
        out: Vector,
    ) -> None:
        """Write the chances of switching to each strategy.

        In a box, what could tie for the best has the upper bound 1, and the lower bound 0.
        """
        ties = params[0]
        least = _least_tied(_highest(others), params)
        tied = 0
        first = -1
        is_upper = False
        is_lower = False
        for i in range(len(x) - 1, -1, -1):
            is_upper = is_upper | (own[i] > others[i])
            is_lower = is_lower | (own[i] < others[i])
            if own[i] >= least:
                tied = tied + 1
                first = i
        least_own = _least_tied(_highest(own), params)
        if is_lower:
            rivals = 0
            for i in range(len(x)):
                rivals += others[i] >= least_own
            for i in range(len(x)):
                is_certain = rivals == 1 and others[i] >= least_own and i != current
                out[i] = 1.0 if is_certain else 0.0
            return
        stays = ties == STICK and others[current] >= least_own
        for i in range(len(x)):
            if is_upper:
                share = 1.0
            elif ties == LOWEST:
                share = 1.0 if i == first else 0.0
            else:
                share = 1 / tied
            out[i] = share if own[i] >= least and i != current and not stays else 0.0

    probability: ClassVar = probability_from(_row)

    @staticmethod
    def storage(p: Vector, x: Vector, params: Vector) -> float:
        best = _highest(p)
        total = 0.0
        for i in range(len(p)):
            total += x[i] * (best - p[i])
        return total
