"""What the loop and the samplers ask of a game in play.

`time` counts from the last tick, and never goes back within one.
"""

from sim.compiler.arrays import Vector
from sim.compiler.records import Record, virtual
from sim.engine.trouble import BAD_PAYOFF, Trouble
from sim.games.base import Game, Law


class GameState(Record):
    tick: int = 0
    q: Vector
    payoffs: Vector
    """Both as of the last time that was reached."""
    x: Vector
    """The crowd's shares, which change just before `note_switch`."""
    payoff: Law
    params: Vector
    trouble: Trouble

    @virtual
    def reach(self, time: float) -> None:
        raise NotImplementedError

    @virtual
    def note_switch(self, time: float, left: int, joined: int) -> None:
        raise NotImplementedError

    @virtual
    def bracket(self, span: float, low: Vector, high: Vector) -> bool:
        """Bound the payoffs for `span` more ticks or until someone switches, if it can."""
        return False

    @virtual
    def begin_tick(self, tick: int) -> None:
        """Count time from the last that was reached."""
        self.tick = tick

    @virtual
    def evaluate(self, time: float) -> None:
        out, t = self.payoffs, self.tick + time
        for strategy in range(len(out)):
            out[strategy] = 0.0
        self.payoff(t, self.q, self.x, self.params, out)
        for strategy in range(len(out)):
            if not abs(out[strategy]) < 1e300:
                self.trouble.fail(BAD_PAYOFF, t, strategy)

    def change_to(self, game: Game) -> None:
        """At a tick, go on with the same kernels and other numbers. Only Python calls this."""
        self.params[:] = game.packed_parameters()
