"""Static games with linear payoffs."""

from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import PrivateAttr, model_validator

from sim.io.payoffs import Payoffs
from sim.io.payoffs.base import places_of
from sim.parts.games.base import Equilibrium, Game, Law, Rest
from sim.parts.games.supports import equal_payoff_points
from sim.parts.games.tables import Matrix, TableGame, shape_of
from sim.parts.inheritance import is_redeclared
from sim.runtime.compiler.arrays import Flags, Table, Vector
from sim.runtime.compiler.jit import kernel

SETTLING_BAND = 0.01


class LinearGame(TableGame):
    """p = M x. There is no state, and leaders observe p."""

    @property
    @abstractmethod
    def matrix(self) -> Table:
        """Return the matrix A of the payoffs p = A x."""

    def parameters(self) -> Sequence[Any]:
        return [self.matrix]

    @staticmethod
    def payoff(t: float, q: Vector, x: Vector, params: Vector, out: Vector) -> None:
        for i in range(len(x)):
            row = params[i * len(x) : (i + 1) * len(x)]
            total = 0.0
            for j in range(len(x)):
                total += row[j] * x[j]
            out[i] = total

    @property
    def _own_weight(self) -> float:
        """Return the weight 1 / (N − 1) of the meeting with oneself if that is left out, or 0."""
        return 0.0

    def packed_parameters(self) -> Vector:
        packed = super().packed_parameters()
        return np.append(packed, self._own_weight) if self._own_weight else packed

    def _payoff_law(self) -> Law:
        return kernel(_without_self_play, Law) if self._own_weight else super()._payoff_law()

    def _matrix_at(self, present: float) -> Table:
        """Return M such that p = M x, for shares that sum to `present`.

        `matrix` spreads an agent's meeting with itself over shares that sum to 1.
        """
        matrix = self.matrix
        if present == 1 or not self._own_weight:
            return matrix
        return matrix - self._own_weight * (1 / present - 1) * matrix.diagonal()[:, None]

    def linear_form(self) -> Table:
        return self._matrix_at(self._share_left)

    def payoffs_at(self, t: float, q: Vector, x: Vector) -> Vector:
        matrix = self.matrix
        return matrix @ x - self._own_weight * (1 - x.sum()) * matrix.diagonal()

    def equilibrium(self) -> Equilibrium:
        """Return the Nash equilibrium and its payoffs, or NaN unless there is exactly one."""
        found = self.known_equilibria()
        x = found[0].x if len(found) == 1 else np.full(self.strategies, np.nan)
        return Equilibrium(self._matrix_at(self._share_left) @ x, x)

    def known_equilibria(self) -> list[Equilibrium]:
        matrix = self._matrix_at(self._share_left)
        found = equal_payoff_points(matrix, self.populations, nash=True, is_lazy=True)
        return [Equilibrium(np.empty(0), self._share_left * x) for x in found.x] if found else []

    def _payoff_range(self) -> tuple[float, float]:
        # A payoff is a mean of its row's entries, and of what it is when nobody is there.
        matrix = self.matrix
        extremes = np.r_[matrix.min(), matrix.max(), -self._own_weight * matrix.diagonal()]
        return extremes.min(), extremes.max()

    def payoff_spreads(self) -> Vector:
        return np.array(
            [np.ptp(self.matrix[part], axis=0).max() for part in self.populations.slices]
        )


def _without_self_play(t: float, q: Vector, x: Vector, params: Vector, out: Vector) -> None:
    """Return the matrix of a game in which nobody meets itself.

    Then p = (N A x − diag A) / (N − 1), also where agents are away and the shares sum to less than
    1.

    `params` has the matrix M of the whole population, whose diagonal is A's, and then 1 / (N − 1).
    """
    n = len(x)
    away = 1.0
    for j in range(n):
        away -= x[j]
    for i in range(n):
        row = params[i * n : (i + 1) * n]
        total = -params[-1] * away * row[i]
        for j in range(n):
            total += row[j] * x[j]
        out[i] = total


class SymmetricGame(LinearGame):
    """A game of two players, who are matched at random within one population.

    Parameters
    ----------
    self_play
        Whether an agent also meets itself.
    """

    self_play: bool = True

    _agents: int | None = PrivateAttr(None)

    @property
    @abstractmethod
    def pairwise(self) -> Table:
        """Return what the strategy of each row earns against that of each column."""

    @property
    def counts_agents(self) -> bool:
        return not (self.self_play or is_redeclared(type(self), "self_play", SymmetricGame))

    def among(self, agents: int) -> Self:
        game = self.model_copy()
        game._agents = agents
        return game

    @property
    def _own_weight(self) -> float:
        # A subclass's own kernels get `params` just as its `parameters` gives them.
        has_our_kernels = self.payoff is LinearGame.payoff and self.drift is Game.drift
        return 1 / (self._agents - 1) if self._agents and has_our_kernels else 0.0

    @property
    def matrix(self) -> Table:
        A = self.pairwise
        N = self._agents
        return (N * A - A.diagonal()[:, None]) / (N - 1) if N else A

    def outside_band(self, q: Table, b: Vector, rest: Rest) -> Flags:
        return b > SETTLING_BAND * np.ptp(self.matrix)


