"""A sweep's cells."""

import json
import sys
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pipeline.config import builder, overrides
from pipeline.config.objective import Objective
from sim.plan.plan import Plan
from sim.runtime.locking import cached_property

CASE = "case"
OBJECT = "_object_"
"""Starts the option of a part that was given as an object, so that no file is taken for it."""
ABSENT = object()
"""Stands for the value of a key that a cell lacks."""
_BY_COST = Objective("cost", "minimise")


@dataclass(frozen=True)
class Cell:
    """One point of the grid."""

    plan: Plan
    config: dict[str, Any]
    key: str
    case: str | None
    choices: dict[str, str]
    overrides: tuple[str, ...]
    files: dict[str, str]
    """The keys whose values were read from files, with the files' names."""
    more_seeds: int = 0
    """How many seeds `precision` has added to the sweep's."""
    measured_every: int | None = None
    """Where no trajectories are kept, the `record_every` of the samples that own metrics see."""
    value_keys: dict[str, str] = field(default_factory=dict)
    """There, this has the key under which each own metric's values are stored."""

    def seeds(self, common: Sequence[int]) -> list[int]:
        """Return the sweep's seeds, and the cell's own further ones."""
        return [*common, *range(common[-1] + 1, common[-1] + 1 + self.more_seeds)]

    @cached_property
    def network_key(self) -> str:
        """Return a text that is equal in cells that draw the same network from the same seed."""
        drawn = [self.config[key] for key in ("graph", "leaders", "agents")]
        return sys.intern(repr([drawn, self.plan.fitted_wiring]))

    def value(self, key: str, absent: Any = None) -> Any:
        """Return what a swept key is in this cell, or `absent` if the cell has no such key."""
        if key == CASE:
            return self.case
        return (
            (self.choices.get(key) or "").removeprefix(OBJECT)
            or self.files.get(key)
            or overrides.look_up(self.config, key, absent)
        )


@dataclass(frozen=True)
class Grid:
    """A sweep's cells, and the design that they come from."""

    cells: list[Cell]
    axes: list[str]
    """The keys that span the grid."""
    keys: list[str]
    """The axes, and the keys that the cases set."""
    objective: Objective = _BY_COST
    is_tuned: bool = False
    """Whether a search chose these cells."""
    factors: list[list[str]] = field(default_factory=list)
    """The keys that vary, with those together that are paired or sampled."""
    sampled: dict[str, bool] = field(default_factory=dict)
    """This says for each sampled key whether its scale is logarithmic."""
    sobol_cells: Any = None
    """The numbers of the cells, by the other axes, the sample, and A, B or the key taken from B."""
    named_by: dict[str | None, list[str]] = field(default_factory=dict)
    """Where cases have axes of their own, this has the keys that vary in each case."""

    def label(self, cell: Cell) -> str:
        """Return a cell's name in tables and figures, from the keys that vary."""
        varying = [key for factor in self.factors for key in factor] or self.axes
        values = {key: cell.value(key, ABSENT) for key in self.named_by.get(cell.case, varying)}
        return label_of(values, self.sampled)


def label_of(values: Mapping[str, Any], sampled: Collection[str]) -> str:
    """Return the name of a cell whose keys have these values."""
    words = []
    for key, value in values.items():
        if value is not ABSENT:
            shown = _show(value, 4 if key in sampled else 12)
            words.append(shown if key == CASE or key in builder.GROUPS else f"{key}={shown}")
    return ", ".join(words) or "single cell"


def _show(value: Any, digits: int) -> str:
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
