"""The keys that belong to a whole sweep, not to its model."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, create_model, field_validator

from pipeline.errors import UserError
from sim.errors import suggest
from sim.model import Model
from sim.part import Checked, Count, Positive
from sim.studies.base import STUDIES, Study

_SPELLINGS = {"min": "minimise", "minimize": "minimise", "max": "maximise", "maximize": "maximise"}
Goal = Annotated[
    Literal["minimise", "maximise"] | None,
    BeforeValidator(lambda word: _SPELLINGS.get(str(word), word)),
]


Seed = Annotated[int, Field(ge=0, lt=2**62)]
Names = Annotated[list[str], BeforeValidator(lambda one: [one] if isinstance(one, str) else one)]


def _as_groups(keys: Any) -> Any:
    is_one_group = isinstance(keys, list) and any(isinstance(key, str) for key in keys)
    return [keys] if is_one_group else keys or []


class Limits(Checked):
    _key_prefix = "limits."

    cells: Count
    runs: Count
    memory_gb: Positive
    disk_gb: Positive
    ticks: Positive
    rings: Positive
    input_mb: Positive
    yaml_depth: Count
    yaml_entries: Count


class Tune(Checked):
    _key_prefix = "tune."

    metric: str | None
    goal: Goal
    limits: dict[str, float]
    trials: Count
    batch: Count
    holdout_seeds: Count


if TYPE_CHECKING:
    _StudyKeys = Checked
else:
    _StudyKeys = create_model(
        "_StudyKeys",
        __base__=Checked,
        **{
            key: (kind.options, Field(False, description=kind.description))
            for key, kind in STUDIES.items()
            if kind.description
        },
    )


class Settings(_StudyKeys):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    name: str
    output: str
    seeds: Count
    """How many. In a config this may also list them."""
    first_seed: Seed
    listed_seeds: tuple[Seed, ...] = ()
    """In rising order, where the config's `seeds` is a list."""
    metric: str | None
    goal: Goal
    cases: dict[str, list[str]]
    cases_sheet: str | None
    cases_encoding: str | None
    zip: Annotated[list[Annotated[list[str], Field(min_length=2)]], BeforeValidator(_as_groups)]
    samples: Count | None
    sampler: Literal["sobol", "latin", "random"]
    sampler_seed: Annotated[int, Field(ge=0)]
    sensitivity: bool
    precision: Positive | None
    max_seeds: Count
    trajectories: bool
    question: str | None
    draw_first: Names
    lead_figure: Names
    bisect: Annotated[int, Field(ge=0, le=20)]
    paper_figures: Literal["schedules", "rates", "literature"] | None
    limits: Limits
    tune: Tune

    @field_validator("name")
    @classmethod
    def _stays_in_output(cls, name: str) -> str:
        if not name.strip() or name[0] == "." or set(name) & set("/\\") or not name.isprintable():
            raise ValueError("should be one folder's name, with no slash and no leading dot")
        if len(name.encode()) > 200:
            raise ValueError("should be at most 200 bytes long")
        return name

    @property
    def studies(self) -> list[Study]:
        """Those that are asked for, and those that are always made."""
        options = {key: getattr(self, key, True) for key in STUDIES}
        return [STUDIES[key](option) for key, option in options.items() if option]

    @property
    def root(self) -> Path:
        return Path(self.output).expanduser()

    @property
    def most_seeds(self) -> int:
        return self.max_seeds if self.precision else self.seeds

    @property
    def seed_list(self) -> Sequence[int]:
        return self.listed_seeds or range(self.first_seed, self.first_seed + self.seeds)


def read_settings(config: dict[str, Any]) -> Settings:
    known = {*Settings.model_fields, *Model.model_fields} - {"listed_seeds"}
    for key in sorted(config.keys() - known, key=str):
        raise UserError(f"{key}={config[key]}: no such key. {suggest(str(key), known)}")
    given = {key: value for key, value in config.items() if key in Settings.model_fields}
    if isinstance(given.get("seeds"), list):
        given |= _listed(given["seeds"], given.get("first_seed"))
    settings = Settings(**given | ({"cases": {}} if isinstance(given.get("cases"), str) else {}))
    _require_agreement(settings)
    metrics = {settings.metric, settings.tune.metric, *settings.tune.limits}
    needed = [key for key, kind in STUDIES.items() if metrics & kind.variables.keys()]
    return settings.model_copy(update={key: getattr(settings, key) or True for key in needed})


def _listed(seeds: list[Any], first_seed: Any) -> dict[str, Any]:
    """The settings that a list of seeds stands for."""
    are_seeds = all(type(seed) is int and 0 <= seed < 2**62 for seed in seeds)
    if not seeds or not are_seeds or len(set(seeds)) < len(seeds):
        raise UserError(f"seeds={seeds[:8]} should list different whole numbers from 0.")
    if first_seed:
        raise UserError(f"seeds lists the seeds, so leave first_seed={first_seed} out.")
    return {"seeds": len(seeds), "first_seed": min(seeds), "listed_seeds": sorted(seeds)}


def _require_agreement(settings: Settings) -> None:
    if settings.sensitivity and ((settings.samples or 0) < 2 or settings.bisect):
        raise UserError("sensitivity=true needs samples, as in samples=256, and no bisect.")
    if settings.most_seeds < settings.seeds:
        raise UserError(f"max_seeds={settings.max_seeds} is below seeds={settings.seeds}.")
    if settings.paper_figures and not settings.trajectories:
        raise UserError("paper_figures need trajectories. Keep them, or set paper_figures=null.")
