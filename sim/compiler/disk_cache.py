"""Keep compiled code on disk, and carry on without the disk where it fails."""

import os
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from sim.errors import say_once

COMPILING = "Compiling, which can take 20 s. Later runs of this kind will not need to."
_CODE, _SUMS = "*/*.nb[ic]", "checksums"
_unusable: set[Path] = set()


@cache
def cache_root() -> Path:
    user_cache = os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()
    return Path(os.environ.get("POPSWEEP_CACHE") or Path(user_cache) / "popsweep")


def load_or_compile(build: Callable[[bool], Any], folder: Path) -> Any:
    """`build(True)` goes through Numba's cache in `folder`, and `build(False)` does without."""
    root = cache_root()
    if root in _unusable:
        return build(False)
    try:
        with _using(folder):
            sums = _discard_damaged(folder)
            made = build(True)
            if not made.stats.cache_hits and (new := _checksums(folder)) != sums:
                (folder / _SUMS).write_text(new)
            return made
    except OSError as error:
        _unusable.add(root)
        say_once(
            f"Note: the compile cache {root} cannot be used ({error.strerror or error}), so code "
            "is compiled each time. Point POPSWEEP_CACHE at another folder."
        )
        return build(False)


def _discard_damaged(folder: Path) -> str:
    """Numba would run damaged machine code. Return the checksums of what is left."""
    found, record = _checksums(folder), folder / _SUMS
    if not found or (record.exists() and record.read_bytes() == found.encode()):
        return found
    if record.exists():  # Otherwise its writer was cut short.
        say_once(f"Note: damaged files in the compile cache {cache_root()} were made anew.")
    for file in folder.glob(_CODE):
        file.unlink(missing_ok=True)
    return ""


def _checksums(folder: Path) -> str:
    return " ".join(f"{zlib.crc32(file.read_bytes()):x}" for file in sorted(folder.glob(_CODE)))


@contextmanager
def announcing(is_slow: bool) -> Iterator[None]:
    """Tell the user if something slow is compiled in here, and not just loaded."""
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, _: Any) -> None:
            if is_slow:
                say_once(COMPILING)

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


@contextmanager
def _using(folder: Path) -> Iterator[None]:
    import numba
    from filelock import FileLock

    folder.mkdir(parents=True, exist_ok=True)
    # Where it cannot write, Numba would turn to the source's folder, and be unsafe there.
    tempfile.TemporaryFile(dir=folder).close()
    with ExitStack() as stack:
        # Under the lock, a worker loads what another has just compiled. Without, both compile.
        try:
            stack.enter_context(FileLock(folder / "lock"))
        except (NotImplementedError, OSError):
            say_once(
                f"Note: the compile cache {cache_root()} has no locks. Workers may each compile."
            )
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            yield
        finally:
            numba.config.CACHE_DIR = previous
