"""Write a sweep's arrays as Zarr."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

_VALUES_PER_CHUNK = 400_000


class ZarrWriter:
    """Zarr format 2, whose consolidated metadata and strings every reader takes without warning."""

    def __init__(self, path: Path, **sizes: int) -> None:
        import zarr

        self.group = zarr.open_group(zarr.storage.LocalStore(path), mode="w", zarr_format=2)
        self._path = path
        self.sizes = sizes
        per_run = sizes["time"] * max(sizes["task"], sizes["strategy"])
        runs = max(_VALUES_PER_CHUNK // per_run, 1)
        self.chunks = self.sizes | {
            "cell": min(max(runs // sizes["seed"], 1), sizes["cell"]),
            "seed": min(runs, sizes["seed"]),
            "time": min(sizes["time"], _VALUES_PER_CHUNK),
        }

    def create(self, name: str, dims: Sequence[str], long_name: str, dtype: Any = float) -> Any:
        from numcodecs import Zstd

        extent = (
            self.chunks if dims[0] == "cell" and (len(dims) > 2 or "time" in dims) else self.sizes
        )
        return self.group.create_array(
            name,
            shape=[self.sizes[dim] for dim in dims],
            chunks=tuple(extent[dim] for dim in dims),
            dtype=str if np.dtype(dtype) == object else dtype,
            fill_value=np.nan if np.dtype(dtype) == float else None,
            # Every chunk is written and has a checksum, so that damage cannot pass for data.
            compressors=Zstd(level=1, checksum=True),
            config={"write_empty_chunks": True},
            attributes={"_ARRAY_DIMENSIONS": list(dims), "long_name": long_name},
        )

    def write(self, name: str, dims: Sequence[str], long_name: str, values: np.ndarray) -> None:
        self.create(name, dims, long_name, values.dtype)[...] = values

    def slices(self, dim: str) -> list[slice]:
        size, step = self.sizes[dim], self.chunks[dim]
        return [slice(start, min(start + step, size)) for start in range(0, size, step)]

    def finish(self, **attributes: Any) -> None:
        import zarr

        self.group.update_attributes(attributes)
        zarr.consolidate_metadata(self.group.store, zarr_format=2)
        # A frame says itself that it has a checksum. Older readers refuse the option in metadata.
        for file in [*self._path.glob("*/.zarray"), self._path / ".zmetadata"]:
            metadata = json.loads(file.read_bytes(), object_hook=_without_checksum_option)
            file.write_text(json.dumps(metadata, indent=1))


def _without_checksum_option(entry: dict[str, Any]) -> dict[str, Any]:
    if entry.get("id") == "zstd":
        entry.pop("checksum", None)
    return entry
