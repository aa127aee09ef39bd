"""Run one seed of a model, and return its variables as plain arrays."""

from typing import Any

import numpy as np

from sim.engine.motion import MovingLinks, describe_motion
from sim.engine.play import Play, start_play
from sim.engine.recorder import Recorder
from sim.engine.snapshots import Snapshots
from sim.engine.stopping import StopCondition
from sim.plan import Plan

_MEASURES = "edges", "mean_lag", "least_lag", "spectral_radius", "unreached"
_EXITS = {2**power for power in range(10, 63)}
_FIRST_STRETCH_WORK = 2**22
"""Agents times ticks. It takes a fraction of a second, even if every ring is played."""


def run(plan: Plan, seed: int, plain: bool = False) -> dict[str, Any]:
    """Run a checked plan on one seed, and return the values of its variables."""
    play, recorder = start_play(plan, seed, plain), Recorder(plan)
    sampler, snapshots = play.sampler, Snapshots(play)
    # The way out is taken only at set ticks, so that the length of the stretches changes no digit.
    exits = _EXITS if type(play.stop) is not StopCondition else set()
    breaks = play.breaks | exits | {tick + 1 for tick in snapshots.ticks}
    for first, trace in recorder.stretches(max(1, _FIRST_STRETCH_WORK // plan.population), breaks):
        play.fill(first, trace)
        snapshots.consider(following := first + len(trace.rate))
        recorder.stands_still = following in exits and play.stands_still
    snapshots.consider(plan.horizon + 1)
    return {
        **recorder.values(sampler.rules),
        **snapshots.values(),
        **_describe_network(play),
        **(play.faults.describe() if play.faults else {}),
        "switches_per_agent": sampler.switches / plan.population,
        "candidates_per_agent": sampler.candidates / plan.population,
        "rescaled": float(sampler.rescaled),
        "estimator_path": sampler.beliefs.path,
    }


def _describe_network(play: Play) -> dict[str, float]:
    if isinstance(play.motion, MovingLinks):
        return describe_motion(play.motion, play.plan.horizon)
    if (network := play.network) is None:
        return dict.fromkeys(_MEASURES, np.nan)
    if play.plan.plays_neighbours and not play.plan.has_leaders:
        return dict.fromkeys(_MEASURES, np.nan) | {"edges": float(network.links.edges)}
    return {
        "edges": float(network.links.edges),
        "unreached": float(network.unled),
        "mean_lag": network.mean_lag,
        "least_lag": network.least_lag,
        "spectral_radius": network.lag.spectral_radius,
    }
