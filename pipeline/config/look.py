"""The keys `labels` and `column_width`, which a sweep stores and `popsweep figures` also takes."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from analysis.labels import Look
from pipeline.config import overrides
from pipeline.errors import UserError
from sim.part import Checked


def _as_table(given: Any) -> Any:
    """A file's or a config's labels by their dotted keys, such as `clock.gamma`."""
    if isinstance(given, str):
        from omegaconf import OmegaConf

        from pipeline.config.yaml_source import read_yaml

        given = OmegaConf.to_container(read_yaml(Path(given).expanduser())[1])
        given = given.get("labels", given)
    return dict(_flattened(given, "")) if isinstance(given, dict) else given


def _flattened(node: dict[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", str(value) if type(value) in (int, float) else value


Labels = Annotated[dict[str, Annotated[str, Field(max_length=200)]], BeforeValidator(_as_table)]
ColumnWidth = Annotated[float, Field(ge=2, le=12)] | None


class _Given(Checked):
    labels: Labels
    column_width: ColumnWidth


def read_look(texts: Sequence[str]) -> Look:
    """From the overrides of `popsweep figures`."""
    config: dict[str, Any] = {"labels": {}, "column_width": None}
    for text in texts:
        if overrides.parse(text).is_sweep_override():
            raise UserError(f"{text}: give one value. Put a text with commas in quotes.")
        overrides.apply(config, text)
        config["labels"] = _Given(**config).labels
    return Look(**dict(_Given(**config)))
