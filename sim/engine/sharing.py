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
    """Return a copy that shares the plan, the network and the past."""
    driver.catch_up()
    run_state = driver.run_state
    beliefs = table_of(driver.run_state.sampler.beliefs)
    kinds: set[type] = {Plan, Network, Trace, Snapshot}
    if not run_state.plan.graph.moves:
        kinds.add(Links)
    transport = beliefs.transport if beliefs else None
    changing = (
        transport.router.working
        if isinstance(transport, Carrier) and transport.has_router
        else None
    )
    basis = beliefs.basis if isinstance(beliefs, Reduced) else driver.run_state.plan

    def is_shared(value: Any) -> bool:
        return (type(value) in kinds and value is not changing) or value is basis

    return clone(driver, is_shared)
