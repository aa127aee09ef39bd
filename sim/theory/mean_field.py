"""The mean-field limit: the game and the EDM, with perfect information."""

import warnings
from typing import Any

import numpy as np

from sim.clocks.base import NextRate
from sim.compiler.arrays import Table, Vector
from sim.compiler.jit import compiled
from sim.engine.backlog import slope
from sim.engine.schedule import Schedule, advance_schedule, start_schedule
from sim.errors import ModelError
from sim.games.base import Dynamics, Payoff, WorkRate
from sim.model import Model
from sim.passivity import passivity_terms
from sim.rules.base import Probability, Storage, dissipation, mean_dynamic
from sim.variables import sample_times

_MOST_TICKS_PER_STRETCH = 4096
_MOST_STEPS = 50_000
"""Within one tick. A rule that jumps makes the solver chatter, and more steps would not help."""


def solve_mean_field(model: Model) -> dict[str, Any]:
    """Integrate ahead at the present rate, and keep the stretch up to the clock's next change."""
    game, kernels, params = model.game.dynamics(), model.kernels(), model.rule.packed_parameters()
    schedule, tasks = start_schedule(model.clock, None), len(game.q0)
    times = sample_times(model.horizon, model.record_every)
    q, x = np.empty((2, len(times), model.game.strategies))
    rate, rescaled = np.empty(len(times)), 0

    # Python calls each kernel by itself here: handing kernels to compiled code costs far more.
    def velocity(y: Vector, _: float) -> Vector:
        nonlocal rescaled
        backlog, shares = y[:tasks].clip(0, game.q_max), y[tasks:].clip(0)
        payoffs, flow, work = np.empty((3, len(shares)))
        kernels.payoff(backlog, shares, game.payoff_params, payoffs)
        rescaled += mean_dynamic(kernels.probability, payoffs, shares, params, flow, work)
        growth = [_growth(kernels.work_rate, game, i, backlog[i], shares[i]) for i in range(tasks)]
        return np.concatenate([growth, schedule.recent[0] * flow])

    state, tick, length = np.concatenate([game.q0, model.game.initial_shares()]), 0, 1
    while tick < model.horizon:
        ticks = np.arange(tick, min(tick + length, model.horizon) + 1)
        path = _integrate(velocity, state, ticks)
        backlogs, shares = path[:, :tasks].clip(0, game.q_max), path[:, tasks:].clip(0)
        payoffs, rates = np.empty_like(shares), np.full(len(ticks), schedule.recent[0])
        kept = _follow_clock(*kernels[1:5], game, params, schedule, tick, backlogs, shares, payoffs)
        rates[kept] = schedule.recent[0]
        rows = slice(*np.searchsorted(times, [tick, tick + kept + 1]))
        for samples, values in (q, payoffs), (x, shares), (rate, rates):
            samples[rows] = values[times[rows] - tick]
        state, tick = np.concatenate([backlogs[kept], shares[kept]]), tick + kept
        length = min(kept + (kept + 1) // 2, _MOST_TICKS_PER_STRETCH)
    rest = model.game.equilibrium()
    return {
        "q": q,
        "x": x,
        "rate": rate,
        **passivity_terms(model, q, x, rate),
        "q_star": rest.q,
        "x_star": rest.x,
        "rescaled": float(rescaled),
    }


def _integrate(velocity: Any, state: Vector, ticks: Any) -> Table:
    from scipy.integrate import ODEintWarning, odeint

    with warnings.catch_warnings(action="ignore", category=ODEintWarning):
        path, report = odeint(
            velocity,
            state,
            ticks - ticks[0],
            rtol=1e-9,
            atol=1e-11,
            mxstep=_MOST_STEPS,
            full_output=True,
        )
    if "successful" not in report["message"] or not np.isfinite(path).all():
        reason = report["message"].replace("Integration successful.", "It is no longer finite.")
        raise ModelError(f"The mean field could not be solved beyond tick {ticks[0]}. {reason}")
    return path


def _growth(work_rate: WorkRate, game: Dynamics, task: int, q: float, share: float) -> float:
    """Eq. (1). Growth fades over the last millionth below the cap, where a jump stalls solvers."""
    growth = slope(work_rate, game, task, q, share)
    return growth * min(1.0, 1e6 * (1 - q / game.q_max)) if growth > 0 else growth


@compiled
def _follow_clock(
    payoff: Payoff,
    probability: Probability,
    storage: Storage,
    next_rate: NextRate,
    game: Dynamics,
    params: Vector,
    schedule: Schedule,
    first: int,
    q: Table,
    x: Table,
    payoffs: Table,
) -> int:
    """Fill in the payoffs up to the first row at which the rate changes, and return that row."""
    work, rate = np.empty((2, x.shape[1])), schedule.recent[0]
    for row in range(len(x)):
        payoff(q[row], x[row], game.payoff_params, payoffs[row])
        if row > 0:
            signal = np.nan
            if schedule.reads_dissipation:
                signal = dissipation(probability, storage, payoffs[row], x[row], params, work)
            advance_schedule(next_rate, schedule, first + row, signal)
        if schedule.recent[0] != rate:
            return row
    return len(x) - 1
