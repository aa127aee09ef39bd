"""The definition of the critical rate."""

import math
from collections.abc import Sequence


def settles(settled: int, runs: int) -> bool:
    """Return whether most of the runs settled."""
    return bool(2 * settled > runs)


def bracket(rates: Sequence[float], settle: Sequence[bool]) -> tuple[float, float]:
    """Return the largest rate that settles, and the next one tried. NaN where there is none."""
    low = max((r for r, ok in zip(rates, settle, strict=True) if ok), default=math.nan)
    return low, min((rate for rate in rates if rate > low), default=math.nan)
