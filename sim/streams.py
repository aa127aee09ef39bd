"""Independent random streams, so that changing one part leaves the others' draws alone."""

from enum import Enum

import numpy as np


class Stream(Enum):
    GRAPH = 0
    LEADERS = 1
    COORDINATOR = 2
    STRATEGIES = 3
    REVISIONS = 4
    ESTIMATES = 5
    MOTION = 6

    def generator(self, seed: int) -> np.random.Generator:
        sequence = np.random.SeedSequence(seed, spawn_key=(self.value,))
        return np.random.Generator(np.random.SFC64(sequence))
