"""Theory in a sweep."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sim
from analysis import open_sweep
from pipeline.storage.run_index import IndexedRuns


@pytest.mark.long
def test_the_mean_field_and_the_limit_on_the_sweeps_networks(sweep, popsweep):
    theory = ["mean_field=network", "stability=true", "clock.tau=1,2", "first_seed=3"]
    assert "4 runs computed" in sweep(*theory)
    stored = open_sweep("outputs/sweep")
    path = sim.mean_field(agents=120, horizon=60, seed=3)
    np.testing.assert_array_equal(stored.q_mean_field[0], path.q)
    assert stored.cost_mean_field[0] == path.cost
    assert (stored.stability_limit.sel(seed=4) == sim.critical_rate(agents=120, seed=4).rate).all()
    agents, fields, limits = 2 * 2, 2, 2  # Both cells share each seed's limit.
    assert len(IndexedRuns(Path("outputs/sweep/results.zarr")).rows) == agents + fields + limits
    assert "Removed 0 runs" in popsweep("clean")
    assert "complete" in popsweep("status")
    assert "depend on chance" in sweep(*theory, "estimator=consensus,gossip", expect=2)


@pytest.mark.long
def test_which_equilibrium_each_seed_reaches(sweep):
    game = "game=stag_hunt", "game.x0=[0.75,0.25]", "rule=logit"
    sweep(*game, "estimator=perfect", "clock=constant", "seeds=24")
    table, stored = pd.read_csv("outputs/sweep/equilibria.csv"), open_sweep("outputs/sweep")
    assert set(table.equilibrium) == {"(1, 0)", "(0, 1)"}
    assert ((table.equilibrium == "(1, 0)") == (stored.x[0, :, -1, 0] > 0.9)).all()
    assert stored.rest_stability[0].values.tolist() == ["stable", "unstable", "stable"]
    assert "Equilibria reached" in Path("outputs/sweep/report.html").read_text()


@pytest.mark.long
@pytest.mark.parametrize(
    ("key", "solver"),
    [
        ("mean_field=network", "mean_field.solve_mean_field"),
        ("stability=true", "stability.find_stability_limit"),
    ],
    ids=["mean field", "stability"],
)
def test_theory_that_fails_is_named_in_the_report(sweep, monkeypatch, tmp_path, key, solver):
    def fail(*_):
        raise ValueError("no solution")

    monkeypatch.setattr(f"sim.api.studies.{solver}", fail)
    sweep(key, expect=1)
    assert "no solution" in (tmp_path / "outputs/sweep/report.html").read_text()
