"""Static games with linear payoffs."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import model_validator

from sim.compiler.arrays import Flags, Table, Vector
from sim.games.base import Equilibrium, Game, Rest
from sim.games.supports import equal_payoff_points
from sim.games.tables import Matrix, load_files, shape_of

SETTLING_BAND = 0.01


class LinearGame(Game):
    """p = M x. There is no state, and leaders observe p."""

    @property
    @abstractmethod
    def matrix(self) -> Table: ...

    def parameters(self) -> Sequence[Any]:
        return [self.matrix]

    @staticmethod
    def payoff(t: float, q: Vector, x: Vector, params: Vector, out: Vector) -> None:
        for i in range(len(x)):
            row, total = params[i * len(x) : (i + 1) * len(x)], 0.0
            for j in range(len(x)):
                total += row[j] * x[j]
            out[i] = total

    def linear_form(self) -> Table:
        return self.matrix

    def payoffs_at(self, t: float, q: Vector, x: Vector) -> Vector:
        return self.matrix @ x

    def equilibrium(self) -> Equilibrium:
        """The Nash equilibrium and its payoffs, or NaN unless there is exactly one."""
        found = self.known_equilibria()
        x = found[0].x.copy() if len(found) == 1 else np.full(self.strategies, np.nan)
        return Equilibrium(self.matrix @ x, x)

    def known_equilibria(self) -> list[Equilibrium]:
        found = equal_payoff_points(self.matrix, self.populations, nash=True, is_lazy=True)
        return [Equilibrium(np.empty(0), x) for x in found.x] if found else []

    def payoff_spreads(self) -> Vector:
        return np.array(
            [np.ptp(self.matrix[part], axis=0).max() for part in self.populations.slices]
        )


class MatrixGame(LinearGame):
    """p = A x."""

    A: Matrix

    @model_validator(mode="before")
    @classmethod
    def _from_file(cls, given: Any) -> Any:
        for table in load_files(given, "A", is_square=True).values():
            rows, columns = table.row_names, table.column_names
            if rows and columns and rows != columns and sorted(rows) == sorted(columns):
                given["A"] = np.array(table.rows)[:, [columns.index(name) for name in rows]]
            given["strategy_names"] = given.get("strategy_names") or rows or columns
        return given

    def _check_fields(self) -> None:
        if len(self.A) < 2 or any(len(row) != len(self.A) for row in self.A):
            lengths = [len(row) for row in self.A][:12]
            raise ValueError(f"game.A must be square and at least 2 × 2, not rows of {lengths}")

    def sizes(self) -> Sequence[int]:
        return [len(self.A)]

    @property
    def matrix(self) -> Table:
        return np.array(self.A, float)

    def outside_band(self, q: Table, b: Vector, rest: Rest) -> Flags:
        return b > SETTLING_BAND * np.ptp(self.matrix)


class BimatrixGame(LinearGame):
    """Two populations of mass 1. Row i and column j earn A[i][j] and B[i][j] when they meet."""

    A: Matrix
    B: Matrix

    @model_validator(mode="before")
    @classmethod
    def _from_files(cls, given: Any) -> Any:
        tables = load_files(given, "A", "B").values()
        names = {t.row_names + t.column_names for t in tables if t.row_names and t.column_names}
        if len(names) > 1:
            raise ValueError("game.A and game.B must name the same rows and columns, in one order")
        for found in names:
            given["strategy_names"] = given.get("strategy_names") or found
        return given

    def _check_fields(self) -> None:
        ours, theirs = shape_of("A", self.A), shape_of("B", self.B)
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
        matrix[:rows, rows:], matrix[rows:, :rows] = self.A, np.transpose(self.B)
        return matrix

    def outside_band(self, q: Table, b: Vector, rest: Rest) -> Flags:
        return b > SETTLING_BAND * (np.ptp(self.A) + np.ptp(self.B)) / 2
