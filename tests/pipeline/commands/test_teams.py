"""Kinds, travel, crashes and messages in sweeps."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import popsweep as package
import sim
from analysis import open_sweep, standard_figures

SMALL = "agents=200", "horizon=60", "seeds=2", "graph.mean_degree=12", "hydra/launcher=basic"
TEAM = (
    *("kinds.slow.fraction=0.2", "kinds.slow.rule=logit", "kinds.slow.rule.temperature=3"),
    *("kinds.slow.relative_rate=0.5", "faults=crashed", "faults.start=9", "faults.stop=30"),
    *("estimator.latency=[0,2]", "estimator.quantum=0.1"),
)
MODEL = sim.Model(
    kinds={"slow": sim.Kind(fraction=0.2, rule=sim.Logit(temperature=3), relative_rate=0.5)},
    faults=sim.Crashed(start=9, stop=30),
    estimator=sim.Consensus(latency=(0, 2), quantum=0.1),
    graph=sim.ErdosRenyi(mean_degree=12),
    travel=[[0, 1, 2], [1, 0, 1], [2.5, 1, 0]],
    agents=200,
    horizon=60,
)


@pytest.mark.long
def test_a_whole_team_is_swept_stored_drawn_and_rerun(popsweep):
    Path("times.csv").write_text("0,1,2\n1,0,1\n2.5,1,0\n")
    more = "travel=times.csv", "estimator.threshold=null,1", "mean_field=network"
    popsweep("sweep", *SMALL, *TEAM, *more)
    stored, run = open_sweep("outputs/sweep"), sim.simulate(MODEL, seed=1)
    first = stored.isel(cell=0).sel(seed=1)
    for name in ("x_kind", "travelling", "messages", "q_star"):
        assert np.array_equal(first[name], run[name])
    assert np.allclose(stored.x_kind_mean_field.sum("kind"), stored.x_mean_field)
    assert {"kinds", "travelling", "front"} <= standard_figures(stored).keys()
    assert set(pd.read_csv("outputs/sweep/kinds.csv").kind) == {"others", "slow"}
    front = pd.read_csv("outputs/sweep/front.csv").set_index("wiring").messages
    assert front["threshold=1"] < front["always sent"]
    again = popsweep(*shlex.split(stored.command.values[1])[1:])
    assert " 0 runs computed" in again and "bit for bit" in popsweep("verify", "outputs/sweep")


@pytest.mark.long
def test_cells_with_different_kinds_are_stored_by_name(sweep):
    cases = "cases={none: [], a: ['kinds.a.fraction=0.1'], b: ['kinds.b.fraction=0.3']}"
    sweep(*SMALL, cases)
    stored = open_sweep("outputs/sweep")
    shares = stored.x_kind.sum("strategy", min_count=1).isel(seed=0, time=-1)
    assert stored.kind.values.tolist() == ["others", "a", "b"]
    expected = [[np.nan] * 3, [0.9, 0.1, np.nan], [0.7, np.nan, 0.3]]
    assert np.allclose(shares, expected, equal_nan=True)


@pytest.mark.long
def test_a_model_with_kinds_and_a_matrix_is_swept_from_python(popsweep):
    stored = package.sweep(MODEL, "seeds=1", "kinds.slow.fraction=0.2,0.4")
    assert stored.cost[0, 0] == sim.simulate(MODEL).cost != stored.cost[1, 0]


@pytest.mark.long
def test_tune_searches_a_kinds_rate_and_the_threshold(popsweep):
    ranges = "kinds.q.relative_rate=interval(1,9)", "estimator.threshold=interval(0,2)"
    budget = "tune.trials=4", "tune.batch=4", "tune.holdout_seeds=2", "tune.limits.messages=99"
    popsweep("tune", *SMALL, "kinds.q.fraction=0.1", *ranges, *budget)
    assert "relative_rate" in next(Path("outputs").glob("*/best.yaml")).read_text()


@pytest.mark.thinned(4)
@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("kinds.slow.relative_rate=2", "kinds.slow.fraction is required"),
        ("kinds.slow.fraction=2", "kinds.slow.fraction=2"),
        ("kinds.slow.fraction=0.1 kinds.slow.rate=2", "kinds.slow.relative_rate"),
        ("kinds.slow.fraction=0.1 kinds.slow.rule=logt", "logit"),
        ("kinds.slow.fraction=0.1 kinds.slow.rule.scale=2", "first choose the rule"),
        ("kinds.slow=0.2", "as in kinds.slow.fraction=0.2"),
        ("travel=[[0,1],[1,0]]", "3 rows of 3"),
        ("estimator=perfect estimator.latency=2", "it needs estimator=consensus"),
        (
            "agents=100000 graph.mean_degree=20 estimator.latency=9000",
            "estimator.latency=9000 would",
        ),
        ("travel=1e8 mean_field=true", "Shorten travel"),
        ("kinds.q.fraction=0.1 kinds.q.relative_rate=1e9", "kinds.q.relative_rate"),
    ],
    ids=lambda text: text[-30:],
)
def test_mistakes_are_refused_by_name(popsweep, given, message):
    assert message in popsweep("sweep", *given.split(), expect=2)
