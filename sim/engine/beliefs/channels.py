"""Choose the quickest form of channel that a graph and an estimator allow."""

import math
from typing import NamedTuple, TypedDict

import numpy as np

from sim.parts.context.channel import (
    AllToAll,
    Channel,
    Lossy,
    OverModes,
    Reliable,
    Silent,
    Weighing,
    strides_by_stretch,
)
from sim.parts.context.presence import Presence, everyone_present
from sim.parts.graphs.links import Links, complete, repack
from sim.runtime.compiler.arrays import Counts, Flags, Indices, Table, Vector

Generator = np.random.Generator


class _Fields(TypedDict):
    """The fields that every Channel is given."""

    links: Links
    is_complete: bool
    leaders: Indices
    followers: Indices
    heard: Indices
    heard_weights: Vector
    presence: Presence
    rng: Generator
    noises: Vector
    link_failure: float
    failure_spacing: float


class Circuit(NamedTuple):
    """The links over which estimates are averaged, with the way to go over them."""

    links: Links
    order: Counts
    """The agents by degree, so that the processor can predict the length of each one's loop."""
    link_failure: float
    """The chance of a failure that is still to be drawn."""
    is_all_to_all: bool

    def open(self, is_leader: Flags, noise: float, noises: Vector, rng: Generator) -> Channel:
        """Return the quickest channel, in which these agents measure. `noises` may be empty."""
        fields = _fields(self.links, is_leader, rng, self.link_failure)
        fields["followers"] = self.order[~is_leader[self.order]].astype(np.uint32)
        fields["is_complete"] = self.is_all_to_all
        fields["noises"] = noises
        if len(self.links.weights):
            return Weighing(**fields, noise=noise)
        if self.link_failure:
            strides = strides_by_stretch(fields["failure_spacing"])
            return Lossy(**fields, noise=noise, strides=strides)
        if self.is_all_to_all:
            return AllToAll(**fields, noise=noise, sums=np.zeros(len(self.links.sources) + 1))
        return Reliable(**fields, noise=noise)


def plain_circuit(links: Links, is_leader: Flags, moves: bool, link_failure: float) -> Circuit:
    """Return the circuit of a graph's own links.

    Links that stand still are laid out to be read in order.
    """
    order = np.lexsort([links.last - links.first, is_leader])
    if moves:
        return Circuit(links, np.arange(links.agents), link_failure, False)
    if links.is_complete:
        return Circuit(complete(links.agents), order, link_failure, True)
    return Circuit(repack(links, order.astype(np.uint32)), order, link_failure, False)


def silent_channel(links: Links, moves: bool, rng: Generator, link_failure: float = 0.0) -> Channel:
    """Return a channel whose links are only looked at."""
    fields = _fields(links, np.empty(0, bool), rng, link_failure)
    if moves:
        fields["is_complete"] = False
    return Silent(**fields)


def channel_over_modes(mixing: Table, is_leader: Flags, is_late: bool, rng: Generator) -> Channel:
    """Return the channel of the reduced form, whose rows are modes.

    Late messages follow those rows.
    """
    fields = _fields(complete(0), is_leader, rng, 0.0)
    first_heard = len(is_leader) if is_late else 0
    return OverModes(**fields, mixing=mixing, first_heard=first_heard)


def _fields(links: Links, is_leader: Flags, rng: Generator, failure: float) -> _Fields:
    return _Fields(
        links=links,
        is_complete=links.is_complete,
        leaders=np.flatnonzero(is_leader).astype(np.uint32),
        followers=np.flatnonzero(~is_leader).astype(np.uint32),
        heard=np.empty(links.agents, np.uint32),
        heard_weights=np.ones(links.agents),
        presence=everyone_present(),
        rng=rng,
        noises=np.empty(0),
        link_failure=failure,
        failure_spacing=-1 / math.log1p(-failure) if failure else math.inf,
    )
