"""Keep compiled code on disk, and carry on without the disk where it fails."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from sim.errors import say_once

COMPILING = "Compiling, which can take 20 s. Later runs of this kind will not need to."
_unusable: set[Path] = set()


@cache
def cache_root() -> Path:
    user_cache = os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()
    return Path(os.environ.get("POPSWEEP_CACHE") or Path(user_cache) / "popsweep")


def load_or_compile(build: Callable[[bool], Any], folder: Path, name: str) -> Any:
    """`build(True)` goes through Numba's cache in `folder`, and `build(False)` does without."""
    from numba.core.errors import NumbaError, UnsupportedBytecodeError

    root = cache_root()
    if root in _unusable:
        return build(False)
    try:
        with _using(folder, name):
            try:
                return build(True)
            except (NumbaError, UnsupportedBytecodeError, OSError):
                raise
            except Exception:  # Unpickling a damaged file can raise anything.
                if not (files := list(folder.glob(f"*/*[.-]{name}[-_]*.nb[ic]"))):
                    raise
                for file in files:
                    file.unlink()
                mended = build(True)
                say_once(f"Note: damaged files in the compile cache {root} were made anew.")
                return mended
    except OSError as error:
        _unusable.add(root)
        say_once(
            f"Note: the compile cache {root} cannot be used ({error.strerror or error}), so code "
            "is compiled each time. Point POPSWEEP_CACHE at another folder."
        )
        return build(False)


@contextmanager
def announcing() -> Iterator[None]:
    """Tell the user if something is compiled in here, and not just loaded."""
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, _: Any) -> None:
            say_once(COMPILING)

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


@contextmanager
def _using(folder: Path, name: str) -> Iterator[None]:
    import numba
    from filelock import FileLock

    folder.mkdir(parents=True, exist_ok=True)
    # Where it cannot write, Numba would turn to the source's folder, and be unsafe there.
    tempfile.TemporaryFile(dir=folder).close()
    with ExitStack() as stack:
        # Under the lock, a worker loads what another has just compiled. Without, both compile.
        try:
            stack.enter_context(FileLock(folder / f"{name}.lock"))
        except (NotImplementedError, OSError):
            say_once(
                f"Note: the compile cache {cache_root()} has no locks. Workers may each compile."
            )
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            yield
        finally:
            numba.config.CACHE_DIR = previous
