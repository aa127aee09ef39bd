"""The helpers that users' kernels call. Each checks its arguments, which our own kernels skip."""

from sim.compiler.arrays import Indices, Vector
from sim.compiler.helpers import checking_helper, helper
from sim.now import at_ring, at_tick
from sim.now.at_ring import AtRing
from sim.now.at_tick import Now


@helper
def _is_agent(now: Now, agent: int) -> bool:
    return 0 <= agent < len(now.channel.links.first)


@checking_helper
def neighbours(now: Now, agent: int) -> Indices:
    """Whom the agent hears. In an estimator's `update`, these are the links that work this tick."""
    if not _is_agent(now, agent):
        raise IndexError("neighbours was given an agent who is not in the graph")
    return at_tick.neighbours(now, agent)


@checking_helper
def link_weights(now: Now, agent: int) -> Vector:
    """The weights beside the agents that `neighbours` lists. Without any, they are 1."""
    if not _is_agent(now, agent):
        raise IndexError("link_weights was given an agent who is not in the graph")
    return at_tick.link_weights(now, agent)


@checking_helper
def draw_neighbour(now: Now, agent: int) -> int:
    """One of those whom the agent hears, in proportion to the weights, or −1 if there is none."""
    if not _is_agent(now, agent):
        raise IndexError("draw_neighbour was given an agent who is not in the graph")
    return at_tick.draw_neighbour(now, agent)


@checking_helper
def measure(now: Now, task: int) -> float:
    """One reading of a payoff, with the estimator's noise."""
    if not 0 <= task < len(now.payoffs):
        raise IndexError("measure was given a strategy that the game does not have")
    return at_tick.measure(now, task)


@checking_helper
def payoff_of(now: AtRing, agent: int) -> float:
    """The payoff of an agent's strategy at the shares among those it hears, or 0 without any."""
    if not _is_agent(now, agent):
        raise IndexError(
            "payoff_of was given an agent who is not in the graph, such as the −1 that "
            "draw_neighbour gives where there is nobody"
        )
    if len(now.masses) > 1:
        raise ValueError("payoff_of is for games with one population")
    total, weight = at_ring.earnings_of(now, agent)
    return total / weight if weight else 0.0


@checking_helper
def payoffs_if(now: AtRing, shares: Vector, out: Vector) -> None:
    """Write to `out` the payoffs at these shares, and at the true state and time."""
    if len(shares) != len(now.x) or len(out) < len(now.x):
        raise IndexError("payoffs_if needs an entry for each strategy in `shares` and in `out`")
    # Through arrays of ours, since the two that were given may be one and the same.
    for strategy in range(len(shares)):
        now.seen[strategy] = shares[strategy]
    at_ring.payoffs_if(now, now.seen, now.spare)
    for strategy in range(len(shares)):
        out[strategy] = now.spare[strategy]


vars(draw_neighbour)["may_give_nobody"] = True
vars(neighbours)["lends_array"] = vars(link_weights)["lends_array"] = True
