"""What an author has added to a sweep: their functions' results, and how to rank and contrast.

It lies in one JSON file beside the store, which is therefore never changed. The file holds numbers
and text alone, so reading it runs no code. Each result records the data that it was made from.
"""

import hashlib
import json
from pathlib import Path
from typing import Annotated, Any, Literal

import xarray as xr
from pydantic import BaseModel, Field

from analysis.errors import NewerFormat
from analysis.store.atomic import write_text
from analysis.store.chunks import data_digest
from analysis.store.layout import FIGURES, OWN, RESULTS

VERSION = 1
Goal = Literal["minimise", "maximise"]


class OwnResult(BaseModel):
    """What one function of the author's gave."""

    role: Literal["metric", "figure", "table"]
    name: Annotated[str, Field(pattern=r"^\w+$")]
    """The function's name. It names files too, so it cannot lead out of the folder."""
    about: str
    """Its docstring, which is the long name or the caption."""
    source: str
    """The path of its file from the sweep's folder. It is empty for a function given in Python."""
    data: str
    """The digest of the store from which it was made."""
    code: str = ""
    """A metric's digest, by which two metrics of one name can be told apart."""
    goal: Goal = "minimise"
    """Whether less or more of a metric is better."""
    values: list[list[float | None]] = []
    """A metric's values, by cell and seed."""
    mean_field: list[float | None] = []
    """Its value for each cell's mean field, if the sweep has those."""
    is_whole: bool = True
    """Whether a metric's function succeeded on every run."""
    metrics_seen: dict[str, str] = {}
    """For a figure or a table, the digest of the values of each own metric that it was given."""
    picture: str = ""
    """The digest of a figure's picture, so that a new picture makes a new report."""
    inches: float = 0.0
    """A figure's width."""
    rows: list[dict[str, Any]] = []
    """A table's first rows, for the report."""

    @property
    def files(self) -> list[str]:
        """Return the paths of its files within the sweep's folder."""
        if self.role == "figure":
            return [f"{FIGURES}/{self.name}.pdf", f"{FIGURES}/{self.name}.png"]
        return [f"{self.name}.csv", f"{self.name}.tex"] if self.role == "table" else []


class OwnAnalysis(BaseModel):
    """The contents of the file."""

    version: int = VERSION
    metric: str | None = None
    """What ranks the cells, if that is not what the store says."""
    goal: Goal | None = None
    baseline: dict[str, Any] = {}
    """For each key that is contrasted, the value against which the others are set."""
    problems: dict[str, list[str]] = {}
    """What went wrong when each source was last run."""
    results: list[OwnResult] = []
    present_data: str = Field("", exclude=True)
    """The digest of the store as it is now. It is worked out only where there are results."""

    def find(self, role: str, name: str) -> OwnResult | None:
        """Return the result of the function with this role and name, if there is one."""
        return next((one for one in self.results if (one.role, one.name) == (role, name)), None)

    def put(self, result: OwnResult) -> None:
        """Add a result, in the place of any earlier one of its function."""
        earlier = self.find(result.role, result.name)
        if earlier:
            self.results[self.results.index(earlier)] = result
        else:
            self.results.append(result)

    def metrics(self) -> list[OwnResult]:
        """Return the metrics that were made from the present data."""
        return [
            one for one in self.results if one.role == "metric" and one.data == self.present_data
        ]

    def metric_digests(self) -> dict[str, str]:
        """Return a digest of the values of each of those metrics."""
        return {
            one.name: hashlib.sha256(json.dumps(one.values).encode()).hexdigest()[:20]
            for one in self.metrics()
        }

    def out_of_date(self) -> list[OwnResult]:
        """Return the results that were made from other data, or from a metric's earlier values."""
        digests = self.metric_digests()
        return [
            one
            for one in self.results
            if one.data != self.present_data
            or any(digests.get(name, then) != then for name, then in one.metrics_seen.items())
        ]

    def caption_of(self, result: OwnResult) -> str:
        """Return the words that stand with a figure or a table in the report."""
        caption = result.about or result.name
        if result in self.out_of_date():
            return f"Out of date: the data have changed since this was made. {caption}"
        return caption

    def cautions(self) -> list[str]:
        """Return what went wrong in the author's functions, and what is out of date."""
        problems = [problem for own in self.problems.values() for problem in own]
        return list(dict.fromkeys([*problems, *self.notes()]))

    def notes(self) -> list[str]:
        """Return why anything that was once added is now left out or out of date."""
        return list(filter(None, [*self.problems.get(OWN, []), self._note_on_age()]))

    def _note_on_age(self) -> str:
        """Return a note on the results that are out of date, or "" if none is."""
        stale = self.out_of_date()
        if not stale:
            return ""
        names = ", ".join(f"the {one.role} {one.name}" for one in stale)
        note = f"The data have changed, so these are out of date: {names}."
        if any(one.role == "metric" for one in stale):
            note += " A metric that is out of date is left out of the tables and the ranking."
        return f"{note} To renew them, name their functions again with `analysis`."


def read_own(folder: Path, stored: xr.Dataset) -> OwnAnalysis:
    """Return what has been added to the sweep in this folder, which may be nothing.

    The store must open whatever becomes of this file, so damage to it is only reported.
    """
    path = folder / OWN
    if not path.exists():
        return OwnAnalysis()
    try:
        content = json.loads(path.read_bytes())
        is_newer = content["version"] > VERSION
        own = OwnAnalysis() if is_newer else OwnAnalysis.model_validate(content)
    except (ValueError, KeyError, TypeError, RecursionError):
        return _damaged()
    if is_newer:
        raise NewerFormat(f"A later popsweep wrote {path}. Upgrade popsweep.")
    if own.results:
        own.present_data = data_digest(folder / RESULTS)
    own.results = [one for one in own.results if not _was_saved_with(one, own, stored)]
    return own if all(_fits(metric, stored) for metric in own.metrics()) else _damaged()


def _was_saved_with(result: OwnResult, own: OwnAnalysis, stored: xr.Dataset) -> bool:
    """Return whether it is a metric whose values xarray has since saved in the store itself."""
    if result.role != "metric" or result.data == own.present_data or result.name not in stored:
        return False
    return stored[result.name].attrs.get("function") == result.code


def is_taken(name: str, stored: xr.Dataset) -> bool:
    """Return whether the store uses the name. An own metric that was saved in it gives way."""
    if name in stored.variables:
        return "function" not in stored.variables[name].attrs
    return name in stored.dims


def _fits(metric: OwnResult, stored: xr.Dataset) -> bool:
    """Return whether a metric has a name that is free, and a value for each cell and seed."""
    cells, seeds = stored.done.shape
    return (
        not is_taken(metric.name, stored)
        and [len(row) for row in metric.values] == [seeds] * cells
        and len(metric.mean_field) in (0, cells)
    )


def _damaged() -> OwnAnalysis:
    problem = f"{OWN} was damaged, so what it held is left out. Name the analysis again."
    return OwnAnalysis(problems={OWN: [problem]})


def write_own(folder: Path, own: OwnAnalysis) -> None:
    """Write the file, or remove it if it would say nothing."""
    content = own.model_dump(exclude_defaults=True)
    if content:
        write_text(folder / OWN, json.dumps({"version": VERSION} | content, allow_nan=False))
    else:
        (folder / OWN).unlink(missing_ok=True)
