"""A Hydra config source for folders of YAML files, however the files were saved."""

import copy
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from pipeline.config import yaml_limits
from pipeline.errors import UserError
from sim.io.archive import unpack
from sim.io.text import decode
from sim.runtime.errors import ModelError
from sim.runtime.notes import say_once


class TextConfigSource(FileConfigSource):
    """Hydra's source for folders, which reads them through `read_yaml`."""

    @staticmethod
    def scheme() -> str:
        return "text"

    def list(self, config_path: str, results_filter: Any) -> Any:
        """Return a group's options, without the hidden files that editors and macOS leave."""
        return [name for name in super().list(config_path, results_filter) if name[0] != "."]

    def load_config(self, config_path: str) -> ConfigResult:
        file = Path(self.path) / self._normalize_file_name(config_path)
        text, config = read_yaml(file)
        header = self._get_header_dict(text)
        if config_path.startswith("experiment/"):
            header["package"] = header["package"] or "_global_"
        return ConfigResult(self.provider, f"text://{self.path}", config, header)


def read_yaml(file: Path) -> tuple[str, DictConfig]:
    """Return a file's text and its config, or a UserError that names the file."""
    try:
        text, guessed = decode(unpack(file, yaml_limits.in_force.input_mb).data)
        config = _parse(text, *vars(yaml_limits.in_force).values())
    except RecursionError:
        raise UserError(f"{file} is nested deeper than Python can follow.") from None
    except OSError as error:
        raise UserError(f"{file} cannot be read: {error.strerror}.") from None
    except yaml.MarkedYAMLError as error:
        problem = f"{file}, line {error.problem_mark.line + 1}: {error.problem}."
        if "double-quoted" in (error.context or ""):
            problem += " Single quotes keep a backslash as it is."
        raise UserError(problem) from None
    except (ModelError, UserError, yaml.YAMLError, OmegaConfBaseException) as error:
        raise UserError(f"{file}: {str(error).splitlines()[0].rstrip('.')}.") from None
    if not isinstance(config, DictConfig):
        raise UserError(f"{file} must hold keys and values.")
    if guessed:
        say_once(f"Note: {file} is not UTF-8, and was read as {guessed}. Check its accents.")
    return text, copy.deepcopy(config)


@lru_cache(maxsize=256)
def _parse(text: str, *limits: float) -> Any:
    yaml_limits.check_text(text)
    return None if isinstance(yaml.compose(text), yaml.ScalarNode) else OmegaConf.create(text)
