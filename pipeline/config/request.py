"""Turn a command line into a checked grid of cells."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from pipeline.config import builder, hydra_keys, overrides, plugins, yaml_limits
from pipeline.config.budget import check_count, check_run
from pipeline.config.composer import Composed, Composer, is_for_hydra, to_plain
from pipeline.config.grid import CASE, Cell, Grid
from pipeline.config.objective import choose_objective
from pipeline.config.settings import Settings, read_settings
from pipeline.errors import UserError
from sim.model import Model

_MOST_SAMPLES = 12


class Request:
    """One experiment with the user's overrides: its settings, launcher and model overrides."""

    def __init__(
        self,
        given: Sequence[str],
        config_dirs: Sequence[Path] = (),
        default_name: str | None = None,
    ) -> None:
        by_key = {overrides.key_of(text): text for text in given}
        _set_yaml_limits(given)
        plugins.forget_edited()
        experiment = by_key.pop("experiment", None)
        self.experiment = [experiment] if experiment else []
        chosen = experiment and overrides.parse(experiment).value()
        self.composer = Composer(None if chosen is None else str(chosen), config_dirs)
        self.folders = [str(folder) for folder in [Path.cwd(), *self.composer.folders]]
        hydra = self.composer.hydra_node(list(by_key.values()))
        params = hydra.sweeper.get("params")
        for key, value in (to_plain(params, resolve=False) if params else {}).items():
            by_key.setdefault(overrides.key_of(f"{key}={value}"), f"{key}={value}")
        self.from_command_line = {overrides.key_of(text) for text in given}

        texts = [text for text in by_key.values() if not is_for_hydra(text)]
        self.model_overrides = [text for text in texts if _is_for_model(text)]
        self._shared = [text for text in texts if not _is_for_model(text)]
        self._shared += hydra_keys.output_override(hydra, given)
        for text in self._shared:
            if overrides.parse(text).is_sweep_override():
                overrides.apply(self.composer.compose([]).config, next(self.choices(text), text))
                raise UserError(f"{text}: this key takes one value for the whole sweep.")
        self._first_point = [v for text in self.model_overrides for v in self._samples(text)[:1]]
        composed = self.compose(self._first_point, Settings.model_fields)
        for text in self._shared:
            if text in composed.unused:
                raise composed.unused[text]
        if composed.config.get("name") is None:
            composed.config["name"] = default_name or self.composer.experiment_name or "sweep"
        self.settings: Settings = read_settings(composed.config)
        for text in itertools.chain(*self.settings.cases.values()):
            if not _is_for_model(text) or overrides.parse(text).is_sweep_override():
                raise UserError(f"{text}: a case sets model keys, each to one value.")
        self.require_settings_fixed(self.model_overrides)
        plain = to_plain(hydra, resolve=False)
        own = {"sweep": {"dir": "."}, "job": {"name": plain["job"]["name"]}}
        around = composed.config | {"hydra": own | {"launcher": plain["launcher"]}}
        self.launcher: dict[str, Any] = self.composer.resolve(around, hydra, ["hydra"])["hydra"][
            "launcher"
        ]
        hydra_keys.check_launcher(self.launcher)

    def choices(self, text: str) -> Iterator[str]:
        return overrides.choices(text, self.composer.options)

    def require_settings_fixed(self, texts: Sequence[str]) -> None:
        """A setting such as `name` must not be built from a key that varies."""

        def settings_with(changes: Sequence[str]) -> dict[str, Any]:
            config = self.compose([*self._first_point, *changes], Settings.model_fields).config
            return {key: config.get(key) for key in Settings.model_fields}

        variations = {overrides.key_of(t): [[one] for one in self._samples(t)] for t in texts}
        variations["the cases"] = [[], *self.settings.cases.values()]
        for cause, changes in variations.items():
            first, *others = map(settings_with, changes) if len(changes) > 1 else [{}]
            for key in (key for other in others for key in first if other[key] != first[key]):
                raise UserError(
                    f"{key} takes one value for the whole sweep, so it cannot depend on {cause}, "
                    "which the sweep varies."
                )

    def _samples(self, text: str) -> list[str]:
        override = overrides.parse(text)
        if override.is_interval_sweep():
            interval: Any = override.value()
            return [f"{override.get_key_element()}={end}" for end in (interval.start, interval.end)]
        return list(itertools.islice(self.choices(text), _MOST_SAMPLES))

    def grid(self) -> Grid:
        """Every combination, in Hydra's order. A key is skipped in cells that do not have it."""
        limits, cases = self.settings.limits, self.settings.cases
        options = [
            list(itertools.islice(self.choices(text), limits.cells + 1))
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
            cells.setdefault(builder.digest([case, cell.choices, cell.config, cell.files]), cell)

        swept = [values[0] for values in options if len(values) > 1]
        axes = [CASE] * bool(cases) + [overrides.key_of(text) for text in swept]
        set_by_cases = map(overrides.key_of, itertools.chain(*cases.values()))
        models, keys = (
            [cell.model for cell in cells.values()],
            [*dict.fromkeys([*axes, *set_by_cases])],
        )
        objective = choose_objective(models, self.settings.metric, self.settings.goal)
        return Grid(list(cells.values()), axes, keys, objective)

    def require_known_keys(self, points: Sequence[Sequence[str]]) -> None:
        """Each key must apply at some point of the grid."""
        used: set[str] = set()
        errors: dict[str, overrides.UnknownKey] = {}
        for texts in points:
            unused = self.compose(texts).unused
            used |= {overrides.key_of(text) for text in texts if text not in unused}
            errors |= {text: error for text, error in unused.items() if text not in errors}
        for text, error in errors.items():
            if overrides.key_of(text) not in used:
                raise self.composer.explain(error, text)

    def compose(self, texts: Sequence[str], only: Iterable[str] | None = None) -> Composed:
        return self.composer.compose([*self._shared, *texts], only)

    def cell(
        self, texts: Sequence[str], case: str | None = None, composed: Composed | None = None
    ) -> Cell:
        composed = composed or self.compose(texts)
        model, config, key = builder.build(composed.config, self.folders)
        check_run(model, self.settings.limits)
        builder.check(model)
        used = {overrides.key_of(text): text for text in texts if text not in composed.unused}
        files = {
            f"game.{name}": value
            for name, value in composed.config["game"].items()
            if isinstance(value, str) and isinstance(config["game"].get(name), list)
        }
        return Cell(model, config, key, case, composed.choices, tuple(used.values()), files)

    def _merge(self, case: Sequence[str], point: Sequence[str]) -> list[str]:
        """The command line wins over a case, and a case over the experiment's other values."""
        typed = [text for text in point if overrides.key_of(text) in self.from_command_line]
        return [*(text for text in point if text not in typed), *case, *typed]


def _set_yaml_limits(given: Sequence[str]) -> None:
    values = {overrides.key_of(text): overrides.parse(text).value() for text in given}
    for name, default in vars(yaml_limits.YamlLimits()).items():
        value = values.get(f"limits.{name}")
        is_valid = isinstance(value, int | float) and value > 0
        setattr(yaml_limits.in_force, name, value if is_valid else default)


def _is_for_model(text: str) -> bool:
    return overrides.key_of(text).split(".")[0] in Model.model_fields
