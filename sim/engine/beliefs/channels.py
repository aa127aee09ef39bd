"""Choose the quickest form of channel that a graph and an estimator allow."""

import math
from typing import TypedDict

import numpy as np

from sim.compiler.arrays import Flags, Indices, Table, Vector
from sim.estimators.base import Communicating
from sim.graphs.links import Links, complete, repack
from sim.now.channel import AllToAll, Channel, Lossy, OverModes, Reliable, Silent, Weighing


class _Fields(TypedDict):
    """The fields that every Channel is given."""

    links: Links
    is_complete: bool
    leaders: Indices
    followers: Indices
    heard: Indices
    heard_weights: Vector
    rng: np.random.Generator
    link_failure: float
    failure_spacing: float


def open_channel(
    estimator: Communicating, links: Links, is_leader: Flags, moves: bool, rng: np.random.Generator
) -> Channel:
    """The channel over which estimates are averaged.

    For a user's estimator whose links fail, `links` must be those that work on each tick.
    """
    failure = estimator.link_failure
    if failure and estimator.is_users:
        moves, failure = True, 0.0
    fields = _fields(links, is_leader, rng, failure)
    if moves:
        fields["is_complete"] = False
    elif not links.is_complete:
        followers, degrees = fields["followers"], links.last - links.first
        followers[:] = followers[np.argsort(degrees[followers], kind="stable")]
        fields["links"] = repack(links, np.concatenate([followers, fields["leaders"]]))
    form: type[Channel] = Reliable
    if len(links.weights):
        form = Weighing
    elif failure:
        form = Lossy
    elif fields["is_complete"]:
        form = AllToAll
    return form(**fields, noise=estimator.noise)


def silent_channel(
    links: Links, moves: bool, rng: np.random.Generator, link_failure: float = 0.0
) -> Channel:
    """A channel whose links are only looked at."""
    fields = _fields(links, np.empty(0, bool), rng, link_failure)
    if moves:
        fields["is_complete"] = False
    return Silent(**fields)


def channel_over_modes(mixing: Table, is_leader: Flags, rng: np.random.Generator) -> Channel:
    """The channel of the reduced form, whose rows are modes."""
    return OverModes(**_fields(complete(0), is_leader, rng, 0.0), mixing=mixing)


def _fields(links: Links, is_leader: Flags, rng: np.random.Generator, failure: float) -> _Fields:
    return _Fields(
        links=links,
        is_complete=links.is_complete,
        leaders=np.flatnonzero(is_leader).astype(np.uint32),
        followers=np.flatnonzero(~is_leader).astype(np.uint32),
        heard=np.empty(links.agents, np.uint32),
        heard_weights=np.ones(links.agents),
        rng=rng,
        link_failure=failure,
        failure_spacing=-1 / math.log1p(-failure) if failure else math.inf,
    )
