"""The files in a sweep's folder, and the attributes of its store."""

import json
from collections.abc import Collection, Hashable
from pathlib import Path
from typing import Any

from analysis.errors import NewerFormat, StoreError

FORMAT = 3

RESULTS = "results.zarr"
TRIALS = "trials.csv"
METRICS = "metrics.csv"
SUMMARY = "summary.csv"
LATEX = "summary.tex"
ANSWER = "answer.json"
OWN = "analysis.json"
NETWORKS = "networks"
REPORT = "report.html"
INDEX = "index.html"
"""The index lies in the output folder, beside the sweeps."""
FIGURES = "figures"
RECIPE = "recipe"
CONTENTS = "popsweep.json"
"""Within the recipe, this lists its files."""
RUNS = "runs"
"""Within the store, this group is the index by which later sweeps reuse its runs."""


def sweep_folder_of(path: Path) -> Path:
    """Return the folder of a sweep, given that or its store."""
    return path.parent if path.name == RESULTS else path


def scope_of(dims: Collection[Hashable]) -> str:
    """Return the scope of a variable with these dimensions: "run", "cell" or "sweep"."""
    if "cell" not in dims:
        return "sweep"
    return "run" if "seed" in dims else "cell"


def read_attributes(store: Path) -> dict[str, Any]:
    """Return a store's attributes, without opening its arrays."""
    if not store.is_dir():
        raise StoreError(f"There is no {store}. Run the sweep, or finish it.")
    attributes = _root_attributes(store)
    if "coordinates" not in attributes:  # To add a variable, xarray replaces the attributes.
        attributes = _spare(store).get("attributes", {}) | attributes
    version = attributes.get("format_version")
    if not isinstance(version, int):
        raise StoreError(
            f"{store} has no format version, so it is not a popsweep store, or it was saved "
            "without the sweep's attributes."
        )
    if version > FORMAT:
        raise NewerFormat(
            f"{store} has format {version}, and this popsweep reads up to format {FORMAT}. "
            "Upgrade popsweep."
        )
    return attributes


def _root_attributes(store: Path) -> dict[str, Any]:
    if (store / "zarr.json").exists():
        return read_json(store / "zarr.json").get("attributes", {})
    return read_json(store / ".zattrs")


def _spare(store: Path) -> dict[str, Any]:
    """Return what the index of the runs says of its store. Up to version 0.4 there was none."""
    file = store / RUNS / ".zattrs"
    return read_json(file) if file.exists() else {}


def is_as_written(store: Path) -> bool:
    """Return whether xarray has not written to the store.

    We list the coordinates among the store's attributes, and xarray moves them to each variable.
    """
    return "label" in _root_attributes(store).get("coordinates", "").split()


def written_variables(store: Path) -> list[str]:
    """Return the arrays that popsweep wrote into the store, or none if that is not on record."""
    return _spare(store).get("variables", [])


def read_json(path: Path) -> dict[str, Any]:
    """Return one of a store's files of metadata."""
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        content = None
    if not isinstance(content, dict):
        raise StoreError(f"{path.parent} is damaged: {path.name} is missing or truncated.")
    return content
