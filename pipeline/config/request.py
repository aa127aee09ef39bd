"""Turn a command line into a checked grid of cells."""

import itertools
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pipeline.config import builder, overrides
from pipeline.config.budget import check_count, check_memory
from pipeline.config.composer import Composed, Composer, is_for_hydra, to_plain
from pipeline.config.settings import Settings, read_settings
from pipeline.errors import UserError
from sim.model import Model

CASE = "case"


@dataclass(frozen=True)
class Cell:
    """One point of the grid."""

    model: Model
    config: dict[str, Any]
    key: str
    case: str | None
    choices: dict[str, str]
    overrides: tuple[str, ...]

    @cached_property
    def network_key(self) -> str:
        """Equal in cells that draw the same network from the same seed."""
        return builder.digest([self.config[key] for key in ("graph", "leaders", "agents")])

    def value(self, key: str) -> Any:
        """What a swept key is in this cell, or None if the cell has no such key."""
        if key == CASE:
            return self.case
        return self.choices.get(key) or overrides.look_up(self.config, key)

    def label(self, axes: Sequence[str]) -> str:
        words = [
            _show(value) if axis == CASE or axis in builder.GROUPS else f"{axis}={_show(value)}"
            for axis in axes
            if (value := self.value(axis)) is not None
        ]
        return ", ".join(words) or "single cell"


@dataclass(frozen=True)
class Grid:
    cells: list[Cell]
    axes: list[str]
    """The keys that span the grid."""
    keys: list[str]
    """The axes, and the keys that the cases set."""
    tuned_for: str = ""
    """The metric of the search that chose these cells, if one did."""


class Request:
    """One experiment with the user's overrides: its settings, launcher and model overrides."""

    def __init__(
        self,
        given: Sequence[str],
        config_dirs: Sequence[Path] = (),
        default_name: str | None = None,
    ) -> None:
        by_key = {overrides.key_of(text): text for text in given}
        experiment = by_key.pop("experiment", None)
        chosen = experiment and overrides.parse(experiment).value()
        self.composer = Composer(None if chosen is None else str(chosen), config_dirs)
        self.folders = [str(folder) for folder in [Path.cwd(), *self.composer.folders]]
        self.hydra = self.composer.hydra_node(list(by_key.values()))
        params = self.hydra.sweeper.get("params")
        for key, value in (to_plain(params, resolve=False) if params else {}).items():
            by_key.setdefault(overrides.key_of(f"{key}={value}"), f"{key}={value}")
        self.from_command_line = {overrides.key_of(text) for text in given}

        texts = [text for text in by_key.values() if not is_for_hydra(text)]
        self.model_overrides = [text for text in texts if _is_for_model(text)]
        self._shared = [text for text in texts if not _is_for_model(text)]
        for text in self._shared:
            if overrides.parse(text).is_sweep_override():
                overrides.apply(self.composer.compose([]).config, next(overrides.choices(text)))
                raise UserError(f"{text}: this key takes one value for the whole sweep.")
        composed = self.composer.compose(self._shared)
        for error in composed.unused.values():
            raise error
        if composed.config.get("name") is None:
            composed.config["name"] = default_name or self.composer.experiment_name or "sweep"
        self.settings: Settings = read_settings(composed.config)

    def grid(self) -> Grid:
        """Every combination, in Hydra's order. A key is skipped in cells that do not have it."""
        limits, cases = self.settings.limits, self.settings.cases
        for text in itertools.chain(*cases.values()):
            if not _is_for_model(text) or overrides.parse(text).is_sweep_override():
                raise UserError(f"{text}: a case sets model keys, each to one value.")
        options = [
            list(itertools.islice(overrides.choices(text), limits.cells + 1))
            for text in self.model_overrides
        ]
        count = max(len(cases), 1) * math.prod(map(len, options))
        check_count(count, self.settings.seeds, limits)
        if count == 0:
            raise UserError(f"{self.model_overrides[options.index([])]} has no values.")

        points = [
            (case, self._merge(cases.get(case or "", []), point))
            for case in cases or [None]
            for point in itertools.product(*options)
        ]
        self.require_known_keys([texts for _, texts in points])
        cells: dict[str, Cell] = {}
        for case, texts in points:
            cell = self.cell(texts, case)
            cells.setdefault(builder.digest([case, cell.choices, cell.config]), cell)

        swept = [values[0] for values in options if len(values) > 1]
        axes = [CASE] * bool(cases) + [overrides.key_of(text) for text in swept]
        set_by_cases = map(overrides.key_of, itertools.chain(*cases.values()))
        return Grid(list(cells.values()), axes, list(dict.fromkeys([*axes, *set_by_cases])))

    def require_known_keys(self, points: Sequence[Sequence[str]]) -> None:
        """Each key must apply at some point of the grid."""
        used: set[str] = set()
        errors: dict[str, UserError] = {}
        for texts in points:
            unused = self.compose(texts).unused
            used |= {overrides.key_of(text) for text in texts if text not in unused}
            errors = {overrides.key_of(text): error for text, error in unused.items()} | errors
        for key, error in errors.items():
            if key not in used:
                raise error

    def compose(self, texts: Sequence[str]) -> Composed:
        return self.composer.compose([*self._shared, *texts])

    def cell(
        self, texts: Sequence[str], case: str | None = None, composed: Composed | None = None
    ) -> Cell:
        composed = composed or self.compose(texts)
        model, config, key = builder.build(composed.config, self.folders)
        check_memory(model, self.settings.limits)
        builder.check(model)
        used = {overrides.key_of(text): text for text in texts if text not in composed.unused}
        return Cell(model, config, key, case, composed.choices, tuple(used.values()))

    def _merge(self, case: Sequence[str], point: Sequence[str]) -> list[str]:
        """The command line wins over a case, and a case over the experiment's other values."""
        typed = [text for text in point if overrides.key_of(text) in self.from_command_line]
        return [*(text for text in point if text not in typed), *case, *typed]


def _is_for_model(text: str) -> bool:
    return overrides.key_of(text).split(".")[0] in Model.model_fields


def _show(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
