"""Simulate the agents of one model on one seed."""

from typing import TYPE_CHECKING, Unpack

from sim.api.entry import Seeded, checked_plan, model_from, result_of, say_notes, within_memory
from sim.engine.driver import run
from sim.plan.model import Changes, Model
from sim.runtime.fingerprint.call import one_call

if TYPE_CHECKING:
    import xarray


@one_call()
def simulate(
    model: Model | None = None, *, seed: int = 0, **changes: Unpack[Changes]
) -> "xarray.Dataset":
    """Simulate every agent, in continuous time.

    Each agent revises its strategy when its clock rings, by its rule and its own estimate of the
    payoffs. Estimates are passed on once a tick. The model is that of Park, "Learning Equilibrium
    with Estimated Payoffs in Population Games", and no ring is approximated.

    Parameters
    ----------
    model
        The set-up. By default, the paper's.
    seed
        Fixes the graph, the leaders and all the agents' luck.
    **changes
        Fields of `Model`, which override the model's.

    Returns
    -------
    xarray.Dataset
        The state `q`, the shares `x` and other series, sampled every `record_every` ticks, and
        metrics such as `cost`, taken over every tick. Each variable's `long_name` says what it is.

    Raises
    ------
    ModelError
        If the parts do not make a model. The message says why.

    Examples
    --------
    >>> run = popsweep.simulate(agents=300, horizon=100, seed=1)
    >>> run.x.dims, run.x.shape
    (('time', 'strategy'), (11, 3))
    """
    plan, notes = checked_plan(model_from(model, changes))
    say_notes(notes)
    with within_memory(plan):
        return result_of(run(plan, Seeded(seed=seed).seed), plan, seed, notes)
