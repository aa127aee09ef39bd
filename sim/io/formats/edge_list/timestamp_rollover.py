"""Stamps with no day, or with no year, which start again at midnight or at New Year."""

import numpy as np

from sim.io.dates import DAY
from sim.io.formats.base import Source
from sim.runtime.errors import ModelError

_NEW_YEAR = 946_684_800
_LEAP_DAY = 59 * DAY
"""The year 2000 in seconds, in which a stamp without a year was read, and its 29 February."""


def unrolled(times: np.ndarray, source: Source, has_days: bool) -> np.ndarray:
    """Return times that go on rising past midnight or New Year.

    `times` has the starts in the file's order, and perhaps a row of ends.
    """
    if has_days:
        times = times - _NEW_YEAR
    lap = 366 * DAY if has_days else DAY
    unit = "year" if has_days else "day"
    steps = np.diff(times[0], prepend=times[0, 0])
    is_new = steps < -lap / 8  # A smaller step back is taken for a late entry.
    is_sorted = (steps < 0).sum() <= max(1, len(steps) / 4)
    is_split = (steps < 0).any() and np.diff(np.unique(times)).max() > lap / 2
    wraps = (is_new.any() and is_sorted) or is_split or (times < times[0]).any()
    if wraps and source.ordered is None and times.max() < lap:
        raise ModelError(
            f"its times have no {unit}, and go backwards. If the rows are in order of time, set "
            f"graph.ordered=true. If all are in one {unit}, set graph.ordered=false."
        )
    laps = is_new.cumsum() + (times < times[0])
    if not source.ordered:
        laps = np.zeros_like(laps)
    if not has_days:
        return times + laps * DAY
    years = [source.year] if source.year else range(2000, 2004)
    found = [one for one in (_in_years(times, year + laps) for year in years) if one is not None]
    if not found or np.ptp(found, axis=0).any():
        raise ModelError(
            "its dates have no year, and it matters which is a leap year. Set graph.year to the "
            "first row's."
        )
    return found[0]


def _in_years(times: np.ndarray, years: np.ndarray) -> np.ndarray | None:
    """Return the seconds since the first time, in these years.

    The answer is None if that puts a 29 February in a common year.
    """
    start, end = (
        (one - 1970).astype("datetime64[Y]").astype("datetime64[s]").astype(float)
        for one in (years, years + 1)
    )
    is_early = (end - start < 366 * DAY) & (times >= _LEAP_DAY)
    moments = start + times - np.where(is_early, DAY, 0)
    return None if (times[is_early] < _LEAP_DAY + DAY).any() else moments - moments[0, 0]
