"""What two copies of a run can share, since neither ever changes it."""

from typing import Any

from sim.engine.beliefs.on_routes import table_of
from sim.engine.beliefs.tabled import Reduced
from sim.engine.beliefs.transport import Carrier
from sim.engine.driver import Driver
from sim.engine.snapshots import Snapshot
from sim.engine.trace import Trace
from sim.parts.graphs.links import Links
from sim.parts.network.network import Network
from sim.plan.plan import Plan
from sim.runtime.compiler.cloning import clone


def copy_of(driver: Driver) -> Driver:
    """A copy that shares the plan, the network and the past."""
    driver.catch_up()
    play, beliefs = driver.play, table_of(driver.play.sampler.beliefs)
    kinds: set[type] = {Plan, Network, Trace, Snapshot}
    if not play.plan.graph.moves:
        kinds.add(Links)
    post = beliefs.post if beliefs else None
    changing = post.router.working if isinstance(post, Carrier) and post.has_router else None
    basis = beliefs.basis if isinstance(beliefs, Reduced) else driver.play.plan

    def is_shared(value: Any) -> bool:
        return (type(value) in kinds and value is not changing) or value is basis

    return clone(driver, is_shared)
