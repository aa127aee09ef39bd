"""How a stored quantity is declared, by the run itself, by a feature or by a study."""

from typing import Any, NamedTuple

import numpy as np

RUN = "run"
CELL = "cell"
SWEEP = "sweep"
"""The scopes: a variable has a value for each seed of a cell, for each cell, or for neither."""


class Variable(NamedTuple):
    """The declaration of one stored quantity."""

    dims: tuple[str, ...]
    """Its dimensions, without those of its scope."""
    long_name: str
    role: str = ""
    """Tables summarise, and sweeps can rank by, every variable that has one."""
    fill: Any = np.nan
    """What stands where a cell has no value. It also gives the type."""
    goal: str = "minimise"
    """Whether less or more is better, if it has a role."""
    scope: str = ""
    """Its scope, if that is not the scope of what it comes from."""

    indexes: str = ""
    """If its values are places along a labelled dimension, this names that dimension."""

    @property
    def attributes(self) -> dict[str, str]:
        """Return what a dataset says of it."""
        about = {"long_name": self.long_name, "role": self.role, "scope": self.scope}
        return {name: text for name, text in about.items() if text}


METRIC = "metric"
NETWORK = "network"
OBSERVED = "observed"
