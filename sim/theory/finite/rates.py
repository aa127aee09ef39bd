"""The rates at which the counts of a well-mixed population change."""

import numpy as np

from sim.compiler.arrays import Table, Vector
from sim.compiler.jit import compiled_in_place
from sim.engine.states.base import GameState
from sim.engine.states.start import start_game
from sim.engine.trouble import explaining
from sim.errors import ModelError
from sim.model import Model
from sim.rules.ruleset import Ruleset


def require_a_chain(model: Model, what: str) -> None:
    """In which the agents' strategies are all that changes, by Poisson clocks of one rate."""
    obstacles = {
        "a game with no state, that does not depend on the time": not model.game.is_static,
        "clock.waiting=exponential": model.clock.law != "exponential",
        "agents without faults": model.has_faults,
        "leaders.relative_rate=1": model.leaders.relative_rate != 1,
    }
    for need in (need for need, is_unmet in obstacles.items() if is_unmet):
        raise ModelError(f"{what} needs {need}.")


def switching_rates(model: Model, counts: Table) -> np.ndarray:
    """For each row of counts, by the strategy that is left and the one that is joined."""
    numbers, n = model.game.populations.of_strategy, model.game.strategies
    state, rates = start_game(model, np.zeros(n), False), np.zeros((len(counts) * n, n))
    peers = np.bincount(numbers, counts[0])[numbers]
    with explaining(state.trouble, model):
        _fill_rates(model.ruleset(), state, counts, counts / peers, rates)
    return rates.reshape(-1, n, n)


@compiled_in_place
def _fill_rates(rules: Ruleset, state: GameState, counts: Table, within: Table, out: Table) -> None:
    n = counts.shape[1]
    for line in range(len(counts)):
        for strategy in range(n):
            state.x[strategy] = within[line, strategy] * rules.masses[strategy]
        state.evaluate(0.0)
        for current in range(n):
            protocol, p, row = rules.of_strategy[current], state.payoffs, out[line * n + current]
            if counts[line, current]:
                protocol.chances(current, p, p, within[line], 0.0, row)
                for target in range(n):
                    row[target] *= protocol.pace * counts[line, current]


def pair_rates(model: Model, mutant: int, resident: int, mutants: Vector) -> tuple[Vector, Vector]:
    """At each number of mutants among residents, the rates up and down."""
    counts = np.zeros((len(mutants), model.game.strategies))
    counts[:, mutant], counts[:, resident] = mutants, model.population - mutants
    rates = switching_rates(model, counts)
    if rates[np.broadcast_to(counts[:, None] == 0, rates.shape)].any():
        raise ModelError(
            f"Under {type(model.population_rules[0]).__name__}, agents switch to strategies that "
            "nobody plays, so none takes over for good. See the stationary law instead."
        )
    return rates[:, resident, mutant].copy(), rates[:, mutant, resident].copy()
