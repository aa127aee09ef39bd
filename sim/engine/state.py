"""What the event loop works on, and what it writes."""

from typing import NamedTuple

import numpy as np

from sim.compiler.arrays import Table, Vector
from sim.engine.beliefs import Beliefs
from sim.engine.crowd import Crowd
from sim.engine.motion import Motion
from sim.engine.revisions.start import Way
from sim.engine.schedule import Schedule
from sim.engine.worlds.start import World


class State(NamedTuple):
    crowd: Crowd
    world: World
    beliefs: Beliefs
    schedule: Schedule
    way: Way
    motion: Motion
    revision_rng: np.random.Generator
    estimate_rng: np.random.Generator
    motion_rng: np.random.Generator


class Trace(NamedTuple):
    """The state just after each of a stretch of ticks."""

    q: Table
    """It has no columns where the payoffs stand for the state."""
    p: Table
    x: Table
    rate: Vector
    estimate_error: Vector
