"""Phase portraits on the line, the triangle and the square."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

from analysis.figures.series import among_present
from analysis.figures.style import COLOURS, Drawing, facets, literal
from analysis.store.entries import strategy_names

MOST_PATHS = 4
_HEIGHT = np.sqrt(3) / 2
_BAND = 0.14
_OUTLINES: dict[str, list[tuple[float, float]]] = {
    "line": [(0, 0), (1, 0), (1, _BAND), (0, _BAND)],
    "triangle": [(0, 0), (1, 0), (0.5, _HEIGHT)],
    "square": [(0, 0), (1, 0), (1, 1), (0, 1)],
}
_SHOWN = {"line": [1, 1], "triangle": [1, 2], "square": [1, 3]}
_SPEEDS = LinearSegmentedColormap.from_list("speed", ["#fffef5", "#cdeac0", "#7fcdbb", "#4a9fcf"])
_FACES = {"stable": "black", "unstable": "white", "undecided": "0.65"}
_MOST_INK = 12
"""The length of all paths together, in sides of the drawing, beyond which they would hide it."""
_PATH = "#d55e00"
_RESTING = "0.5"


def draw_portrait(
    ax: Any,
    portrait: Mapping[str, Any],
    names: Sequence[str],
    paths: Sequence[np.ndarray] = (),
    basins: xr.Dataset | None = None,
) -> None:
    """Draw a phase portrait.

    Each path is x over time. With `basins`, their colours take the place of the speed's.
    """
    shape = portrait["shape"]
    outline = Polygon(_OUTLINES[shape], fill=False, linewidth=0.9, zorder=3, clip_on=False)
    ax.add_patch(outline)
    if shape == "line":
        _draw_line(ax, portrait["flow"][:, 0, 0], is_shaded=basins is None)
    else:
        _draw_plane(ax, shape, np.nan_to_num(portrait["flow"]), outline, is_shaded=basins is None)
    if basins is not None:
        _colour_basins(ax, shape, basins, outline)
    for x in paths:
        place = _places(shape, x)
        if shape == "line":
            place[:, 1] = np.log1p(np.arange(len(x))) / np.log(len(x) + 1) * _BAND
        # A few agents wander all over, so a long path is thinner and fainter, and lies lower.
        length = np.nansum(np.hypot(*np.diff(place.T)))
        ink = min(_MOST_INK / (len(paths) * length + 1e-9), 1.0)
        look = {"linewidth": max(0.9 * ink**0.3, 0.3), "alpha": 0.9 * ink**0.6}
        ax.plot(*place.T, color=_PATH, zorder=4 if ink == 1 else 1.5, clip_on=False, **look)
        ax.plot(*place[0], "s", color=_PATH, markersize=3, zorder=4, clip_on=False)
    lines = portrait.get("rest_lines")
    if lines is not None:
        segments = list(_to_plane(shape, lines[~np.isnan(lines[:, 0, 0])]))
        style: dict[str, Any] = {"linewidth": 4, "capstyle": "round", "clip_on": False}
        ax.add_collection(LineCollection(segments, color=_RESTING, zorder=3.5, **style))
    for place, verdict in zip(
        _to_plane(shape, portrait["rest_places"]), portrait["rest_stability"], strict=True
    ):
        if verdict:
            ax.plot(*place, zorder=5, clip_on=False, **rest_marker(verdict))
    _name_corners(ax, shape, [literal(name, 16, 1) for name in names])
    top = max(y for _, y in _OUTLINES[shape])
    ax.set(aspect="equal", xlim=(-0.14, 1.1), ylim=(-0.13, top + 0.1))
    ax.set_axis_off()


def portraits(sweep: xr.Dataset) -> Iterator[Drawing]:
    """Yield a panel for each stored portrait, with the paths of the first cell that has it."""
    has_runs = sweep.done.any("seed").values
    numbers, firsts = np.unique(np.where(has_runs, sweep.portrait_of, -1), return_index=True)
    shown = firsts[numbers >= 0]
    if not len(shown):
        return
    is_flat = set(sweep.portrait_shape.values) == {"line"}
    if is_flat:
        height = 0.9
    elif len(shown) == 1:
        height = 3.0
    else:
        height = 2.3
    figure, axes = facets(len(shown), height)
    for ax, index in zip(axes, shown, strict=True):
        cell = sweep.isel(cell=index)
        portrait = stored_portrait(sweep, index)
        paths = []
        if "x" in cell:
            x = cell.x.isel(seed=np.flatnonzero(cell.done.values)[:MOST_PATHS])
            paths = list(x.dropna("time", how="all").dropna("strategy", how="all").values)
        draw_portrait(ax, portrait, strategy_names(cell), paths)
        ax.set_title(literal(cell.label.item(), 36), fontsize=7)
    keys = [Line2D([], [], label=verdict, **rest_marker(verdict)) for verdict in _FACES]
    keys.append(Line2D([], [], color=_PATH, label="agents"))
    figure.legend(
        handles=keys, loc="outside upper center", ncols=4, columnspacing=1, handlelength=1.2
    )
    key = "Darker is faster. The agents' paths start at the squares."
    if "rest_lines" in sweep and sweep.rest_lines.notnull().any():
        key += " Everything in grey is at rest."
    if "line" in sweep.portrait_shape.values:
        key += " On a line, they rise with time."
    yield Drawing("phase_portraits", figure, "The mean dynamic with perfect information.", key)


def stored_portrait(sweep: xr.Dataset, cell: int) -> dict[str, Any]:
    """Return what `draw_portrait` takes, for a cell that has a portrait."""
    own = sweep.isel(portrait=sweep.portrait_of.values[cell])
    names = "flow", "rest_places", "rest_stability", "rest_lines"
    portrait = {name: own[name].values for name in names if name in own}
    return portrait | {"shape": own.portrait_shape.item()}


def basin_colours(x: np.ndarray) -> np.ndarray:
    """Return a pale colour for each rest point, and then a grey for starts that reach none.

    A point takes its leading strategy's colour if that is free, so that cells can be compared.
    """
    numbers: list[int] = []
    for leading in np.nan_to_num(x).round(6).argmax(axis=1).tolist():
        numbers.append(x.shape[1] + len(numbers) if leading in numbers else leading)
    colours = [*(COLOURS[number % len(COLOURS)] for number in numbers), "0.55"]
    return 0.55 + 0.45 * np.array([to_rgb(colour) for colour in colours])


def _colour_basins(ax: Any, shape: str, basins: xr.Dataset, outline: Polygon) -> None:
    """Colour the basins of attraction. Each pixel takes the colour of the nearest start."""
    from scipy.spatial import KDTree

    top = max(y for _, y in _OUTLINES[shape])
    pixels = np.stack(np.meshgrid(np.linspace(0, 1, 300), np.linspace(0, top, 300)), axis=-1)
    nearest = KDTree(_places(shape, basins.start.values)).query(pixels)[1]
    palette = basin_colours(basins.x.values)
    image = ax.imshow(
        palette[basins.reached.values[nearest]], extent=(0, 1, 0, top), origin="lower"
    )
    image.set_clip_path(outline)
    middle = np.mean(_OUTLINES[shape], axis=0)
    for place, share in zip(_places(shape, basins.x.values), basins.share.values, strict=True):
        towards = middle - place if np.linalg.norm(middle - place) > 0.1 else np.array([0.0, 1.0])
        box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": "none", "alpha": 0.85}
        beside = place + 0.17 * towards / np.linalg.norm(towards)
        if shape == "line":
            beside = place[0], _BAND + 0.06
        ax.text(*beside, f"{share:.0%}", ha="center", va="center", size=7, bbox=box, zorder=6)


def _places(shape: str, x: np.ndarray) -> np.ndarray:
    """Return where rows of shares lie in the drawing."""
    if shape == "square":
        within = np.hstack([among_present(x[:, :2]), among_present(x[:, 2:4])])
    else:
        within = among_present(x)
    return _to_plane(shape, within[:, _SHOWN[shape]])


def rest_marker(verdict: str) -> dict[str, Any]:
    """Return how a rest point that is "stable", "unstable" or "undecided" is marked."""
    return {"marker": "o", "ms": 6, "mfc": _FACES[verdict], "mec": "black", "mew": 0.9, "ls": ""}


def _to_plane(shape: str, pairs: np.ndarray) -> np.ndarray:
    maps = {"line": [[1, 0], [0, 0]], "triangle": [[1, 0], [0.5, _HEIGHT]], "square": np.eye(2)}
    return pairs @ np.array(maps[shape], float)


def _draw_line(ax: Any, speed: np.ndarray, is_shaded: bool) -> None:
    nodes = np.linspace(0, 1, len(speed))
    places = np.linspace(0.05, 0.95, 10)
    if is_shaded:
        ax.contourf(nodes, [0, _BAND], np.tile(np.abs(speed), (2, 1)), 24, cmap=_SPEEDS)
    for place, sign in zip(places, np.sign(np.interp(places, nodes, speed)), strict=True):
        if sign:
            ax.plot(place, _BAND / 2, marker=">" if sign > 0 else "<", color="0.25", markersize=4)


def _draw_plane(ax: Any, shape: str, flow: np.ndarray, outline: Polygon, is_shaded: bool) -> None:
    from scipy.interpolate import RegularGridInterpolator

    nodes = np.linspace(0, 1, len(flow))
    is_triangle = shape == "triangle"
    xs = np.linspace(0, 1, 161)
    ys = np.linspace(0, _HEIGHT if is_triangle else 1, 161)
    pairs = np.stack(np.meshgrid(xs, ys), axis=-1) @ np.linalg.inv(_to_plane(shape, np.eye(2)))
    velocity = RegularGridInterpolator((nodes, nodes), _to_plane(shape, flow))(pairs.clip(0, 1))
    outside = (pairs.min(axis=-1) < -0.004) | (is_triangle & (pairs.sum(axis=-1) > 1.004))
    speed = np.linalg.norm(velocity, axis=-1)
    if is_shaded:
        ax.contourf(xs, ys, speed, 24, cmap=_SPEEDS).set(clip_path=outline, edgecolor="face")
    at_rest = (speed <= 1e-12 * speed.max()) & ~outside
    if at_rest.mean() > 0.02:
        ax.contourf(xs, ys, at_rest, [0.5, 1], colors="0.8").set(clip_path=outline)
    u, v = (np.ma.masked_where(outside, velocity[..., axis]) for axis in (0, 1))
    ax.streamplot(
        xs, ys, u, v, density=0.85, color="0.25", linewidth=0.5, arrowsize=0.6, minlength=0.15
    )


def _name_corners(ax: Any, shape: str, names: list[str]) -> None:
    below = [(0, -0.08, "left", 0), (1, -0.08, "right", 0)]
    others: dict[str, list[Any]] = {
        "line": [],
        "triangle": [(0.5, _HEIGHT + 0.07, "center", 0)],
        "square": [(-0.08, 0, "left", 90), (-0.08, 1, "right", 90)],
    }
    for name, (x, y, side, angle) in zip(names, below + others[shape], strict=True):
        ax.text(x, y, name, ha=side, va="center", rotation=angle, rotation_mode="anchor", size=8)
