import numpy as np
import pytest
import xarray as xr

import sim
from tests.helpers import all_estimates, step_through
from tests.planning import plan_of

AT_REST = sim.MatrixGame(A=[[10, 10], [4, 4]])
SLOPE = {"game": AT_REST, "rule": sim.Smith(scale=0.1), "agents": 200, "horizon": 60}


@pytest.mark.long
@pytest.mark.parametrize(
    ("estimator", "expected"),
    [(sim.Consensus(), [30 / 5, (12 + 100) / 5]), (sim.Trimmed(trim=2), [10, 4])],
    ids=["consensus", "trimmed"],
)
def test_where_followers_end_among_liars(estimator, expected):
    parts = {
        "leaders": sim.ListedLeaders(names=[0, 1, 2]),
        "faults": sim.Liars(names=[3, 4], claim=[0, 50]),
    }
    model = plan_of(
        game=AT_REST, graph=sim.Complete(), estimator=estimator, agents=12, horizon=400, **parts
    )
    *_, (_, run_state, _) = step_through(model)
    np.testing.assert_allclose(all_estimates(run_state)[5:], [expected] * 7, atol=1e-6)


@pytest.mark.parametrize(
    "parts",
    [
        {"estimator": sim.Perfect(), "clock": sim.Constant()},
        {},
        {"estimator": sim.Sample(), "clock": sim.Constant()},
        {"clock": sim.Constant(waiting="periodic")},
    ],
    ids=["counts", "thinning", "poisson", "queue"],
)
def test_the_stubborn_never_revise_and_all_others_do(parts):
    run = sim.simulate(
        faults=sim.Stubborn(names=range(30)), start=[1] * 200, snapshots=2, **SLOPE, **parts
    )
    assert np.flatnonzero(run.agent_strategy[-1]).tolist() == list(range(30))


def test_the_mean_field_knows_who_is_stubborn():
    parts = SLOPE | {"faults": sim.Stubborn(names=range(50)), "clock": sim.Constant()}
    path = sim.mean_field(start=[1] * 60 + [0] * 140, estimator=sim.Perfect(), **parts)
    np.testing.assert_allclose(path.x[[0, -1], 1], [0.3, 0.25], atol=1e-6)


@pytest.mark.long
@pytest.mark.parametrize(
    "faults", [sim.Liars(fraction=0.05, start=40), sim.Blinded(fraction=0.8)], ids=repr
)
def test_agents_follow_the_mean_field_under_faults(faults):
    parts = {
        "graph": sim.ErdosRenyi(mean_degree=12),
        "clock": sim.Constant(rate=0.05),
        "horizon": 200,
    }
    path, run = (call(faults=faults, **parts).q for call in (sim.mean_field, sim.simulate))
    assert abs(path - run).max() < 6 < abs(path - sim.mean_field(**parts).q).max() / 2


@pytest.mark.parametrize("kind", [sim.Liars, sim.Blinded, sim.Stubborn])
def test_nothing_changes_before_the_start(kind):
    parts = {
        "estimator": sim.Gossip(noise=1),
        "clock": sim.Constant(),
        "agents": 200,
        "horizon": 40,
    }
    well, ill = (
        sim.simulate(faults=one, record_every=1, **parts)
        for one in (None, kind(fraction=0.5, start=20))
    )
    xr.testing.assert_equal(well.x[:21], ill.x[:21])
    assert well.estimate_error[-1] != ill.estimate_error[-1]


def test_who_is_cut_off():
    parts = {
        "graph": sim.Ring(),
        "leaders": sim.ListedLeaders(names=[0, 10]),
        "agents": 20,
        "horizon": 2,
    }
    assert sim.simulate(faults=sim.Liars(names=[2, 7]), **parts).cut_off == 4
    assert sim.simulate(faults=sim.Blinded(names=[0]), **parts).cut_off == 0
    assert sim.simulate(faults=sim.Blinded(names=[0]), wiring=sim.Downhill(), **parts).cut_off == 9
    with pytest.raises(sim.ModelError, match="has 3, but these faults strike only leaders"):
        sim.simulate(faults=sim.Blinded(names=[3]), **parts)
