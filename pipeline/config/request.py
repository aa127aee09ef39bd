"""Turn a command line into a checked grid of cells."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from omegaconf import DictConfig

from pipeline.config import builder, design, hydra_keys, overrides, plugins, yaml_limits
from pipeline.config.analysis import load_analysis
from pipeline.config.budget import check_count, check_run
from pipeline.config.case_table import read_cases
from pipeline.config.composer import Composed, Composer, is_for_hydra, to_plain
from pipeline.config.from_recipe import doubts_about
from pipeline.config.grid import CASE, Cell, Grid
from pipeline.config.objective import choose_objective
from pipeline.config.settings import Settings, read_settings
from pipeline.errors import UserError
from sim.parts.travel import names_a_file
from sim.plan.model import model_parts
from sim.runtime.fingerprint.digests import fingerprint, is_lasting
from sim.runtime.locking import cached_property
from sim.runtime.notes import say_once
from sim.runtime.progress import progress

_MOST_SAMPLES = 12
"""The settings are compared at this many of an axis's values, to see that they do not depend on it.
"""


class Request:
    """One experiment with the user's overrides: its settings, launcher and model overrides."""

    def __init__(
        self,
        given: Sequence[str],
        config_dirs: Sequence[Path] = (),
        default_name: str | None = None,
        analysis: Sequence[Any] = (),
    ) -> None:
        by_key = {overrides.key_of(text): text for text in given}
        _set_yaml_limits(given)
        experiment = by_key.pop("experiment", None)
        self.experiment = [experiment] if experiment else []
        chosen = experiment and overrides.parse(experiment).value()
        self.composer = Composer(None if chosen is None else str(chosen), config_dirs)
        self.folders = self.composer.search_folders
        self.used = self.composer.used
        """The user's code, files and options that the cells so far have named."""
        plugins.search_in(self.folders)
        plugins.forget_edited()
        for doubt in doubts_about(self.composer.recipe) if self.composer.recipe else []:
            say_once(f"Note: {doubt}")
        hydra = self.composer.hydra_node(list(by_key.values()))
        by_key = _with_the_experiments(by_key, hydra)
        self.from_command_line = {overrides.key_of(text) for text in given}

        texts = [text for text in by_key.values() if not is_for_hydra(text)]
        self.model_overrides = [text for text in texts if overrides.is_for_model(text)]
        self._shared = [text for text in texts if not overrides.is_for_model(text)]
        self._shared += hydra_keys.output_override(hydra, given)
        for text in self._shared:
            if overrides.is_sweep(text):
                overrides.apply(self.composer.compose([]).config, next(self.choices(text), text))
                problem = f"{text}: this key takes one value for the whole sweep."
                if text.startswith("seeds="):
                    problem += " A list goes in brackets: 'seeds=[11,42]'."
                if text.startswith("analysis="):
                    problem += " A list goes in brackets: 'analysis=[a.py,b.py]'."
                raise UserError(problem)
        self._first_point = [v for text in self.model_overrides for v in self._samples(text)[:1]]
        composed = self.compose(self._first_point, Settings.model_fields)
        for text in self._shared:
            if text in composed.unused:
                raise composed.unused[text]
        if composed.config.get("name") is None:
            composed.config["name"] = default_name or self.composer.experiment_name or "sweep"
        self.settings: Settings = read_settings(composed.config)
        for key in self.settings.pinned:
            if key not in by_key:
                raise UserError(f"pinned has {key}, which hydra.sweeper.params does not set.")
        self.from_command_line.update(self.settings.pinned)
        table = composed.config["cases"]
        self.table_of_cases = table if isinstance(table, str) else None
        if isinstance(table, str):
            cases = read_cases(table, self.settings, self.folders)
            check_count(len(cases), self.settings.seeds, self.settings.limits)
            self.settings = self.settings.model_copy(update={"cases": cases})
        for case, own in self.settings.cases.items():
            _check_case(case, own)
        self.require_settings_fixed(self.model_overrides)
        self.launcher = self._resolve_launcher(hydra, composed.config)
        hydra_keys.check_launcher(self.launcher)
        self.analysis = load_analysis([*self.settings.analysis, *analysis], self.folders)

    @cached_property
    def measured_by_workers(self) -> dict[str, str]:
        """Return the fingerprint of each own metric that must be computed as its run is made."""
        metrics = {} if self.settings.trajectories else self.analysis.metrics
        return {name: metric.fingerprint() for name, metric in metrics.items()}

    def _resolve_launcher(self, hydra: DictConfig, config: dict[str, Any]) -> dict[str, Any]:
        """Return the launcher's settings, which may refer to the config and to the job's name."""
        plain = to_plain(hydra, resolve=False)
        own = {"sweep": {"dir": "."}, "job": {"name": plain["job"]["name"]}}
        around = config | {"hydra": own | {"launcher": plain["launcher"]}}
        return self.composer.resolve(around, hydra, ["hydra"])["hydra"]["launcher"]

    def choices(self, text: str) -> Iterator[str]:
        """Return the plain overrides that one with several values stands for."""
        return overrides.choices(text, self.composer.options)

    def require_settings_fixed(self, texts: Sequence[str]) -> None:
        """Refuse a setting, such as `name`, that is built from a key that varies."""

        def settings_with(changes: Sequence[str]) -> dict[str, Any]:
            config = self.compose([*self._first_point, *changes], Settings.model_fields).config
            return {key: config.get(key) for key in Settings.model_fields}

        if not self._refers():
            return
        variations = {overrides.key_of(t): [[one] for one in self._samples(t)] for t in texts}
        variations["the cases"] = [[]]
        for own in self.settings.cases.values():
            samples = list(map(self._samples, own))
            for place in range(max(map(len, samples), default=0)):
                variations["the cases"].append([one[place % len(one)] for one in samples if one])
        for cause, changes in variations.items():
            others = map(settings_with, changes if len(changes) > 1 else [])
            first = next(others, {})
            varying = [key for other in others for key in first if other[key] != first[key]]
            if varying:
                raise UserError(
                    f"{varying[0]} takes one value for the whole sweep, so it cannot depend on "
                    f"{cause}, which the sweep varies."
                )

    def _refers(self) -> bool:
        """Return whether any setting is an interpolation."""
        config = self._outline(self._first_point)
        return "${" in repr([config.get(key) for key in Settings.model_fields])

    def _outline(self, texts: Sequence[str]) -> dict[str, Any]:
        """Return a config whose interpolations are left as they are."""
        return self.compose(texts, ["rules"]).config

    def _samples(self, text: str) -> list[str]:
        override = overrides.parse(text)
        if override.is_interval_sweep():
            interval: Any = override.value()
            return [f"{override.get_key_element()}={end}" for end in (interval.start, interval.end)]
        return list(itertools.islice(self.choices(text), _MOST_SAMPLES))

    def grid(self) -> Grid:
        """Return every combination, in Hydra's order.

        A key is skipped in cells that do not have it.
        """
        cases = self.settings.cases
        axes_of_cases = {case: self._own_axes(texts) for case, texts in cases.items()}
        factors, sampled = design.factors_of(
            self.model_overrides,
            axes_of_cases,
            self.settings,
            self.choices,
            lambda case, point: self._outline(self._merge(case, point)),
        )

        def points() -> Iterator[tuple[str | None, list[str]]]:
            for case, point in design.points_of(factors):
                yield case, self._merge(case, point)

        # With a new option in each group at once, Hydra soon has met them all.
        of_first_case = next(iter(factors.values()))
        options = [factor.levels for factor in of_first_case if factor.keys[0] in builder.GROUPS]
        for place in range(max(map(len, options), default=0)):
            self._outline([text for one in options for text in one[min(place, len(one) - 1)]])
        self.require_known_keys(texts for _, texts in points())
        cells, numbers = self._distinct_cells(points(), design.count(factors))
        varied_in = {
            case: [one for one in own if len(one.levels) > 1 or one.keys[0] in sampled]
            for case, own in factors.items()
        }
        varied = list({tuple(one.keys): one for own in varied_in.values() for one in own}.values())
        by_case = [CASE] if cases else []
        groups = [*([key] for key in by_case), *(factor.keys for factor in varied)]
        axes = [key for one in varied for key in (one.keys if one.keys[0] in sampled else one.axes)]
        named_by = {}
        if any(axes_of_cases.values()):
            for case, own in varied_in.items():
                named_by[case] = [CASE, *(key for factor in own for key in factor.keys)]
        set_by_cases = map(overrides.key_of, itertools.chain(*cases.values()))
        keys = [*dict.fromkeys(itertools.chain(*groups, set_by_cases))]
        plans = [cell.plan for cell in cells]
        settings = self.settings
        objective = choose_objective(plans, settings.metric, settings.goal, self.analysis)
        shape = -1, settings.samples or 0, len(sampled) + 2
        sobol = np.reshape(numbers, shape) if settings.sensitivity else None
        return Grid(
            cells,
            axes=by_case + axes,
            keys=keys,
            objective=objective,
            factors=groups,
            sampled=sampled,
            sobol_cells=sobol,
            named_by=named_by,
        )

    def _own_axes(self, case: Sequence[str]) -> list[str]:
        """Return a case's overrides that have several values, unless the command line wins."""
        axes = filter(overrides.is_sweep, case)
        return [text for text in axes if overrides.key_of(text) not in self.from_command_line]

    def _distinct_cells(
        self, points: Iterable[tuple[str | None, list[str]]], count: int
    ) -> tuple[list[Cell], list[int]]:
        """Return the cells, and each point's number among them.

        Points can differ in keys that a cell lacks.
        """
        found: dict[tuple[Any, ...], tuple[int, Cell]] = {}
        numbers = []
        spacings: dict[str, int | None] = {}
        with progress("planning", count) as advance:
            for case, texts in points:
                cell = self.cell(texts, case)
                if spacings.setdefault(cell.key, cell.measured_every) != cell.measured_every:
                    raise UserError(
                        "With trajectories=false, cells that differ in record_every alone are one "
                        "cell, which your metrics could not tell apart. Keep the trajectories."
                    )
                names = (*cell.choices.values(), *cell.files.values())
                numbers.append(found.setdefault((case, cell.key, *names), (len(found), cell))[0])
                advance()
        return [cell for _, cell in found.values()], numbers

    def require_known_keys(self, points: Iterable[Sequence[str]]) -> None:
        """Refuse a key that applies at no point of the grid."""
        used: set[str] = set()
        errors: dict[str, tuple[overrides.UnknownKey, str]] = {}
        for texts in points:
            if not used.issuperset(map(overrides.key_of, texts)):
                unused = self.compose(texts).unused
                used |= {overrides.key_of(text) for text in texts if text not in unused}
                for text, error in unused.items():
                    errors.setdefault(overrides.key_of(text), (error, text))
        for key in errors:
            if key not in used:
                raise self.composer.explain(*errors[key])

    def compose(self, texts: Sequence[str], only: Iterable[str] | None = None) -> Composed:
        """Return the config with the sweep's own settings and these overrides."""
        return self.composer.compose([*self._shared, *texts], only)

    def cell(
        self, texts: Sequence[str], case: str | None = None, composed: Composed | None = None
    ) -> Cell:
        """Build and check the cell of these overrides."""
        composed = composed or self.compose(texts)
        measured_every = None
        if self.measured_by_workers:
            recorded = builder.build(composed.config, self.folders).plan
            check_run(recorded, self.settings.limits)
            measured_every = recorded.record_every
        if not self.settings.trajectories:  # No metric of ours depends on it.
            composed.config["record_every"] = composed.config["horizon"]
        built = builder.build(composed.config, self.folders)
        self.used.add(built.used)
        self.used.add_options(composed.choices.items())
        plan = built.plan
        config = built.config
        check_run(plan, self.settings.limits)
        builder.check(plan)
        if built.used.code and not is_lasting(fingerprint(*model_parts(plan.model))):
            self.used.has_lasting_keys = False
        used = {overrides.key_of(text): text for text in texts if text not in composed.unused}
        files = {
            f"game.{name}": value
            for name, value in composed.config["game"].items()
            if isinstance(value, str) and isinstance(config["game"].get(name), list)
        }
        path = composed.config["graph"].get("path")
        if isinstance(path, str):
            files["graph.path"] = path
        file = composed.config.get("travel")
        if isinstance(file, str) and names_a_file(file):
            files["travel"] = file
        value_keys = {
            name: builder.digest([built.key, measured_every, code])
            for name, code in self.measured_by_workers.items()
        }
        return Cell(
            plan,
            config,
            built.key,
            case,
            composed.choices,
            tuple(used.values()),
            files,
            measured_every=measured_every,
            value_keys=value_keys,
        )

    def _merge(self, case: str | None, point: Sequence[str]) -> list[str]:
        """Return a cell's overrides in order.

        Those of the experiment come first, then the case's, and then the command line's.
        """
        typed = [text for text in point if overrides.key_of(text) in self.from_command_line]
        chosen = {overrides.key_of(text): text for text in point}
        of_case = [
            chosen[overrides.key_of(text)] if overrides.is_sweep(text) else text
            for text in ([] if case is None else self.settings.cases[case])
        ]
        of_experiment = [text for text in point if text not in typed and text not in of_case]
        return [*of_experiment, *of_case, *typed]


