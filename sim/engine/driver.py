"""Run one seed of a model, and return its variables as plain arrays."""

from typing import Any

import numpy as np

from sim.engine.ending import Ending
from sim.engine.motion import MovingLinks, describe_motion
from sim.engine.play import Play, start_play
from sim.engine.recorder import Recorder
from sim.engine.snapshots import Snapshots
from sim.plan import Plan

_MEASURES = "edges", "mean_lag", "least_lag", "spectral_radius", "unreached"


def run(plan: Plan, seed: int, plain: bool = False) -> dict[str, Any]:
    """The values of the model's variables. It must have passed its `check`."""
    play, recorder = start_play(plan, seed, plain), Recorder(plan)
    sampler, snapshots = play.sampler, Snapshots(play)
    # The way out is taken only at set ticks, so that the length of the stretches changes no digit.
    exits = {2**power for power in range(10, 63)} if type(play.ending) is not Ending else set()
    breaks = play.breaks | exits | {tick + 1 for tick in snapshots.ticks}
    for first, trace in recorder.stretches(max(1, 2**22 // plan.population), breaks):
        play.fill(first, trace)
        snapshots.consider(following := first + len(trace.rate))
        recorder.stands_still = following in exits and play.stands_still
    snapshots.consider(plan.horizon + 1)
    return {
        **recorder.values(sampler.rules),
        **snapshots.values(),
        **_describe_network(play),
        **(play.outbreak.describe() if play.outbreak else {}),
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
