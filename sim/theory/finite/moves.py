"""A Markov chain as a list of its moves, with their rates in logarithms."""

from typing import Any, NamedTuple

import numpy as np

from sim.runtime.compiler.arrays import Counts, Flags, Vector

LOG_NEAR_UNDERFLOW = 600
"""Numbers that are further apart than e to this may not survive a product."""


class Moves(NamedTuple):
    """The moves of a chain: each from a source to a target, at a rate."""

    sources: Counts
    targets: Counts
    log_rates: Vector
    states: int

    @property
    def fits_floats(self) -> bool:
        """Return whether every rate can be taken out of its logarithm without underflow."""
        return bool(self.log_rates.min(initial=0) > -LOG_NEAR_UNDERFLOW)

    def matrix(self, values: Any) -> Any:
        """Return a sparse matrix with a value for each move."""
        from scipy.sparse import csr_array

        entries = np.broadcast_to(values, len(self.sources)), (self.sources, self.targets)
        return csr_array(entries, shape=(self.states, self.states))

    def rates(self) -> Any:
        """Return the rates as a sparse matrix."""
        return self.matrix(np.exp(self.log_rates))

    def among(self, kept: Counts) -> "Moves":
        """Return the moves between these states, which are numbered anew in this order."""
        number = np.full(self.states, -1)
        number[kept] = np.arange(len(kept))
        sources = number[self.sources]
        targets = number[self.targets]
        inside = (sources >= 0) & (targets >= 0)
        return Moves(sources[inside], targets[inside], self.log_rates[inside], len(kept))

    def log_rate_into(self, is_target: Flags) -> Vector:
        """Return the logarithm of the rate from each state into any of those that are marked."""
        totals = np.full(self.states, -np.inf)
        chosen = is_target[self.targets]
        np.logaddexp.at(totals, self.sources[chosen], self.log_rates[chosen])
        return totals