def _check_case(name: str, texts: Sequence[str]) -> None:
    for text in texts:
        if "=" not in text and not text.startswith("~"):
            raise UserError(
                f"The case {name} has {text!r}, which is no override. In YAML's brackets, put an "
                'axis in quotes, as in ["clock.gamma=0.9,0.95"].'
            )
        if not overrides.is_for_model(text):
            raise UserError(f"{text}: a case sets model keys, and this is one of the whole sweep.")
        if overrides.parse(text).is_interval_sweep():
            raise UserError(
                f"{text}: all cases share their samples, so give the range beside them."
            )


def _with_the_experiments(typed: dict[str, str], hydra: DictConfig) -> dict[str, str]:
    """Return the command line's overrides with those of the experiment, each by its key.

    A key that both have keeps its place in the experiment, so that the axes keep their order.
    """
    params = hydra.sweeper.get("params")
    listed = to_plain(params, resolve=False) if params else {}
    texts = [f"{key}={value}" for key, value in listed.items()]
    in_file = {overrides.key_of(text): text for text in texts}
    new = {key: text for key, text in typed.items() if key not in in_file}
    return new | in_file | typed


def _set_yaml_limits(given: Sequence[str]) -> None:
    values = {overrides.key_of(text): overrides.parse(text).value() for text in given}
    for name, default in vars(yaml_limits.YamlLimits()).items():
        value = values.get(f"limits.{name}")
        is_valid = isinstance(value, int | float) and value > 0
        setattr(yaml_limits.in_force, name, value if is_valid else default)
