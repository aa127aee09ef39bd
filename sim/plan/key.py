"""The name under which a plan's results are stored."""

import hashlib

from sim.plan.model import SIZES, model_parts
from sim.plan.plan import Plan
from sim.runtime.fingerprint.digests import fingerprint, source_fingerprint


def key_of(plan: Plan, purpose: str = "") -> str:
    """Return a digest of all that determines the plan's results, and of what they are for.

    It calls a graph function, so see first that the plan is within the limits.
    """
    model = plan.model
    parts = [part for part in model_parts(model) if part is not model.graph]
    sizes = {name: getattr(model, name) for name in SIZES}
    sizes |= {"agents": plan.n_agents, "start": plan.start}
    facts = [
        source_fingerprint(),
        fingerprint(*parts),
        model.graph.identity(model.agents),
        [*model.rules, [*model.kinds], plan.is_finite, sizes, purpose],
    ]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:24]
