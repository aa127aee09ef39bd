"""Every tick of a run, kept so that it can be recorded up to any moment."""

from sim.engine.recorder import Recorder
from sim.engine.trace import Trace, joined

_MOST_LOOSE_PIECES = 64


class History:
    """The traces of a run. They never change, so that copies of the run can share them."""

    def __init__(self) -> None:
        self._pieces: dict[int, Trace] = {}
        self._merged = 0
        """How many of the first pieces were made from many short ones."""

    def take(self, first: int, trace: Trace) -> None:
        """Keep the ticks from `first` on. Taking them twice does no harm."""
        if first not in self._pieces and len(self._pieces) >= self._merged + _MOST_LOOSE_PIECES:
            self._merge()
        self._pieces[first] = trace

    def _merge(self) -> None:
        pieces = list(self._pieces.items())
        kept = pieces[: self._merged]
        loose = pieces[self._merged :]
        self._pieces = dict(kept) | {loose[0][0]: joined([trace for _, trace in loose])}
        self._merged += 1

    @property
    def latest(self) -> Trace:
        """Return the piece that ends with the last tick."""
        return self._pieces[next(reversed(self._pieces))]

    def since(self, tick: int) -> Trace:
        """Return the ticks from this one on."""
        traces = []
        for first in reversed(self._pieces):
            traces.append(self._pieces[first].rows(max(tick - first, 0), None))
            if first <= tick:
                break
        return joined(traces[::-1])

    def replay(self, recorder: Recorder, stop: int) -> None:
        """Give a recorder the ticks before `stop`."""
        for first, trace in self._pieces.items():
            if first < stop:
                recorder.take(first, trace.rows(0, stop - first))
