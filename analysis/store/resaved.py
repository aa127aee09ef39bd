"""Check a store that xarray has saved again, or added a variable to.

Such a store may be in Zarr 2 or 3, with other codecs than ours. It leaves out any chunk that is
all blank, so a lost chunk shows only where a finished run must have a value.
"""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import StoreError
from analysis.store.layout import read_json

_SAFE_CODECS = (
    "blosc bz2 gzip lz4 lzma zlib zstd adler32 crc32 crc32c fletcher32 bitround delta "
    "fixedscaleoffset packbits quantize shuffle bytes sharding_indexed transpose vlen-utf8"
)
_METADATA = (".zarray", "zarr.json")
_IN_EVERY_RUN = ("q", "x", "rate", "x_tail", "switches_per_agent")
_IN_EVERY_CELL = ("config", "key", "label")


def zarr_format(store: Path) -> int:
    """Return the version of Zarr in which the store lies."""
    return 3 if (store / "zarr.json").exists() else 2


def require_safe_codecs(store: Path, name: str, array: Any) -> None:
    """Refuse an array unless all its codecs only transform bytes.

    Zarr would load any codec that a store names, and one of them is pickle.
    """
    for codec in _codecs_in(array):
        if codec.removeprefix("numcodecs.") not in _SAFE_CODECS.split():
            raise StoreError(
                f"{store} is refused: {name} names the codec {codec!r}, which might run code. "
                "Save it with Zstd or Blosc."
            )


def _codecs_in(node: Any) -> Iterator[str]:
    """Yield the names of an array's codecs. In Zarr 3, a codec can hold further ones."""
    if not isinstance(node, dict):
        return
    for key in ("compressor", "filters", "codecs", "index_codecs"):
        listed = node.get(key) or []
        for codec in listed if isinstance(listed, list) else [listed]:
            if isinstance(codec, dict):
                yield from (str(codec[field]) for field in ("id", "name") if field in codec)
                yield from _codecs_in(codec.get("configuration"))
            else:
                yield str(codec)


def array_names(store: Path) -> list[str]:
    """Return the names of the dataset's arrays, once their codecs are known to be safe."""
    names = []
    for file in sorted(itertools.chain(*(store.glob(f"*/{name}") for name in _METADATA))):
        metadata = read_json(file)
        require_safe_codecs(store, file.parent.name, metadata)
        if "shape" in metadata:
            names.append(file.parent.name)
    return names


def read_whole(store: Path, name: str) -> np.ndarray:
    """Return all of one array."""
    if name not in array_names(store):
        raise StoreError(f"{name} is missing")
    try:
        return _opened(store, name)[...]
    except Exception:  # Each codec fails in its own way.
        raise StoreError(f"{name} is truncated or corrupt") from None


def damage(store: Path) -> Iterator[str]:
    """Yield what is wrong with the store's arrays."""
    names = array_names(store)
    lost = {*_listed(store), *_IN_EVERY_CELL, "cost", "done", "seed"}.difference(names)
    if lost:
        yield from (f"{name} is missing" for name in sorted(lost))
        return
    done = read_whole(store, "done")
    if done.ndim != 2:
        raise StoreError(f"{store} is no whole sweep: it lacks the dimension cell or seed.")
    for name in names:
        try:
            array = _opened(store, name)
            for index in np.ndindex(array.cdata_shape):
                array.get_block_selection(index)
            if _lacks_values(name, array, done):
                yield f"a chunk of {name} is missing"
        except Exception:  # Each codec fails in its own way.
            yield f"{name} is truncated or corrupt"
    if not done.any() and np.isfinite(read_whole(store, "cost")).any():
        yield "a chunk of done is missing"


def _lacks_values(name: str, array: Any, done: np.ndarray) -> bool:
    """Return whether the array is blank where no sweep leaves it so."""
    if name in _IN_EVERY_CELL:
        return not all(array[...].tolist())
    if name in _IN_EVERY_RUN and array.shape[:2] == done.shape:
        firsts = array[:, :, *[0] * (array.ndim - 2)]
        return bool(np.isnan(firsts[done.astype(bool)]).any())
    return False


def _listed(store: Path) -> list[str]:
    """Return the arrays that the consolidated metadata lists, if there is any."""
    if zarr_format(store) == 3:
        listed = (read_json(store / "zarr.json").get("consolidated_metadata") or {}).get("metadata")
        return [name for name, node in (listed or {}).items() if "shape" in node]
    if not (store / ".zmetadata").exists():
        return []
    files = map(Path, read_json(store / ".zmetadata").get("metadata", {}))
    return [file.parent.name for file in files if file.parts[1:] == (".zarray",)]


def _opened(store: Path, name: str) -> Any:
    import zarr

    local = zarr.storage.LocalStore(store.resolve(), read_only=True)
    version: Any = zarr_format(store)
    return zarr.open_array(local, path=name, mode="r", zarr_format=version)
