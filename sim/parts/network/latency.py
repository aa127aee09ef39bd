"""How long each link takes to carry a message, and the lag that follows."""

import numpy as np

from sim.parts.graphs.links import adjacency, averaging_matrix
from sim.parts.network.lag import solver_of
from sim.parts.network.network import Network
from sim.runtime.compiler.arrays import Counts, Vector, unsigned
from sim.runtime.compiler.jit import compiled_in_place
from sim.runtime.compiler.records import Record
from sim.runtime.streams import Stream, next_uniform


class Latencies(Record):
    """Each link's latency. It is a hash of the link's ends, so a link that comes back keeps it."""

    least: int
    most: int
    key: int

    def of_link(self, speaker: int, listener: int) -> int:
        """Return the ticks by which a message over this link is late."""
        if self.least == self.most:
            return self.least
        ends = unsigned(speaker) << unsigned(32) | unsigned(listener)
        mixed = unsigned(next_uniform(ends)[1] * 2.0**53)
        _, u = next_uniform(mixed ^ unsigned(self.key))
        return self.least + int(u * (self.most - self.least + 1))


def draw_latencies(least: int, most: int, seed: int) -> Latencies:
    """Draw whole numbers from `least` to `most`, on a stream of the seed's own."""
    key = 0 if least == most else int(Stream.LATENCIES.generator(seed).integers(2**63))
    return Latencies(least=least, most=most, key=key)


def lags_with_latency(network: Network, least: int, most: int) -> tuple[Vector, Vector]:
    """Return each agent's lag under consensus, and by its quickest path.

    A link counts 1 + latency.
    """
    if least == most or network.unled or network.is_leader.all():
        hops = np.where(network.distances < 0, np.inf, network.distances)
        return (1 + least) * network.lag.of_agent, (1 + least) * hops
    from scipy.sparse.csgraph import dijkstra

    lengths = adjacency(network.links)
    is_leader = network.is_leader
    listeners = np.repeat(np.arange(len(is_leader)), np.diff(lengths.indptr))
    latencies = draw_latencies(least, most, network.seed)
    _write_lengths(latencies, lengths.indices.astype(np.int64), listeners, lengths.data)
    shares = averaging_matrix(network.links, is_leader)
    followers = np.flatnonzero(~is_leader)
    first_steps = shares.multiply(lengths).sum(axis=1)
    lags = np.zeros(len(is_leader))
    solve = solver_of(shares[followers][:, followers], mixes_quickly=bool(network.reduction))
    lags[followers] = solve(first_steps[followers])
    backwards = lengths.T.tocsr()
    backwards.indices, backwards.indptr = map(np.int32, (backwards.indices, backwards.indptr))
    return lags, dijkstra(backwards, indices=np.flatnonzero(is_leader), min_only=True)


@compiled_in_place
def _write_lengths(latencies: Latencies, speakers: Counts, listeners: Counts, out: Vector) -> None:
    for link in range(len(out)):
        out[link] = 1 + latencies.of_link(speakers[link], listeners[link])
