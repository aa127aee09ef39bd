"""The folder in which compiled code is kept."""

import os
from functools import cache
from pathlib import Path


@cache
def cache_root() -> Path:
    """Return $POPSWEEP_CACHE, or else a folder in the user's cache."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()
    return Path(os.environ.get("POPSWEEP_CACHE") or Path(user_cache) / "popsweep")
