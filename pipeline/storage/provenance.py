"""Which code made a result."""

import json
import os
import platform
import subprocess
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from sim.runtime.fingerprint.own_source import digest_of_source, source_has_changed

_COMPUTING = ("numpy", "scipy", "numba", "networkx", "rustworkx")
_LIBRARIES = (*_COMPUTING, "xarray", "zarr", "hydra-core")


@cache
def provenance() -> dict[str, Any]:
    """Return the versions and the kind of machine with which runs are made."""
    return {
        "popsweep": metadata.version("popsweep"),
        **_commit(),
        "simulator": digest_of_source(),
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "instructions": _instruction_sets(),
        **{library: metadata.version(library) for library in _LIBRARIES},
    }


def arithmetic_differences(made_by: dict[str, Any]) -> list[str]:
    """Return what may keep this process from repeating a run bit for bit."""
    causes = {
        "simulator": "source",
        "platform": "platform",
        "instructions": "instruction set",
        **{library: f"version of {library}" for library in _COMPUTING},
    }
    return [cause for key, cause in causes.items() if made_by.get(key) != provenance()[key]]


def _instruction_sets() -> str:
    """Return the vector extensions in use, since libraries round differently on each."""
    extensions = np.show_config(mode="dicts")["SIMD Extensions"]
    features = [*extensions.get("baseline", ()), *extensions.get("found", ())]
    for switch in "OPENBLAS_CORETYPE", "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "GLIBC_TUNABLES":
        if switch in os.environ:
            features.append(f"{switch}={os.environ[switch]}")
    return " ".join(features)


def _commit() -> dict[str, Any]:
    """Return the commit of popsweep's own checkout, or None if it is unknown.

    An install from git has it on record.
    """
    checkout = Path(__file__).resolve().parents[2]
    if (checkout / ".git").exists() and not source_has_changed():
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
