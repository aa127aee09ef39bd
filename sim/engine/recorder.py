"""From every tick to the samples and metrics of a run."""

import time
from bisect import bisect
from collections.abc import Iterator
from typing import Any

import numpy as np

from sim.engine.state import Trace
from sim.engine.statistics import Statistics
from sim.games.base import Game
from sim.model import Model
from sim.passivity import passivity_terms
from sim.variables import sample_times

_MOST_TICKS, _MOST_VALUES_PER_STRETCH = 32_768, 400_000
_SECONDS_PER_STRETCH = 0.1


class Recorder:
    def __init__(self, model: Model, has_agents: bool = True) -> None:
        self._model, self._times = model, sample_times(model.horizon, model.record_every)
        phases = [(tick, game) for tick, game in model.game.phases() if tick <= model.horizon]
        self._starts, self._games = zip(*phases, strict=True)
        self._rests = [game.rest(model.horizon) for game in self._games]
        self._statistics = Statistics(model, has_agents)
        self._samples = empty_trace(len(self._times), model.game)
        self._b, self._b_star = np.empty((2, len(self._times)))

    def stretches(self, length: int) -> Iterator[tuple[int, Trace, Game | None]]:
        """A trace to fill from each first tick on, and the game if it has just changed.

        Stretches last about `length` ticks at first, and then as long as Ctrl-C can wait. Their
        length changes no result.
        """
        model, first = self._model, 0
        most = max(_MOST_VALUES_PER_STRETCH // (model.game.strategies + len(model.game.q0)), 1)
        # Tick T is reached under the old game, and measured against the new.
        breaks = [*sorted({t + n for t in self._starts[1:] for n in (0, 1)}), model.horizon + 1]
        while first <= model.horizon:
            stop = min(first + min(length, most, _MOST_TICKS), breaks[bisect(breaks, first)])
            trace, phase = empty_trace(stop - first, model.game), bisect(self._starts, first) - 1
            changed = first - 1 in self._starts[1:]
            began = time.perf_counter()
            yield first, trace, self._games[self._starts.index(first - 1)] if changed else None
            speedup = _SECONDS_PER_STRETCH / (time.perf_counter() - began + 1e-9)
            self._take(phase, first, trace)
            first, length = stop, max(1, int(min(length, most) * min(speedup, 16)))

    def _take(self, phase: int, first: int, trace: Trace) -> None:
        rest = self._rests[phase]
        b = self._statistics.add(self._games[phase], rest, first, trace)
        start, stop = np.searchsorted(self._times, [first, first + len(b)])
        rows, self._b_star[start:stop] = self._times[start:stop] - first, rest.b
        for kept, every_tick in zip([*self._samples, self._b], [*trace, b], strict=True):
            every_tick.take(rows, axis=0, out=kept[start:stop], mode="clip")

    def series(self) -> dict[str, Any]:
        samples, rest = self._samples, self._rests[-1]
        values = samples._asdict() | {"b": self._b, "b_star": self._b_star}
        if self._model.game.state_is_payoff:
            values["q"] = values.pop("p")
        terms = passivity_terms(self._model, values["q"], samples.p, samples.x, samples.rate)
        return values | terms | {"q_star": rest.q, "x_star": rest.x}

    def metrics(self) -> dict[str, Any]:
        return self._statistics.metrics(self._games[-1], self._rests[-1], self._samples.rate[-1])


def empty_trace(ticks: int, game: Game) -> Trace:
    q = np.empty((ticks, 0 if game.state_is_payoff else len(game.q0)))
    return Trace(q, *np.empty((2, ticks, game.strategies)), *np.empty((2, ticks)))
