"""A game's own series, sampled and summed over every tick."""

from typing import Any

import numpy as np

from sim.runtime.compiler.arrays import Counts


class Observed:
    """Keeps each named series at the recorded `times`, with its peak and its sums."""

    def __init__(self, times: Counts, tail_start: int) -> None:
        self._times = times
        self._tail_start = tail_start
        self._samples: dict[str, np.ndarray] = {}
        self._sums: dict[str, np.ndarray] = {}
        self._peaks: dict[str, float] = {}

    def add(self, first: int, series: dict[str, np.ndarray], weight: int = 1) -> None:
        """Take rows from tick `first` on. With a `weight`, one row stands for so many ticks."""
        for name, values in series.items():
            start, stop = np.searchsorted(self._times, [first + 1 - weight, first + len(values)])
            samples = self._samples.setdefault(name, np.full(len(self._times), np.nan))
            samples[start:stop] = values[(self._times[start:stop] - first).clip(0)]
            self._peaks[name] = values.max(initial=self._peaks.get(name, -np.inf))
            # One term at a time, so that the length of the stretches changes no digit.
            sums = self._sums.setdefault(name, np.zeros(2))
            late = max(self._tail_start - first, 0)
            with np.errstate(all="ignore"):
                sums[:] = [
                    np.r_[sums[k], weight * values[at:]].cumsum()[-1]
                    for k, at in enumerate([0, late])
                ]

    def values(self) -> dict[str, Any]:
        """Return each series, with its metrics."""
        ticks = self._times[-1] + 1 - np.array([0, self._tail_start])
        found: dict[str, Any] = dict(self._samples)
        for name, sums in self._sums.items():
            found[f"{name}_mean"], found[f"{name}_tail"] = (sums / ticks).tolist()
            found.setdefault(f"{name}_peak", float(self._peaks[name]))
        return found
