"""The count of sampled invasions, kept between calls of compiled code so that Ctrl-C is heard."""

import math
from collections.abc import Callable

from sim.runtime.compiler.records import Record
from sim.runtime.errors import NoAnswer
from sim.runtime.progress import progress

STEPS_AT_ONCE = 1_000_000
MOST_STEPS_IN_A_RUN = 10**9


class Tally(Record):
    """The invasions that have been sampled so far, and the one under way."""

    wanted: int
    first: int
    """How many mutants each run starts with."""
    runs: int = 0
    fixed: int = 0
    summed_time: float = 0.0
    mutants: int
    time: float = 0.0
    steps: int = 0
    """These three describe the invasion under way."""

    def count_step(self, wait: float, change: int) -> None:
        """Count one step of the invasion under way."""
        self.mutants = self.mutants + change
        self.time = self.time + wait
        self.steps = self.steps + 1

    def finish_run(self, has_fixed: bool) -> bool:
        """Return whether it was the last."""
        self.fixed = self.fixed + has_fixed
        self.summed_time = self.summed_time + (self.time if has_fixed else 0.0)
        self.runs = self.runs + 1
        self.mutants = self.first
        self.time = 0.0
        self.steps = 0
        return self.runs == self.wanted

    def fill(self, play: Callable[[], None]) -> None:
        """Call `play` until as many invasions as are wanted have ended."""
        with progress("fixation", self.wanted) as advance:
            while self.runs < self.wanted:
                before = self.runs
                play()
                advance(self.runs - before)
                if self.steps > MOST_STEPS_IN_A_RUN:
                    raise NoAnswer(
                        f"Mutants and residents still coexist after {MOST_STEPS_IN_A_RUN:,} "
                        "revisions, so fixation cannot be sampled. Use fewer agents or more noise."
                    )

    def standard_error(self) -> float:
        """Return the standard error of the share that fixed.

        It is never 0, which would pass for exact.
        """
        share = min(max(self.fixed, 0.5), self.runs - 0.5) / self.runs
        return math.sqrt(share * (1 - share) / self.runs)
