"""A run that is taken out of a store is the one that `simulate` returned."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr
import yaml

import sim
from analysis import open_sweep
from analysis.store.single_runs import each_run
from pipeline.config import builder
from tests.helpers import FORMAT_1

HAWKS = ["game=hawk_dove", "estimator=perfect", "clock=constant"]
SLOW = ["kinds.slow.fraction=0.25", "kinds.slow.relative_rate=0.1"]
QUICK = ["kinds.quick.fraction=0.25", "kinds.quick.relative_rate=2"]
SIZES = {
    "short": ["horizon=17", "record_every=4", "snapshots=2", "agents=60"],
    "long": ["horizon=30", "record_every=7", "snapshots=4"],
    "hawks": HAWKS,
}
FEATURES = SIZES | {
    "slow and quick": [*HAWKS, *SLOW, *QUICK, "snapshots=2"],
    "quick": [*HAWKS, *QUICK, "travel=2", "snapshots=3"],
    "crashed": ["faults=crashed", "faults.fraction=0.25", "snapshots=2"],
    "two populations": ["game=owner_intruder", "estimator=perfect", "clock=patient", "snapshots=2"],
    "roads": ["game=braess", "graph=ring", "clock=constant", "snapshots=2"],
    "lattice": [*HAWKS, "rule=imitate_neighbour", "graph=lattice", "agents=49", "snapshots=2"],
    "moving": ["graph=moving", "snapshots=3"],
}


def assert_same_run(stored, simulated):
    further = set(stored.variables) - set(simulated.variables)
    assert further <= {"p", "lattice_width", "agent_struck", "agent_leads"}
    assert not any(stored[name].any() for name in further & {"agent_struck", "agent_leads"})
    config = stored.attrs.pop("config")
    assert config["horizon"] == simulated.time[-1]
    xr.testing.assert_equal(stored.drop_vars(further), simulated)
    assert stored.attrs.keys() == simulated.attrs.keys()
    assert (stored.seed, stored.yardstick) == (simulated.seed, simulated.yardstick)


@pytest.mark.parametrize(
    "cases", [SIZES, pytest.param(FEATURES, marks=pytest.mark.long)], ids=["sizes", "features"]
)
def test_a_run_of_a_ragged_grid_is_the_one_that_simulate_returns(popsweep, tmp_path, cases):
    settings = {"agents": 120, "horizon": 20, "seeds": 2, "first_seed": 5}
    (tmp_path / "ragged.yaml").write_text(yaml.safe_dump(settings | {"cases": cases}))
    popsweep("sweep", "experiment=ragged.yaml", "hydra/launcher=basic", "rest_points=true")
    stored = open_sweep("outputs/ragged")
    runs = list(each_run(stored))
    assert sorted(run.place for run in runs) == list(np.ndindex(len(cases), 2))
    for run in runs:
        cell, seed = run.place
        model = builder.build(json.loads(stored.config.values[cell]), []).plan.model
        assert_same_run(run.dataset(), sim.simulate(model, seed=5 + seed))
        xr.testing.assert_identical(run.dataset(), stored.cells.run(cell, 5 + seed))


@pytest.mark.parametrize("folder", ["format-1", "format-2", "format-3", "release-0.4"])
def test_the_runs_of_every_release_have_no_padding(tmp_path, folder):
    stored = open_sweep(shutil.copytree(FORMAT_1.with_name(folder), tmp_path / "copied"))
    runs = list(each_run(stored))
    assert len(runs) == stored.done.sum()
    for run in runs:
        data = run.dataset()
        assert data.cost == stored.cost[run.place]
        assert data.time[-1] == data.config["horizon"]
        for name in {"q", "x", "b", "x_kind", "travelling", "link_flow"} & set(data):
            assert data[name].notnull().all(), name
        assert not {"done", "x_mean_field", "stability_limit", "fixation_probability"} & set(data)
        assert ("x_kind" in data) == bool(data.config.get("kinds"))
        assert ("link_capacity" in data) == data.config["game"]["_target_"].endswith("Roads")


def test_changing_a_run_changes_no_other():
    run = next(each_run(open_sweep(FORMAT_1)))
    changed = run.dataset()
    changed.x.values[:] = 0
    changed.config["game"]["R"] = 0
    assert run.dataset().x.sum() > 0
    assert run.dataset().config["game"]["R"] == 3.44


def test_a_run_that_does_not_exist_is_refused():
    with pytest.raises(KeyError, match=r"no seed 7\. They run from 0 to 1"):
        open_sweep(FORMAT_1).cells.run(0, 7)
