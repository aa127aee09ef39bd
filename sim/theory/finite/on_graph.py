"""Fixation under a rule by which each agent chooses: from the whole chain, or by sampling."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from sim.engine.agent_state import AgentState
from sim.engine.beliefs.start import view_at_ring
from sim.engine.error_state import explaining
from sim.engine.run_state import RunState
from sim.engine.samplers.every_ring import Poisson
from sim.engine.stopping import FrozenProfile, StopCondition
from sim.parts.graphs.links import Links, from_offsets
from sim.parts.rules.agent_rule import Outcomes
from sim.parts.rules.imitate_neighbour import fitness_of
from sim.plan.features.births import has_births
from sim.runtime.compiler.arrays import Flags, Table, Vector, signed
from sim.runtime.compiler.jit import compiled_in_place, kernel
from sim.runtime.streams import next_uniform
from sim.theory.finite.levels import Levels
from sim.theory.finite.log_levels import LogLevels
from sim.theory.finite.moves import LOG_NEAR_UNDERFLOW, Moves
from sim.theory.finite.tally import STEPS_AT_ONCE, Tally

MOST_STATES = 2**13
_MOST_AGENTS = 128


def _chooser(run_state: RunState, links: Links, agent_state: AgentState) -> FrozenProfile:
    """Return a record from which the logarithms of the rule's exact chances can be had.

    `FrozenProfile` happens to hold just what that takes.
    """
    (rule,) = run_state.plan.agent_rules
    sampler = run_state.sampler
    now = view_at_ring(run_state.plan, links, sampler.state, agent_state, sampler.row, sampler.rng)
    now.channel.is_complete = False
    params = rule.packed_parameters()
    outcomes = kernel(rule._log_switches, Outcomes, rule)
    return FrozenProfile(outcomes=outcomes, params=params, now=now, row=sampler.row.copy())


def well_mixed_rates(
    run_state: RunState, mutant: int, resident: int, agents: int, mutants: Vector
) -> tuple[Vector, Vector]:
    """Return the logarithms of the rates up and down, at each number of mutants.

    Two mutants and two residents stand for all, with the others' numbers as the weights of their
    links.
    """
    sources = np.array([1, 2, 0, 2, 0, 3, 0, 2], np.uint32)
    links = from_offsets(np.arange(0, 9, 2), sources)._replace(weights=np.zeros(8))
    chooser = _chooser(run_state, links, run_state.sampler.agent_state)
    chooser.now.strategies = np.array([mutant, mutant, resident, resident], np.uint32)
    residents = agents - mutants
    chances = np.zeros((len(mutants), 2))
    weights = np.c_[
        mutants - 1,
        residents,
        mutants - 1,
        residents,
        mutants,
        residents - 1,
        mutants,
        residents - 1,
    ]
    with explaining(run_state.sampler.state.error_state, run_state.plan):
        _stand_ins(chooser, links.weights, weights.clip(0), has_births(run_state.plan), chances)
    with np.errstate(divide="ignore"):
        if has_births(run_state.plan):  # A parent's heir is any of the others.
            births = agents * chances / (chances * np.c_[mutants, residents]).sum(axis=1)[:, None]
            chances = np.log(births * np.c_[mutants, residents] / (agents - 1))[:, ::-1]
        return np.log(residents) + chances[:, 1], np.log(mutants) + chances[:, 0]


@compiled_in_place
def _stand_ins(
    chooser: FrozenProfile, weights: Vector, settings: Table, has_births: bool, out: Table
) -> None:
    """Write the log chance that a mutant and a resident switch or, under births, their fitness."""
    for line in range(len(settings)):
        for link in range(len(weights)):
            weights[link] = settings[line, link]
        for side in range(2):
            if has_births:
                is_there = weights[4 - 3 * side] > 0  # What the other side hears of this one.
                out[line, side] = (
                    fitness_of(chooser.now, 2 * side, chooser.params) if is_there else 1.0
                )
                continue
            chooser.outcomes(chooser.now, 2 * side, chooser.params, chooser.row)
            out[line, side] = chooser.row[chooser.now.strategies[2 - 2 * side]]


def solve(
    run_state: RunState, mutant: int, resident: int, mutants: int, placed: Sequence[int] = ()
) -> tuple[float, float] | None:
    """Return the log of the probability and the mean time, or None for too large a chain."""
    from scipy.sparse.csgraph import breadth_first_order

    agents = run_state.plan.n_agents
    if agents > _MOST_AGENTS:
        return None
    starts = 1 if placed else math.comb(agents, mutants)
    if starts > MOST_STATES:
        return None
    placings = [placed] if placed else combinations(range(agents), mutants)
    with explaining(run_state.sampler.state.error_state, run_state.plan):
        chain = _reachable(run_state, mutant, resident, placings)
        if not chain:
            return None
    profiles, moves = chain
    taken_over = 2**agents - 1
    if taken_over not in profiles:
        return -math.inf, math.nan
    goal = profiles.index(taken_over)
    states = np.arange(len(profiles))
    hopeful = breadth_first_order(moves.matrix(1.0).T, goal, return_predecessors=False)[1:]
    levels = np.array([profiles[state].bit_count() for state in hopeful])
    hopeful = hopeful[levels.argsort()]
    levels = np.sort(levels)
    ends = ~np.isin(states, hopeful), states == goal
    exits, wins = (moves.log_rate_into(is_target)[hopeful] for is_target in ends)
    inner = moves.among(hopeful)
    is_start = hopeful < starts  # The starts are the first profiles.
    if moves.fits_floats:
        solver = Levels(inner.rates(), levels)
        with np.errstate(all="ignore"):
            chances = solver.gather(np.exp(exits), np.exp(wins))
            total = chances[is_start].sum()
            time = solver.gather(np.exp(exits), chances)[is_start].sum() / total
        if total > math.exp(-LOG_NEAR_UNDERFLOW) and np.isfinite(time):
            return math.log(total / starts), time
    slow = LogLevels(inner, levels, exits)
    logs = slow.gather(wins)
    total, times = (np.logaddexp.reduce(one[is_start]) for one in (logs, slow.gather(logs)))
    with np.errstate(over="ignore"):
        return total - math.log(starts), np.exp(times - total)


def _reachable(
    run_state: RunState, mutant: int, resident: int, placings: Iterable[Sequence[int]]
) -> tuple[list[int], Moves] | None:
    """Return the profiles that these sets of mutants can reach, and the moves, or None if too many.

    A profile has a bit for each agent, set for a mutant.
    """
    assert run_state.network
    chooser = _chooser(run_state, run_state.network.links, run_state.sampler.agent_state)
    agents = run_state.plan.n_agents
    profiles = [sum(1 << agent for agent in own) for own in placings]
    moves = []
    flips = np.zeros(agents)
    places = {profile: place for place, profile in enumerate(profiles)}
    for place, profile in enumerate(profiles):
        chooser.now.strategies[:] = [
            mutant if profile >> k & 1 else resident for k in range(agents)
        ]
        _flips(chooser, mutant + resident, flips)
        for agent in np.flatnonzero(flips > -np.inf).tolist():
            after = profile ^ 1 << agent
            if after not in places:
                places[after] = len(profiles)
                profiles.append(after)
            moves.append((flips[agent], place, places[after]))
        if len(profiles) > MOST_STATES:
            return None
    logs, sources, targets = np.reshape(moves, (-1, 3)).T
    return profiles, Moves(sources.astype(int), targets.astype(int), logs, len(profiles))


@compiled_in_place
def _flips(chooser: FrozenProfile, both: int, out: Vector) -> None:
    for agent in range(len(out)):
        chooser.outcomes(chooser.now, agent, chooser.params, chooser.row)
        out[agent] = chooser.row[both - chooser.now.strategies[agent]]


def sample(
    run_state: RunState, mutant: int, resident: int, tally: Tally, placed: Sequence[int] = ()
) -> None:
    """Fill the tally with invasions that are simulated on the graph."""
    sampler: Any = run_state.sampler
    is_placed = np.zeros(run_state.plan.n_agents if placed else 0, bool)
    is_placed[list(placed)] = True
    with explaining(sampler.state.error_state, run_state.plan):
        tally.fill(lambda: _invade(sampler, run_state.stop, tally, mutant, resident, is_placed))


@compiled_in_place
def _invade(
    sampler: Poisson,
    stop: StopCondition,
    tally: Tally,
    mutant: int,
    resident: int,
    is_placed: Flags,
) -> None:
    """Play on for a while, starting each invasion anew when the last has ended.

    `is_placed` says who the first mutants are. If it is empty, they are drawn for each run.
    """
    agent_state = sampler.agent_state
    stream = sampler.stream[0]
    work = 0
    agents = len(agent_state.strategies)
    memories = sampler.rules.protocols[0].memories.flat
    while work < STEPS_AT_ONCE:
        stream, u = next_uniform(stream)
        agent = int(u * agents)
        work = work + 1
        if not tally.steps:
            wanted = tally.first
            for other in range(agents):
                stream, u = next_uniform(stream)
                is_mutant = is_placed[other] if len(is_placed) else u * (agents - other) < wanted
                sampler.adopt(other, 0.0, mutant if is_mutant else resident)
                wanted -= is_mutant
            for entry in range(len(memories)):
                memories[entry] = 0.0
            tally.steps = 1
            stop.is_met = False
            work = work + agents
            continue
        sampler.play_ring(agent, tally.time)
        tally.count_step(1 / agents, 0)
        if not tally.steps & 1023:
            stop.consider(sampler.switches, sampler.candidates + work)
        mutants = signed(agent_state.counts[mutant])
        if (mutants == 0 or mutants == agents or stop.is_met) and tally.finish_run(
            mutants == agents
        ):
            break
    sampler.stream[0] = stream
    sampler.candidates = sampler.candidates + work
