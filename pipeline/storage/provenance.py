"""Which code made a result."""

import json
import platform
import subprocess
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from sim.compiler.sources import simulator_fingerprint

_LIBRARIES = ("numpy", "scipy", "numba", "networkx", "xarray", "zarr", "hydra-core")


@cache
def provenance() -> dict[str, Any]:
    return {
        "popsweep": metadata.version("popsweep"),
        **_commit(),
        "simulator": simulator_fingerprint(),
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        **{library: metadata.version(library) for library in _LIBRARIES},
    }


def _commit() -> dict[str, Any]:
    """Of popsweep's own checkout, or as recorded by an install from git. None if unknown."""
    checkout = Path(__file__).resolve().parents[2]
    if (checkout / ".git").exists():
        try:
            commit, changes = (
                subprocess.check_output(
                    ["git", "--no-optional-locks", *command],
                    cwd=checkout,
                    text=True,
                    stderr=subprocess.DEVNULL,
                ).strip()
                for command in (["rev-parse", "HEAD"], ["status", "--porcelain"])
            )
            return {"commit": commit, "dirty": bool(changes)}
        except (OSError, subprocess.CalledProcessError):
            pass
    origin = json.loads(metadata.distribution("popsweep").read_text("direct_url.json") or "{}")
    commit = origin.get("vcs_info", {}).get("commit_id")
    return {"commit": commit, "dirty": False if commit else None}
