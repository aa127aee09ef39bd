"""Get at a file's bytes, through any compression, without unpacking more than a limit."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from sim.runtime.errors import ModelError

DEFAULT_LIMIT_MB = 500.0
_COMPRESSIONS: dict[str, tuple[bytes, Any]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d(1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}
_MOST_LAYERS = 4
_ZIP = b"PK\x03\x04"
# What archives of networks hold beside the network.
_COMPANION = re.compile(
    r"(.*/)?(__MACOSX/.*|\.[^/]*|(readme|licen[cs]e|citation)[^/]*|(meta|ent|rel)\.[^/]*)"
    r"|.*\.(html?|pdf|md|png|jpe?g|bib)",
    re.IGNORECASE,
)
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


class Unpacked(NamedTuple):
    """The bytes of a file, once they are out of any archive."""

    data: bytes
    name: str
    """The name of the innermost file."""
    notes: tuple[str, ...] = ()


def unpack(path: Path, limit_mb: float = DEFAULT_LIMIT_MB) -> Unpacked:
    """Read a file, and unpack it if it is compressed or archived."""
    with path.open("rb") as file:
        content = Unpacked(_read(file, limit_mb), path.name)
    for _ in range(_MOST_LAYERS):
        kind = _packing(content.data)
        if not kind:
            return content
        with _explaining_damage(kind):
            content = _open_layer(kind, content, limit_mb)
    raise ModelError("it holds archives within archives; unpack it first")


def members_of(data: bytes, limit_mb: float) -> dict[str, bytes]:
    """Read the members of a format that is a zip file inside.

    The limit is for all of them together.
    """
    members = {}
    size = 0
    with _explaining_damage("zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.infolist():
            members[member.filename] = content = _read(archive.open(member), limit_mb, size)
            size += len(content)
    return members


def holds_arrays(data: bytes) -> bool:
    """Return whether the bytes are a zip file of NumPy arrays."""
    names = _zipped_names(data)
    return bool(names) and all(name.endswith(".npy") for name in names)


def _zipped_names(data: bytes) -> set[str]:
    if not data.startswith(_ZIP):
        return set()
    with _explaining_damage("zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        return set(archive.namelist())


@contextmanager
def _explaining_damage(kind: str) -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, RuntimeError) as error:
        raise ModelError(f"the {kind} data is damaged or locked ({error})") from None


def _packing(data: bytes) -> str | None:
    if data.startswith(_ZIP):
        is_one_file = holds_arrays(data) or _zipped_names(data) & {
            "[Content_Types].xml",
            "mimetype",
        }
        return None if is_one_file else "zip"
    if data[257:262] == b"ustar" and b"\0" in data[:257]:
        return "tar"
    return next((kind for kind, (mark, _) in _COMPRESSIONS.items() if re.match(mark, data)), None)


def _open_layer(kind: str, outer: Unpacked, limit_mb: float) -> Unpacked:
    stream = io.BytesIO(outer.data)
    if kind == "zip":
        with zipfile.ZipFile(stream) as archive:
            name, notes = _data_file([n for n in archive.namelist() if not n.endswith("/")])
            return Unpacked(_read(archive.open(name), limit_mb), name, notes)
    if kind == "tar":
        with tarfile.open(fileobj=stream) as tar:
            name, notes = _data_file([member.name for member in tar if member.isfile()])
            return Unpacked(_read(tar.extractfile(name) or stream, limit_mb), name, notes)
    inner = _read(_COMPRESSIONS[kind][1](stream), limit_mb)
    return Unpacked(inner, PurePosixPath(outer.name).stem, outer.notes)


def _data_file(names: list[str]) -> tuple[str, tuple[str, ...]]:
    """Return the only one, or the only one that is called `edges`, with a note on the others."""
    wanted = [name for name in names if not _COMPANION.fullmatch(name)]
    chosen = [name for name in wanted if PurePosixPath(name).stem.lower() == "edges"] or wanted
    if len(chosen) != 1:
        listed = ", ".join((wanted or names)[:6])
        raise ModelError(f"the archive must hold one data file, and has: {listed}. Unpack it.")
    others = ", ".join(name for name in wanted[:6] if name not in chosen)
    notes = (f"its {chosen[0]} is read, and not {others}",) if others else ()
    return chosen[0], notes


def _read(file: IO[bytes], limit_mb: float, used: int = 0) -> bytes:
    whole = io.BytesIO()
    while piece := file.read(2**22):
        whole.write(piece)
        if used + whole.tell() > limit_mb * 1e6:
            raise beyond_limit("unpacked, it is larger than", limit_mb)
    return whole.getvalue()


def beyond_limit(problem: str, limit_mb: float) -> ModelError:
    """Return the error for input beyond `limits.input_mb`."""
    return ModelError(
        f"{problem} limits.input_mb={limit_mb:g} allows. Raise that limit (in Python, limit_mb)."
    )
