"""The cells' trajectories, thinned and packed to fit in the page."""

import base64
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from analysis.figures.envelope import band_of, extremes
from analysis.figures.series import MOST_SEEDS_IN_BAND
from analysis.labels import in_plain, labelled
from analysis.store.dataset import configs, with_role, with_yardstick

MOST_POINTS_IN_ALL = 1_050_000
"""Each takes a little over 5 characters of the page."""
MOST_SEEDS = 8
MOST_ENTRIES = 6
_MOST_POINTS = 2400
_FEWEST_POINTS = 240
_POINTS_IN_BRIEF = 100
_VALUES_AT_ONCE = 4_000_000
_MISSING = 2**16 - 1
_NAMES = ("b", "x", "q", "rate", "estimate_error")


class Allowance(NamedTuple):
    """The best `full` cells get every variable and `seeds` seeds. The rest get b for one seed."""

    full: int
    seeds: int
    points: int


def allow_series(sweep: xr.Dataset, cells: int) -> Allowance:
    seeds = min(sweep.sizes["seed"], MOST_SEEDS)
    samples = sweep.sizes.get("time", 1)
    entries = 3 + sum(min(sweep.sizes[dim], MOST_ENTRIES) for dim in ("task", "strategy"))
    entries += len(_observed(sweep))
    lines = entries * (seeds + 2)
    points = min(MOST_POINTS_IN_ALL // (cells * lines), _MOST_POINTS)
    if points >= min(_FEWEST_POINTS, samples):
        return Allowance(cells, seeds, points)
    brief = 3 * min(_POINTS_IN_BRIEF, samples)
    full = lines * min(_FEWEST_POINTS, samples)
    return Allowance((MOST_POINTS_IN_ALL - cells * brief) // (full - brief), seeds, _FEWEST_POINTS)


def left_out(sweep: xr.Dataset, listed: int, allowance: Allowance) -> list[str]:
    cells = sweep.sizes["cell"]
    sizes = sweep.sizes
    remarks = {
        f"Only the best {listed:,} of the {cells:,} cells are listed.": listed < cells,
        f"Beyond the best {allowance.full:,} cells, there is only b, for the first seed.": (
            allowance.full < listed
        ),
        f"There are lines for the first {allowance.seeds} seeds.": allowance.seeds < sizes["seed"],
        f"Bands are of the first {MOST_SEEDS_IN_BAND} seeds.": sizes["seed"] > MOST_SEEDS_IN_BAND,
        f"There are lines for the first {MOST_ENTRIES} entries of x and of q.": max(
            sizes["task"], sizes["strategy"]
        )
        > MOST_ENTRIES,
        "Long series keep only the highest and the lowest sample of each stretch.": sizes["time"]
        > (allowance.points if allowance.full == listed else _POINTS_IN_BRIEF),
    }
    return [remark for remark, applies in remarks.items() if applies]


def pack_series(
    sweep: xr.Dataset, best_first: list[int], allowance: Allowance
) -> dict[int, dict[str, Any]]:
    packed = {}
    for cells, names, seeds, points in (
        (
            best_first[: allowance.full],
            (*_NAMES, *_observed(sweep)),
            allowance.seeds,
            allowance.points,
        ),
        (best_first[allowance.full :], _NAMES[:1], 1, _POINTS_IN_BRIEF),
    ):
        for number, step, done, variables in _read(sweep, sorted(cells), names):
            series = [
                {"variable": name, "title": None if name in _NAMES else in_plain(name)}
                | {"entry": labelled(entry)}
                | _pack(values, done, seeds, points)
                for name, entry, values in variables
            ]
            packed[number] = step | {"seeds": min(seeds, len(done)), "series": series}
    return packed


def _observed(sweep: xr.Dataset) -> list[str]:
    return with_role(sweep, "observed")[: 2 * MOST_ENTRIES]


def _read(sweep: xr.Dataset, cells: list[int], names: tuple[str, ...]) -> Iterator[Any]:
    """Each cell's series as tables of seed by time, read several cells at a time."""
    sweep = sweep.isel(seed=slice(MOST_SEEDS_IN_BAND))
    is_local = sweep.attrs.get("plays_neighbours") and len(names) > 1
    at_once = max(_VALUES_AT_ONCE * sweep.sizes["cell"] // sweep.x.size, 1)
    for start in range(0, len(cells), at_once):
        block = with_yardstick(sweep.isel(cell=cells[start : start + at_once]))
        arrays = {name: block[name].values for name in names}
        labels = {
            name: np.broadcast_to(block[f"{dim}_name"].values, arrays[name].shape[::3])
            for name, dim in (("x", "strategy"), ("q", "task"))
            if name in names
        }
        rows = zip(block.cell.values.tolist(), configs(block), block.done.values, strict=True)
        for row, (number, config, done) in enumerate(rows):
            if done.any():
                own = ~np.isnan(arrays["b"][row, done.argmax()])
                series = [
                    (name, entry, values[:, own])
                    for name, array in arrays.items()
                    if name == "x" or name not in _NAMES[:3] or not is_local
                    for entry, values in _entries(array[row], labels.get(name), row)
                    if np.isfinite(values).any()
                ]
                yield (
                    number,
                    {key: config[key] for key in ("horizon", "record_every")},
                    done,
                    series,
                )


def _entries(values: np.ndarray, labels: Any, row: int) -> list[tuple[str, np.ndarray]]:
    if labels is None:
        return [("", values)]
    return [(name, values[..., k]) for k, name in enumerate(labels[row, :MOST_ENTRIES])]


def _pack(values: np.ndarray, done: np.ndarray, seeds: int, points: int) -> dict[str, Any]:
    """A line for each seed, and the band's two. A point is 16 bits of value and 16 of place."""
    values = np.where(np.isfinite(values), values, np.nan)
    places, length = extremes(values[:seeds], points)
    at_band, band, _ = band_of(values[done], points)
    kept = np.vstack([np.take_along_axis(values[:seeds], places, axis=-1), band])
    places = np.vstack([places, at_band, at_band])
    is_log = bool(0 < 100 * np.nanmin(kept) < np.nanmax(kept))
    kept = np.log(kept) if is_log else kept
    low = np.nanmin(kept)
    high = np.nanmax(kept)
    unit = (high - low) / (_MISSING - 1) or 1.0
    levels = np.nan_to_num(np.round((kept - low) / unit), nan=_MISSING).astype("<u2")
    within = (places % length // -(-length // 2**16)).astype("<u2")
    data = base64.b64encode(levels.tobytes() + within.tobytes()).decode()
    return {"low": low, "unit": unit, "log": is_log, "stretch": length, "data": data}
