"""Keep compiled code on disk, and carry on without the disk where it fails."""

import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import FunctionType
from typing import Any

from sim.runtime.cache import cache_root
from sim.runtime.notes import say_once

COMPILING = "Compiling, which can take 20 s. Later runs of this kind will not need to."
_CODE = "*/*.nb[ic]"
_SUMS = "checksums"
_unusable: set[Path] = set()


def load_or_compile(build: Callable[[Path | None], Any], folder: Path) -> Any:
    """Return `build(folder)`, which goes through Numba's cache there, or else `build(None)`."""
    root = cache_root()
    if root in _unusable:
        return build(None)
    try:
        with _using(folder):
            sums = _discard_damaged(folder)
            made = build(folder)
            new_sums = sums if made.stats.cache_hits else _checksums(folder)
            if new_sums != sums:
                (folder / _SUMS).write_text(new_sums)
            return made
    except OSError as error:
        _unusable.add(root)
        say_once(
            f"Note: the compile cache {root} cannot be used ({error.strerror or error}), so code "
            "is compiled each time. Point POPSWEEP_CACHE at another folder."
        )
        return build(None)


def moved_to(folder: Path, function: Any) -> FunctionType:
    """Return a copy of the function that claims to stand on line 1 of an empty file in the folder.

    Numba drops its cache when a function's file is saved or its line moves, even by a comment. The
    folder's name already says which code this is.
    """
    file = folder / "source.py"
    if not file.exists():
        file.touch()
    code = function.__code__.replace(co_filename=str(file), co_firstlineno=1)
    moved = FunctionType(code, function.__globals__, function.__name__, function.__defaults__)
    moved.__qualname__ = function.__qualname__
    return moved


def _discard_damaged(folder: Path) -> str:
    """Delete damaged machine code, which Numba would run. Return the checksums of what is left."""
    found = _checksums(folder)
    record = folder / _SUMS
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
    from sim.runtime.internals import event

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
        previous = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder)
        try:
            yield
        finally:
            numba.config.CACHE_DIR = previous
