"""Whether theory can follow agents who take the payoffs from samples.

It does so by a sum over every sample that may be drawn, which only works if those are few enough.
"""

import math

from sim.parts.estimators.sample import MOST_OUTCOMES, Sample
from sim.plan.plan import Plan, once_per_plan
from sim.plan.support import has_absences, traits_of
from sim.plan.traits import Trait
from sim.runtime.errors import ModelError


@once_per_plan
def sample_outcomes(plan: Plan) -> float:
    """Return how many estimates a reviser's samples can give, or infinity if it takes none."""
    if Trait.SAMPLES not in traits_of(plan):
        return math.inf
    assert isinstance(plan.estimator, Sample)
    return plan.estimator.count_outcomes(plan.game, has_absences(plan))


def sums_over_samples(plan: Plan) -> bool:
    """Return whether revisers go by samples, and theory can sum over all of them."""
    return sample_outcomes(plan) <= MOST_OUTCOMES


def require_few_samples(plan: Plan) -> None:
    """Raise ModelError if revisers go by samples that are too many to sum over."""
    if Trait.SAMPLES in traits_of(plan) and not sums_over_samples(plan):
        raise ModelError(
            "Theory for estimator=sample sums over every sample that an agent may draw, and takes "
            f"up to {MOST_OUTCOMES:,} of them. Lower estimator.size."
        )
