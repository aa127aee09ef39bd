"""What Hydra's own keys mean here, where Hydra neither runs the sweep nor names its folders."""

from collections.abc import Sequence
from typing import Any

from omegaconf import DictConfig

from pipeline.config import overrides
from pipeline.config.composer import is_for_hydra, to_plain
from pipeline.errors import UserError
from sim.runtime.notes import say_once

_DEFAULT_DIRS = {
    "sweep": "multirun/${now:%Y-%m-%d}/${now:%H-%M-%S}",
    "run": "outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}",
}
_HEEDED = ("launcher", "sweeper.params", "sweep.dir", "run.dir", "searchpath", "mode", "job.name")


def output_override(hydra: DictConfig, given: Sequence[str]) -> list[str]:
    """Return the override of `output` that hydra.sweep.dir, or else hydra.run.dir, stands for."""
    for text in filter(is_for_hydra, given):
        if not overrides.key_of(text)[len("hydra.") :].startswith(_HEEDED):
            say_once(f"Note: {text} has no effect. Results go to <output>/<name>/.")
    for mode, default in _DEFAULT_DIRS.items():
        folder = to_plain(hydra[mode], resolve=False)["dir"]
        if folder != default:
            if "output" in map(overrides.key_of, given):
                say_once(f"Note: hydra.{mode}.dir has no effect beside output.")
                break
            return [f"output={overrides.quoted(str(folder))}"]
    return []


def check_launcher(launcher: dict[str, Any]) -> None:
    """Refuse settings of the joblib launcher that would not do what they say."""
    if not launcher["_target_"].endswith("JoblibLauncher"):
        return
    if launcher["timeout"] is not None:
        raise UserError(
            f"hydra.launcher.timeout={launcher['timeout']}: a worker does many runs, so it has no "
            "timeout. limits.rings and limits.ticks bound a run; on SLURM use timeout_min."
        )
    if launcher["n_jobs"] == 0:
        raise UserError("hydra.launcher.n_jobs=0: give the number of workers, or -1 for all cores.")
