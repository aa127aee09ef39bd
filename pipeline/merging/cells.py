"""The cells of a merged sweep: where each comes from, and the keys and the label that name it."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.store.dataset import design_of
from pipeline.config import builder, overrides
from pipeline.config.composer import Composer
from pipeline.config.grid import ABSENT, CASE, OBJECT, label_of
from pipeline.config.subgroups import TABLES, is_rule_slot
from pipeline.merging.identity import CODE, describe, model_numbers
from pipeline.merging.sources import Source

NONE = -1


class MergedCells:
    """The cells of the first source, followed by the new ones of each further source."""

    def __init__(self, sources: Sequence[Source], has_series: bool) -> None:
        self._sources = sources
        self._has_series = has_series
        self._described = describe([source.sweep for source in sources], has_series)
        self.firsts: list[tuple[int, int]] = []
        """For each cell, the first source that has it, and its number there."""
        self._models: list[int] = []
        self.places = self._match(model_numbers(self._described))
        """For each source and each cell, the number of the cell there, or NONE."""
        self.is_in_doubt = any(one.is_in_doubt for own in self._described for one in own)
        """Whether cells were kept apart because their code or files could not be compared."""
        self.configs = [sources[source].config(cell) for source, cell in self.firsts]
        self._typed = [sources[source].typed(cell) for source, cell in self.firsts]
        self._usual = Composer(None, []).compose([])
        self.values: dict[str, list[Any]] = {}
        """For each key that describes the cells, its value in each."""
        self.factors: list[list[str]] = []
        self.axes: list[str] = []
        self.sampled: dict[str, bool] = {}
        self._take_designs()
        self._add_what_sources_differ_in()
        self._tell_all_apart()

    def __len__(self) -> int:
        return len(self.firsts)

    def _match(self, models: list[list[int]]) -> np.ndarray:
        """Give each model as many cells as the source that has most of it, such as two cases."""
        cells_of = []
        for source, own in enumerate(models):
            cells_of.append({model: cell for cell, model in reversed(list(enumerate(own)))})
            room = pd.Series(self._models, dtype=int).value_counts().to_dict()
            for cell, model in enumerate(own):
                room[model] = room.get(model, 0) - 1
                if room[model] < 0:
                    self.firsts.append((source, cell))
                    self._models.append(model)
        places = np.array([[own.get(model, NONE) for model in self._models] for own in cells_of])
        for number, (source, cell) in enumerate(self.firsts):
            places[source, number] = cell
        return places

    def _take_designs(self) -> None:
        """Take the sources' keys. Keys stay paired or sampled only if they are so in all."""
        designs = [design_of(source.sweep) for source in self._sources]
        if all(design.sampled == designs[0].sampled for design in designs):
            self.sampled = designs[0].sampled
        for source, design in zip(self._sources, designs, strict=True):
            for keys in design.factors:
                if all(keys in other.factors for other in designs):
                    self._add_factor(keys, [k for k in keys if k in source.sweep.attrs["axes"]])
                else:
                    for key in keys:
                        self._add_factor([key], [key])
        self.factors.sort(key=lambda keys: keys != [CASE])
        for key in itertools.chain(*(source.keys for source in self._sources)):
            self.values.setdefault(key, self._column(key))

    def _add_factor(self, keys: list[str], axes: list[str]) -> None:
        if keys not in self.factors:
            self.factors.append(keys)
        self.axes += (key for key in axes if key not in self.axes)
        for key in keys:
            if key not in self.values:
                self.values[key] = self._column(key)

    def _add_what_sources_differ_in(self) -> None:
        """Make an axis of each key that is fixed within each source, but not to the same value."""
        typed = dict.fromkeys(itertools.chain(*self._typed))
        for key in sorted(typed, key=lambda key: key not in builder.GROUPS):
            is_idle = key == "record_every" and not self._has_series
            if key in self.values or key.endswith("_target_") or is_idle:
                continue
            column = self._column(key)
            # A part's key is absent where another option is chosen, which that choice shows.
            is_optional = key.partition(".")[0] in TABLES
            shown = {
                n: repr(one) for n, one in enumerate(column) if is_optional or one is not ABSENT
            }
            within = ({shown[n] for n in shown if own[n] != NONE} for own in self.places)
            if len(set(shown.values())) > 1 and all(len(own) < 2 for own in within):
                self._add_factor([key], [key])

    def _tell_all_apart(self) -> None:
        """Add axes until no two models have the same place in the grid."""
        facts = (self._described[source][cell].facts for source, cell in self.firsts)
        of_configs = (key for own in facts for key in own if not key.startswith(CODE))
        varying = [self.values[key] for keys in self.factors for key in keys]
        places = _count(varying, len(self))
        for key in dict.fromkeys([*self.values, *of_configs]):
            if places >= len(set(self._models)):
                return
            column = self.values.get(key) or self._column(key)
            if key not in TABLES and _count([*varying, column], len(self)) > places:
                self._add_factor([key], [key])
                varying.append(column)
                places = _count(varying, len(self))
        if places < len(set(self._models)):  # Only the code differs, or what a file holds.
            names = [self._name_of(source) for source, _ in self.firsts]
            cases = self.values.get(CASE, names)
            pairs = zip(cases, names, strict=True)
            self.values[CASE] = [
                name if case == name else f"{case} ({name})" for case, name in pairs
            ]
            self._add_factor([CASE], [CASE])

    def _column(self, key: str) -> list[Any]:
        return [self._value(number, key) for number in range(len(self))]

    def _value(self, number: int, key: str) -> Any:
        """Return what a key is in a cell, as a sweep over that key would have stored it."""
        in_config = overrides.look_up(self.configs[number], key, ABSENT)
        for source, cell in zip(self._sources, self.places[:, number], strict=True):
            if cell != NONE and key in source.keys:
                value = source.sweep.variables[key].values[cell]
                if not (pd.isna(value) or value == ""):
                    return in_config if isinstance(in_config, int | float) else _plain(value)
        if key == CASE:
            return self._name_of(self.firsts[number][0])
        typed = self._typed[number].get(key)
        is_option = key in builder.GROUPS or is_rule_slot(key)
        if typed and (is_option or in_config is not ABSENT):
            value = overrides.parse(typed).value()
            if isinstance(value, str):  # It names an option or a file.
                return value.removeprefix(OBJECT)
        if not is_option:
            return in_config
        if in_config is ABSENT or in_config is None:
            return ABSENT
        target = in_config["_target_"]
        if key in builder.GROUPS and target == self._usual.config[key]["_target_"]:
            return self._usual.choices[key]
        return target.rpartition(".")[2]

    def _name_of(self, source: int) -> str:
        names = [one.path.resolve().name for one in self._sources]
        return names[source] if names.count(names[source]) == 1 else str(self._sources[source].path)

    def labels(self) -> list[str]:
        """Return each cell's label. It stays as it was, unless other keys vary now."""
        varying = [key for keys in self.factors for key in keys]
        designs = [design_of(source.sweep) for source in self._sources]
        if all(design.factors == self.factors for design in designs):
            kept = [self._sources[one].sweep.variables["label"].values[n] for one, n in self.firsts]
            if len(set(kept)) == len(kept):
                return kept
        rows = ({key: self.values[key][n] for key in varying} for n in range(len(self)))
        return [label_of(row, self.sampled) for row in rows]


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _count(columns: Iterable[list[Any]], length: int) -> int:
    """Return how many different rows these columns of this length have."""
    texts = [list(map(repr, column)) for column in columns]
    return len(set(zip([""] * length, *texts, strict=True)))
