"""From every tick to the samples and metrics of a run."""

import time
from bisect import bisect
from collections.abc import Iterator
from typing import Any

import numpy as np

from sim.engine.observed import Observed
from sim.engine.statistics import Statistics
from sim.engine.trace import Trace, empty_trace
from sim.games.observing import observe
from sim.passivity import passivity_terms
from sim.plan import Plan
from sim.progress import progress
from sim.remarks import on_storage
from sim.rules.ruleset import Ruleset
from sim.variables import sample_times

_MOST_TICKS, _MOST_VALUES_PER_STRETCH = 32_768, 400_000
_SECONDS_PER_STRETCH = 0.1


class Recorder:
    """Takes the trace of every tick, and keeps the recorded ones and the running metrics."""

    def __init__(self, plan: Plan, has_agents: bool = True) -> None:
        self._plan, self._times = plan, sample_times(plan.horizon, plan.record_every)
        phases = [(tick, game) for tick, game in plan.game.phases() if tick <= plan.horizon]
        self._starts, self._games = zip(*phases, strict=True)
        self._rests = list(map(plan.rest, self._games))
        self._statistics = Statistics(plan, has_agents)
        self._observed = Observed(self._times, self._statistics.tail_start)
        self._samples = empty_trace(len(self._times), plan.game)
        self._b, self._b_star = np.empty((2, len(self._times)))
        self.stands_still = False
        """Once this is set, the last tick is repeated up to the horizon."""

    def stretches(self, length: int, breaks: set[int]) -> Iterator[tuple[int, Trace]]:
        """A trace to fill from each first tick on, with a new one at each of the breaks.

        Stretches last about `length` ticks at first, and then as long as Ctrl-C can wait. Their
        length changes no result.
        """
        plan, first = self._plan, 0
        most = max(_MOST_VALUES_PER_STRETCH // (plan.game.strategies + len(plan.game.q0)), 1)
        # Tick T is reached under the old game, and measured against the new.
        starts = sorted({*breaks, *self._starts, plan.horizon + 1})
        with progress("running", plan.horizon + 1) as advance:
            while first <= plan.horizon:
                stop = min(first + min(length, most, _MOST_TICKS), starts[bisect(starts, first)])
                trace, began = empty_trace(stop - first, plan.game), time.perf_counter()
                yield first, trace
                speedup = _SECONDS_PER_STRETCH / (time.perf_counter() - began + 1e-9)
                self._take(bisect(self._starts, first) - 1, first, trace)
                advance(stop - first)
                if self.stands_still and stop <= plan.horizon:
                    return self._repeat(stop, Trace(*(column[-1:] for column in trace)))
                first, length = stop, max(1, int(min(length, most) * min(speedup, 16)))

    def _repeat(self, first: int, last: Trace) -> None:
        """Take the last tick again up to the horizon: once before the tail, and once in it."""
        game, rest, tail = self._games[-1], self._rests[-1], max(self._statistics.tail_start, first)
        for start, stop in (first, tail), (tail, self._plan.horizon + 1):
            b = self._statistics.add(game, rest, stop - 1, last, weight=stop - start)
            if self._plan.plays_neighbours:
                self._observed.add(stop - 1, {"mean_payoff": last.mean_payoff}, weight=stop - start)
        later = self._times >= first
        kept: Any
        for kept, row in zip(
            [*self._samples, self._b, self._b_star], [*last, b, rest.b], strict=True
        ):
            kept[later] = row

    def _take(self, phase: int, first: int, trace: Trace) -> None:
        rest = self._rests[phase]
        b = self._statistics.add(self._games[phase], rest, first, trace)
        if self._plan.plays_neighbours:
            self._observed.add(first, {"mean_payoff": trace.mean_payoff})
        if names := self._plan.observed:
            q = trace.p if self._plan.game.state_is_payoff else trace.q
            ticks = np.arange(first, first + len(b), dtype=float)
            self._observed.add(
                first, observe(self._games[phase], ticks, q, trace.x, trace.p, names)
            )
        start, stop = np.searchsorted(self._times, [first, first + len(b)])
        rows, self._b_star[start:stop] = self._times[start:stop] - first, rest.b
        for kept, every_tick in zip([*self._samples, self._b], [*trace, b], strict=True):
            every_tick.take(rows, axis=0, out=kept[start:stop], mode="clip")

    def values(self, rules: Ruleset) -> dict[str, Any]:
        """The run's series and metrics, by name."""
        samples, rest = self._samples, self._rests[-1]
        values = samples._asdict() | {"b": self._b, "b_star": self._b_star}
        del values["mean_payoff"]
        if self._plan.game.state_is_payoff:
            values["q"] = values.pop("p")
        values |= passivity_terms(
            self._plan, rules, values["q"], samples.p, samples.x, samples.rate
        )
        values["notes"] = on_storage(values, self._plan)
        values |= self._statistics.metrics(self._games[-1], rest, samples.rate[-1])
        return values | self._observed.values() | {"q_star": rest.q, "x_star": rest.x}
