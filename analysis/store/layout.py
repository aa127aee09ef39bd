"""The files in a sweep's folder, and checks on them that need neither xarray nor Zarr."""

import hashlib
import json
import math
from collections.abc import Collection, Hashable
from pathlib import Path
from typing import Any

import numpy as np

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

_STRINGS = [{"id": "vlen-utf8"}]


def scope_of(dims: Collection[Hashable]) -> str:
    """Return the scope of a variable with these dimensions: "run", "cell" or "sweep"."""
    if "cell" not in dims:
        return "sweep"
    return "run" if "seed" in dims else "cell"


def read_attributes(store: Path) -> dict[str, Any]:
    """Return a store's attributes, without opening its arrays."""
    if not store.is_dir():
        raise StoreError(f"There is no {store}. Run the sweep, or finish it.")
    if (store / "zarr.json").exists():
        attributes = _read_json(store / "zarr.json").get("attributes", {})
    else:
        attributes = _read_json(store / ".zattrs")
    version = attributes.get("format_version")
    if not isinstance(version, int):
        raise StoreError(f"{store} has no format version, so it is not a popsweep store.")
    if version > FORMAT:
        raise NewerFormat(
            f"{store} has format {version}, and this popsweep reads up to format {FORMAT}. "
            "Upgrade popsweep."
        )
    return attributes


def require_intact(store: Path) -> None:
    """Refuse a damaged store.

    Zarr reads a missing chunk as fill values, so every chunk is looked for and decoded.
    """
    read_attributes(store)
    damage = []
    for name, array in _arrays(store).items():
        sizes = zip(array["shape"], array["chunks"], strict=True)
        counts = [math.ceil(size / step) for size, step in sizes]
        for index in np.ndindex(*counts):
            try:
                _read_chunk(store, name, array, index)
            except StoreError as error:
                damage.append(str(error))
    if damage:
        more = f" and {len(damage) - 5} more" if len(damage) > 5 else ""
        raise StoreError(
            f"{store} is damaged: {'; '.join(damage[:5])}{more}.\n"
            "Run the same `popsweep sweep` again to restore it."
        )


def data_digest(store: Path) -> str:
    """Return a digest of the store's arrays, but for those that say how it was asked for."""
    digest = hashlib.sha256()
    for name in sorted(_arrays(store).keys() - {"command", "overrides"}):
        for chunk in sorted((store / name).glob("[0-9]*")):
            digest.update(f"{name}/{chunk.name}".encode())
            digest.update(chunk.read_bytes())
    return digest.hexdigest()[:20]


def read_small(store: Path, name: str) -> np.ndarray:
    """Return an array that is stored in one chunk."""
    read_attributes(store)
    try:
        array = _arrays(store)[name]
        return _read_chunk(store, name, array, (0,) * len(array["shape"]))
    except (KeyError, StoreError) as error:
        raise StoreError(f"{store} is damaged: {error}.") from None


def _arrays(store: Path) -> dict[str, Any]:
    entries = _read_json(store / ".zmetadata").get("metadata", {})
    for name, content in entries.items():
        if name.endswith((".zarray", ".zgroup")) and not (store / name).is_file():
            raise StoreError(f"{store} is damaged: {name} is missing.")
        # Zarr would load any codec that a store names, and one of them is pickle.
        if name.endswith(".zarray") and not _has_our_codecs(content):
            raise StoreError(f"{store} is refused: {name} names a codec that popsweep never uses.")
    return {n.removesuffix("/.zarray"): v for n, v in entries.items() if n.endswith("/.zarray")}


def _has_our_codecs(array: dict[str, Any]) -> bool:
    compressor = array.get("compressor") or {}
    return compressor.get("id") == "zstd" and (array.get("filters") or _STRINGS) == _STRINGS


def _read_chunk(store: Path, name: str, array: dict[str, Any], index: tuple[int, ...]) -> Any:
    from numcodecs import VLenUTF8, Zstd

    chunk = f"{name}/{'.'.join(map(str, index))}"
    try:
        data = Zstd().decode((store / chunk).read_bytes())
        values = (
            VLenUTF8().decode(data) if array["filters"] else np.frombuffer(data, array["dtype"])
        )
        return values.reshape(array["chunks"])
    except FileNotFoundError:
        raise StoreError(f"chunk {chunk} is missing") from None
    except (RuntimeError, ValueError, IndexError, MemoryError):
        raise StoreError(f"chunk {chunk} is truncated or corrupt") from None


def _read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        content = None
    if not isinstance(content, dict):
        raise StoreError(f"{path.parent} is damaged: {path.name} is missing or truncated.")
    return content
