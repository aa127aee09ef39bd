"""How long each strategy prevails, when mutants are rare."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any, ClassVar, Unpack

import numpy as np

from sim.api.entry import Seeded, collect_notes, say_notes
from sim.api.studies.fixation import Fixation, without_mutation
from sim.plan.declaration import Variable
from sim.plan.model import Changes, Model
from sim.plan.plan import Plan
from sim.plan.variables import strategy_coordinates
from sim.runtime.errors import ModelError
from sim.runtime.fingerprint.call import one_call
from sim.theory.finite.fixation import require_fixation
from sim.theory.finite.rare import find_rare_mutation_law, is_batched
from sim.theory.support import require_a_chain

if TYPE_CHECKING:
    import xarray

MOST_STRATEGIES = 256


class RareMutation(Fixation):
    """The rare-mutation law, with the fixation probabilities that it rests on."""

    key = "rare_mutation"
    noun = "rare-mutation law"
    description = "Also find how long each strategy prevails when mutants are rare."
    instead = "its agents know the payoffs, revise at a constant rate and hardly ever mutate"
    variables: ClassVar = {
        "rare_mutation_probability": Variable(("strategy",), "share of the time that all play it"),
        "rare_mutation_advantage": Variable(
            ("strategy", "invaded"), "its fixation among each other, over a neutral mutant's"
        ),
    }

    def require(self, plan: Plan) -> None:
        require_a_chain(plan, "The rare-mutation law")
        if plan.game.strategies > MOST_STRATEGIES:
            raise ModelError(f"The rare-mutation law takes up to {MOST_STRATEGIES} strategies.")
        narrowed = self.narrowed(plan)
        if not is_batched(narrowed) or len(plan.population_rules) > 1:
            for mutant, resident in combinations(range(plan.game.strategies), 2):
                require_fixation(narrowed, mutant, resident)

    def coordinates(self, plans: Sequence[Plan]) -> Mapping[str, tuple[str, Any]]:
        numbers = np.arange(max(plan.game.strategies for plan in plans)) + 1
        return {"invaded": ("the residents' strategy", numbers)}

    def bytes_stored(self, plan: Plan) -> float:
        return 8.0 * plan.game.strategies**2

    def compute(self, plan: Plan, seed: int) -> dict[str, Any]:
        found = find_rare_mutation_law(plan, seed)
        return {
            "rare_mutation_probability": found["probability"],
            "rare_mutation_advantage": plan.n_agents * np.exp(found["log_fixation"]),
            "rescaled": found["rescaled"],
            "notes": found.get("notes", []),
        }


@one_call()
def rare_mutation_law(
    model: Model | None = None, *, seed: int = 0, **changes: Unpack[Changes]
) -> "xarray.Dataset":
    """Find the share of the time that everyone plays each strategy, when mutants are rare.

    Each mutant then takes over or dies out before the next appears. The population goes from the
    resident r to the mutant m at a rate in proportion to m's fixation probability, and this is that
    chain's stationary law (Fudenberg and Imhof, 2006). It is found in logarithms.

    Parameters
    ----------
    model
        The set-up. Without one, give `game`, `rule`, and `agents` or a `graph` of a set size.
    seed
        Fixes the graph, and any sampled fixation.
    **changes
        Fields of `Model`, which override the model's.

    Returns
    -------
    xarray.Dataset
        Along `strategy`, the `probability`. Along `mutant` and `resident`, `log_fixation`.

    Examples
    --------
    >>> game, rule = popsweep.RepeatedGame(self_play=False), popsweep.Fermi(temperature=1)
    >>> law = popsweep.rare_mutation_law(game=game, rule=rule, agents=100).probability
    >>> law.strategy_name[law.argmax("strategy")].item(), law.max().round(5).item()
    ('win-stay lose-shift', 0.98473)
    """
    import xarray

    study = RareMutation()
    whole, plan, notes = without_mutation(study, "rare_mutation_law", model, changes)
    study.check(plan)
    notes += study.notes_in_python(whole)
    say_notes(notes)
    found = find_rare_mutation_law(plan, Seeded(seed=seed).seed)
    variables = {
        "probability": ("strategy", found["probability"]),
        "log_fixation": (("mutant", "resident"), found["log_fixation"]),
    }
    about = {"agents": plan.n_agents, "notes": collect_notes(found, plan, notes)}
    return xarray.Dataset(variables, strategy_coordinates(plan.game), about)