class MatrixGame(SymmetricGame):
    """A symmetric game of two players, who are matched at random within one population.

    The payoffs are p = A x or, where none of the N agents meets itself, (N A x − diag A) / (N − 1).

    Parameters
    ----------
    A
        What the strategy of each row earns against that of each column, or a file that has this.

    Examples
    --------
    >>> hawk_dove = popsweep.MatrixGame(A=[[-2, 2], [0, 1]])
    >>> popsweep.rest_points(hawk_dove, popsweep.Smith(scale="auto")).x.round(3).values.tolist()
    [[0.333, 0.667]]
    """

    A: Matrix

    @model_validator(mode="before")
    @classmethod
    def _from_file(cls, given: Any) -> Any:
        table = cls._load(given, "A", "square")
        if not table:
            return given
        if table.second is not None and not np.array_equal(table.second, table.first.T):
            raise ValueError(
                "game.A has pairs of payoffs that are not symmetric. Use game=bimatrix for two "
                "populations, or game.pairs=false if each cell is one number"
            )
        given["strategy_names"] = (
            given.get("strategy_names") or table.row_names or table.column_names
        )
        return given

    def _check_fields(self) -> None:
        if len(self.A) < 2 or any(len(row) != len(self.A) for row in self.A):
            lengths = [len(row) for row in self.A][:12]
            raise ValueError(f"game.A must be square and at least 2 × 2, not rows of {lengths}")

    def sizes(self) -> Sequence[int]:
        return [len(self.A)]

    @property
    def pairwise(self) -> Table:
        return np.array(self.A, float)


class BimatrixGame(LinearGame):
    """A game between two populations of mass 1, whose members meet at random.

    When a player of row i meets one of column j, they earn A[i][j] and B[i][j].

    Parameters
    ----------
    A
        The first population's payoffs, by rows, or a file that has them or both players'.
    B
        The second population's payoffs, in the same layout, or a file that has them.

    Examples
    --------
    >>> game = popsweep.BimatrixGame(A=[[3, 0], [0, 2]], B=[[2, 0], [0, 3]])
    >>> popsweep.rest_points(game, popsweep.Smith(scale="auto")).sizes["point"]
    3
    """

    A: Matrix
    B: Matrix

    @model_validator(mode="before")
    @classmethod
    def _from_files(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        other = given.get("B")
        has_two_files = isinstance(other, str | Path) and (
            other != given.get("A") or isinstance(given.get("sheet"), list | tuple)
        )
        if has_two_files:
            needs = "one"
        elif other is None:
            needs = "pair"
        else:
            needs = "one or pair"
        ours = cls._load(given, "A", needs)
        if ours and ours.second is not None and not has_two_files:
            given["B"] = ours.second.tolist()
            theirs = None
            given["reading"] += ("game.B is the second of each pair in game.A",)
        else:
            theirs = cls._load(given, "B", "one", place=1)
        tables = [table for table in (ours, theirs) if table]
        if theirs and any(table.second is not None for table in tables):
            raise ValueError("a file with pairs of payoffs gives both matrices: give game.A alone")
        named = [table for table in tables if table.row_names and table.column_names]
        if named:
            names = [*(named[0].row_names or ()), *(named[0].column_names or ())]
            given["strategy_names"] = given.get("strategy_names") or names
        if len(named) == 2:
            given["B"] = _in_order_of(*named).tolist()
        if ours and ours.players and len({*ours.players}) == 2:
            given["population_names"] = given.get("population_names") or ours.players
        return given

    def _check_fields(self) -> None:
        ours = shape_of("A", self.A)
        theirs = shape_of("B", self.B)
        if ours != theirs or min(ours) < 2:
            raise ValueError(
                f"game.A and game.B need one shape of at least 2 × 2: {ours}, {theirs}"
            )

    def sizes(self) -> Sequence[int]:
        return np.shape(self.A)

    @property
    def matrix(self) -> Table:
        rows, columns = self.sizes()
        matrix = np.zeros((rows + columns, rows + columns))
        matrix[:rows, rows:] = self.A
        matrix[rows:, :rows] = np.transpose(self.B)
        return matrix

    def outside_band(self, q: Table, b: Vector, rest: Rest) -> Flags:
        return b > SETTLING_BAND * (np.ptp(self.A) + np.ptp(self.B)) / 2


def _in_order_of(ours: Payoffs, theirs: Payoffs) -> Table:
    rows = places_of(ours.row_names or (), theirs.row_names or ())
    columns = places_of(ours.column_names or (), theirs.column_names or ())
    if rows is None or columns is None:
        raise ValueError("game.A and game.B must name the same rows and the same columns")
    return theirs.first[np.ix_(rows, columns)]
