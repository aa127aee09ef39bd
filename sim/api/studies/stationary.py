"""The long-run law of a finite population."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Unpack

import numpy as np

from sim.api.entry import collect_notes
from sim.api.studies.base import Study, informed, informed_plan
from sim.plan.declaration import Variable
from sim.plan.model import Changes, Model
from sim.plan.plan import Plan
from sim.plan.variables import strategy_coordinates
from sim.runtime.errors import ModelError
from sim.runtime.fingerprint.call import one_call
from sim.theory.finite.stationary import count_states, find_stationary_law
from sim.theory.support import BESIDE_THE_CHAIN, MARKOV_CHAIN

if TYPE_CHECKING:
    import xarray


class Stationary(Study):
    """The stationary law of the counts of the strategies."""

    key = "stationary"
    noun = "stationary law"
    description = "Also find the stationary law of the counts of the strategies."
    supports = MARKOV_CHAIN
    leaves_out = BESIDE_THE_CHAIN
    instead = "its agents know the payoffs and revise at a constant rate"
    reads = Study.reads | {"agents"}
    uses_seed = False
    variables: ClassVar = {
        "stationary_counts": Variable(
            ("state", "strategy"), "players of each strategy", fill=np.int32(-1)
        ),
        "stationary_probability": Variable(("state",), "the stationary law"),
    }

    def require(self, plan: Plan) -> None:
        count_states(plan)

    def narrowed(self, plan: Plan) -> Plan:
        return informed(plan, agents=plan.n_agents)

    def bytes_stored(self, plan: Plan) -> float:
        return count_states(plan) * (8 + 4 * plan.game.strategies)

    def compute(self, plan: Plan, seed: int) -> dict[str, Any]:
        law = find_stationary_law(plan)
        return {
            "stationary_counts": law["counts"],
            "stationary_probability": law["probability"],
            "rescaled": law["rescaled"],
        }


@one_call()
def stationary_law(
    model: Model | None = None,
    *,
    relative_rates: Sequence[float] | None = None,
    **changes: Unpack[Changes],
) -> "xarray.Dataset":
    """Find the long-run probability of each way in which the agents can share the strategies.

    Among well-mixed agents who know the payoffs, the counts are a Markov chain with a generator Q.
    The law solves π Q = 0 (Sandholm, "Population Games and Evolutionary Dynamics", chapter 11).

    Parameters
    ----------
    model
        The set-up. Without one, give `game`, `rule` and `agents`.
    relative_rates
        For each population, the factor by which its clocks run faster.
    **changes
        Fields of `Model`, which override the model's.

    Returns
    -------
    xarray.Dataset
        Along `state`: the `counts` of each strategy's players, and their `probability`.

    Raises
    ------
    ModelError
        If where the chain ends depends on where it starts, or it has too many states.

    Examples
    --------
    >>> game = popsweep.MatrixGame(A=[[1, 1], [1, 1]])
    >>> law = popsweep.stationary_law(game=game, rule=popsweep.Logit(), agents=2)
    >>> law.probability.round(9).values.tolist()
    [0.25, 0.5, 0.25]
    """
    import xarray

    whole = informed_plan(model, changes | {"relative_rates": relative_rates})
    if model is None and changes.get("agents") is None:
        raise ModelError("stationary_law needs agents.")
    plan, notes = Stationary().prepared(whole, on_strength=False)
    law = find_stationary_law(plan)
    variables = {
        "counts": (("state", "strategy"), law["counts"]),
        "probability": ("state", law["probability"]),
        "rescaled": ((), law["rescaled"]),
    }
    about = {"notes": collect_notes(law, plan, notes)}
    return xarray.Dataset(variables, strategy_coordinates(plan.game), about)
