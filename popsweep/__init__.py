"""Population games with estimated payoffs: the parts, `simulate`, `sweep` and the figures."""

from typing import TYPE_CHECKING

from popsweep._portrait import phase_portrait as phase_portrait
from popsweep._sweep import sweep as sweep

if TYPE_CHECKING:
    from analysis import *  # noqa: F403
    from popsweep._environment import Environment as Environment
    from sim import *  # noqa: F403
else:
    from popsweep._packages import public_names as _public_names

    _names = _public_names("sim", "analysis")
    globals().update(_names)
    __all__ = sorted([*_names, "phase_portrait", "sweep"])

    def __getattr__(name: str) -> type:
        """Load `Environment` on first use. It needs an extra, and so is not in `__all__`."""
        if name != "Environment":
            raise AttributeError(f"module 'popsweep' has no attribute {name!r}")
        from popsweep._environment import Environment

        return Environment
