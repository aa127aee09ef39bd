"""The stability limit with kinds, travel and latency."""

import numpy as np
import pytest

import sim

LATE = sim.Model(estimator=sim.Delayed(delay=10))
CROWDED = sim.Model(
    game=sim.MatrixGame(A=[[-1, 0], [0, -1]], x0=[0.52, 0.48]),
    rule=sim.Logit(temperature=0.2),
    estimator=sim.Delayed(delay=1),
    record_every=1,
)
ZEALOTS = sim.Kind(fraction=0.2, relative_rate=0, strategy=0)
RING = {"graph": sim.Ring(), "agents": 12, "leaders": sim.RandomLeaders(fraction=0.5)}


def test_a_kind_that_is_everyone_at_half_the_rate_doubles_the_limit():
    slow = sim.critical_rate(LATE, kinds={"all": sim.Kind(fraction=1, relative_rate=0.5)})
    assert slow.rate == pytest.approx(2 * sim.critical_rate(LATE).rate, rel=0.01)


@pytest.mark.parametrize(
    "changes",
    [
        {"travel": 1},
        {"travel": [[0, 2.5], [0.5, 0]]},
        {"kinds": {"zealots": ZEALOTS}},
        {"kinds": {"quick": sim.Kind(fraction=0.3, relative_rate=3, rule=sim.Smith(scale=1))}},
        {"estimator": sim.Consensus(latency=(0, 2)), **RING},
        {"estimator": sim.Consensus(latency=1), "travel": 1, "kinds": {"z": ZEALOTS}, **RING}
        | {"rule": sim.Logit(temperature=0.05)},
    ],
    ids=["travel", "matrix", "zealots", "quick", "latency", "all"],
)
@pytest.mark.long
def test_the_mean_field_rests_just_below_the_limit_and_swings_just_above(changes):
    limit = sim.critical_rate(CROWDED, **changes).rate
    below, above = (
        sim.mean_field(CROWDED, seed=0, **changes, clock=sim.Constant(rate=rate), horizon=3000)
        for rate in (limit / 1.1, limit * 1.1)
    )
    assert np.ptp(below.x[-100:, 0].values) < 1e-4 and np.ptp(above.x[-100:, 0].values) > 1e-3


@pytest.mark.long
def test_travel_alone_can_unsettle_agents_who_know_the_payoffs():
    informed = sim.Model(estimator=sim.Perfect(), travel=10)
    limit = sim.critical_rate(informed).rate
    below, above = (
        sim.mean_field(informed, clock=sim.Constant(rate=rate), horizon=60_000).tail_amplitude
        for rate in (limit / 1.3, limit * 1.3)
    )
    assert below < 0.01 < 0.5 < above


def test_where_nobody_revises_there_is_no_limit():
    with pytest.raises(sim.ModelError, match="Nobody revises"):
        sim.critical_rate(LATE, kinds={"all": sim.Kind(fraction=1, relative_rate=0)})
