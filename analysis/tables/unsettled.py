"""Why a run never settled, as far as the second half of its path shows."""

from collections import Counter

import numpy as np
import xarray as xr

from analysis.store.dataset import configs

TOO_SHORT = "the run is too short, and still closing in"
TOO_FEW = "the agents are too few for the band, which their noise fills"
OSCILLATES = "it oscillates"
ELSEWHERE = "it rests away from the equilibrium"
REASONS = (TOO_SHORT, TOO_FEW, OSCILLATES, ELSEWHERE)
_BAND = 0.05
_FEWEST_SAMPLES = 30
_WINDOWS = 5
_MOST_SEEDS = 8


def why_unsettled(x: np.ndarray, offsets: np.ndarray, agents: int) -> str:
    """Return one of REASONS, or "" if the path does not show which.

    `x` has a row of shares for each sample. `offsets` has the distance from equilibrium in each
    entry that the band limits, in widths of the band.
    """
    middle = len(x) // 2
    x = x[middle:]
    offsets = offsets[middle:]
    if len(x) < _FEWEST_SAMPLES or not np.isfinite(offsets).all():
        return ""
    sizes = np.array([np.sqrt((part**2).mean()) for part in np.array_split(offsets, _WINDOWS)])
    drift = np.abs(offsets[-len(x) // _WINDOWS :].mean(axis=0)).max()
    swing = offsets.std(axis=0).max()
    # The spread of a share among agents who choose independently is at most this.
    by_chance = 0.5 * x.sum(axis=1).max() / np.sqrt(agents)
    is_beyond_chance = x.std(axis=0).max() > 2.5 * by_chance
    if is_beyond_chance and _repeats(x):
        return OSCILLATES
    is_shrinking = (sizes[2:] < sizes[:-2]).all()
    if is_shrinking and (sizes[-1] < 0.7 * sizes[0] or drift > 2 * swing):
        return TOO_SHORT
    if is_beyond_chance:
        return ""
    if np.abs(offsets.mean(axis=0)).max() > 1 + swing:
        return ELSEWHERE if np.ptp(sizes) < 0.2 * sizes.mean() and not is_shrinking else ""
    return TOO_FEW if swing > 0.25 and drift < 1 + swing else ""


def _repeats(path: np.ndarray) -> bool:
    """Return whether the path comes back to itself after going to the other side."""
    centred = path - path.mean(axis=0)
    power = (np.abs(np.fft.rfft(centred, 2 * len(centred), axis=0)) ** 2).sum(axis=1)
    lags = len(centred) // 2
    likeness = np.fft.irfft(power)[:lags] / (len(centred) - np.arange(lags))
    opposite = np.flatnonzero(likeness < -0.2 * likeness[0])
    return bool(len(opposite)) and likeness[opposite[0] :].max() > 0.4 * likeness[0]


def offsets_of(run: xr.Dataset, has_backlogs: bool) -> np.ndarray:
    """Return what `why_unsettled` takes, from a run's variables."""
    name = "q" if has_backlogs else "x"
    rest = run.get(f"{name}_nearest", run[f"{name}_star"]).values
    path = run[name].dropna("time", how="all").values
    is_own = ~np.isnan(path[0])
    width = _BAND * (np.abs(rest[is_own]).max() if has_backlogs else 1.0)
    return (path - rest)[:, is_own] / width


def commonest_reason(cell: xr.Dataset) -> str:
    """Return the reason that over half of a cell's first few unsettled runs show, or ""."""
    seeds = np.flatnonzero(cell.done & cell.settling_time.isnull())[:_MOST_SEEDS]
    if "time" not in cell.dims or not len(seeds):
        return ""
    names = [
        name for name in ("x", "q", "x_star", "q_star", "x_nearest", "q_nearest") if name in cell
    ]
    runs = cell[names].isel(seed=seeds).load()
    found = Counter[str]()
    for run in (runs.isel(seed=place) for place in range(len(seeds))):
        x = run.x.dropna("time", how="all").dropna("strategy", how="all").values
        offsets = offsets_of(run, cell.yardstick.item() == "largest backlog")
        found[why_unsettled(x, offsets, configs(cell)[0]["agents"])] += 1
    reason, count = found.most_common(1)[0]
    return reason if 2 * count > len(seeds) else ""
