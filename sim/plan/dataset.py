"""From the values of a run to its xarray dataset."""

from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from sim.parts.games.hooks import constant_values_of
from sim.parts.games.labels import labels_of
from sim.plan.plan import Plan
from sim.plan.variables import (
    COORDINATES,
    KIND,
    LABELS,
    RUN,
    sample_times,
    variables_of,
    yardstick_name,
)

if TYPE_CHECKING:
    import xarray


def as_dataset(values: Mapping[str, Any], plan: Plan) -> "xarray.Dataset":
    """The run's dataset. Filling a blank is much quicker than having xarray align all anew."""
    import xarray

    variables = variables_of(plan)
    game = plan.game
    values = {**values, **constant_values_of(game)}
    # An equilibrium may be a cache's own array. What runs along time is large, and the run's own.
    data = {
        name: np.array(values[name], copy=None if "time" in one.dims else True)
        for name, one in variables.items()
        if name in values
    }
    shapes = tuple((name, variables[name], array.shape) for name, array in data.items())
    labels = tuple((name, tuple(texts.tolist())) for name, texts in labels_of(game).items())
    sizes = plan.horizon, plan.record_every, tuple(data.get("snapshot_time", ())), (*plan.kinds,)
    numbered = tuple(type(game).numbered_dimensions.items())
    made = _blank(shapes, labels, numbered, yardstick_name(game), *sizes).copy(
        deep=False, data=data
    )
    for name in LABELS:  # The indexes cannot be written to, but these could.
        label = made.variables[name]
        # Given a bare array of text, xarray would have pandas search it for dates.
        label.data = xarray.Variable(label.dims, label.data.copy(), fastpath=True)
    if plan.plays_neighbours:
        made.attrs["plays_neighbours"] = 1
    return made


@lru_cache(maxsize=4)
def _blank(
    shapes: Any,
    labels: Any,
    numbered: Any,
    yardstick: str,
    horizon: int,
    record_every: int,
    snapshots: Any,
    kinds: Any,
) -> "xarray.Dataset":
    """A dataset with these variables and labels, whose values take no memory."""
    import xarray

    places = {"time": sample_times(horizon, record_every)}
    coordinates: dict[str, Any] = {}
    for name, texts in labels:
        (dim,) = LABELS[name].dims
        kind = int if name == "population" else object
        places[dim] = np.arange(len(texts)) + 1
        coordinates[name] = dim, np.array(texts, kind), LABELS[name].attributes
    if snapshots:
        coordinates["snapshot"] = "snapshot", np.array(snapshots, int), {"long_name": "tick"}
    if kinds:
        coordinates["kind"] = "kind", np.array(kinds, object), {"long_name": KIND}
    sizes = {
        dim: size for _, one, shape in shapes for dim, size in zip(one.dims, shape, strict=True)
    }
    for dim, long_name in numbered:
        coordinates[dim] = dim, np.arange(sizes[dim]) + 1, {"long_name": long_name}
    axes = {dim: (dim, places[dim], {"long_name": text}) for dim, text in COORDINATES.items()}
    variables = {
        name: (one.dims, np.broadcast_to(0, shape), {"scope": RUN} | one.attributes)
        for name, one, shape in shapes
    }
    return xarray.Dataset(variables, axes | coordinates, {"yardstick": yardstick})
