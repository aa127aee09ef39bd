"""Read and check the chunks of a store as popsweep writes it, with neither xarray nor Zarr."""

import hashlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import StoreError
from analysis.store import resaved
from analysis.store.layout import is_as_written, read_attributes, read_json, written_variables

_STRINGS = [{"id": "vlen-utf8"}]


def require_intact(store: Path) -> None:
    """Refuse a damaged store.

    Zarr reads a missing chunk as fill values, so every chunk is looked for and decoded.
    """
    read_attributes(store)
    arrays = _arrays_if_ours(store)
    damage = list(resaved.damage(store) if arrays is None else _damage(store, arrays))
    if damage:
        more = f" and {len(damage) - 5} more" if len(damage) > 5 else ""
        raise StoreError(
            f"{store} is damaged: {'; '.join(damage[:5])}{more}.\n"
            "Run the same `popsweep sweep` again to restore it."
        )


def _arrays_if_ours(store: Path) -> dict[str, Any] | None:
    """Return the arrays' metadata if all are as we write them: every chunk, in our codecs."""
    if not is_as_written(store):
        return None
    arrays = _arrays(store)
    return arrays if all(map(_has_our_codecs, arrays.values())) else None


def _has_our_codecs(array: dict[str, Any]) -> bool:
    compressor = array.get("compressor") or {}
    return compressor.get("id") == "zstd" and array["filters"] in (None, _STRINGS)


def _damage(store: Path, arrays: dict[str, Any]) -> Iterator[str]:
    for name, array in arrays.items():
        for index in chunk_indices(array):
            try:
                read_chunk(store, name, array, index)
            except StoreError as error:
                yield str(error)


def data_digest(store: Path) -> str:
    """Return a digest of the store's arrays, but for those that say how it was asked for.

    A variable that the user has added does not count. xarray then writes its coordinates anew, in
    other bytes, so those count by their values.
    """
    names = written_variables(store) or resaved.array_names(store)
    coordinates = {"cell", "seed", "time", "task", "strategy"}
    coordinates.update(read_attributes(store).get("coordinates", "").split())
    digest = hashlib.sha256()
    for name in sorted(set(names) - {"command", "overrides"}):
        if name in coordinates:
            digest.update(repr(read_small(store, name).tolist()).encode())
            continue
        for chunk in sorted(filter(Path.is_file, (store / name).rglob("[0-9]*"))):
            digest.update(chunk.relative_to(store).as_posix().encode())
            digest.update(chunk.read_bytes())
    return digest.hexdigest()[:20]


def read_small(store: Path, name: str) -> np.ndarray:
    """Return an array that is stored in one chunk."""
    read_attributes(store)
    try:
        arrays = _arrays_if_ours(store)
        if arrays is None:
            return resaved.read_whole(store, name)
        array = arrays[name]
        return read_chunk(store, name, array, (0,) * len(array["shape"]))
    except (KeyError, StoreError) as error:
        raise StoreError(f"{store} is damaged: {error}.") from None


def _arrays(store: Path) -> dict[str, Any]:
    """Return the metadata of each of the dataset's arrays, by its name."""
    arrays = {}
    for file, content in read_json(store / ".zmetadata").get("metadata", {}).items():
        name, _, kind = file.rpartition("/")
        if kind in (".zarray", ".zgroup") and not (store / file).is_file():
            raise StoreError(f"{store} is damaged: {file} is missing.")
        if kind == ".zarray":
            resaved.require_safe_codecs(store, name, content)
        if kind == ".zarray" and "/" not in name:
            arrays[name] = content
    return arrays


def chunk_indices(array: dict[str, Any]) -> Iterator[tuple[int, ...]]:
    """Return the place of each chunk of the array with this metadata."""
    sizes = zip(array["shape"], array["chunks"], strict=True)
    return np.ndindex(*(math.ceil(size / step) for size, step in sizes))


def read_chunk(store: Path, name: str, array: dict[str, Any], index: tuple[int, ...]) -> Any:
    """Return one chunk of the array with this name and metadata. Only our own codecs are run."""
    from numcodecs import VLenUTF8, Zstd

    chunk = f"{name}/{'.'.join(map(str, index))}"
    try:
        data = Zstd().decode((store / chunk).read_bytes())
        is_text = array["filters"] == _STRINGS
        values = VLenUTF8().decode(data) if is_text else np.frombuffer(data, array["dtype"])
        return values.reshape(array["chunks"])
    except FileNotFoundError:
        raise StoreError(f"chunk {chunk} is missing") from None
    except (RuntimeError, ValueError, IndexError, MemoryError):
        raise StoreError(f"chunk {chunk} is truncated or corrupt") from None
