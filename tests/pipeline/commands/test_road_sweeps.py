"""Roads in sweeps."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import popsweep as package
import sim
from analysis import open_sweep, standard_figures
from pipeline.config.request import Request

LATE = "estimator=delayed", "clock=constant", "clock.rate=0.1"


@pytest.mark.long
def test_braess_is_stored_tabled_and_mapped(sweep):
    said = sweep("game=braess", "game.tolls=none,marginal", *LATE, "horizon=900", "mean_field=true")
    stored = open_sweep("outputs/sweep")
    flows = [[4, 2, 2, 2, 4], [3, 3, 3, 0, 3]]
    assert stored.link_flow_star.values == pytest.approx(np.array(flows), abs=1e-6)
    for found in stored.link_flow.mean("seed"), stored.link_flow_mean_field:
        assert found.values == pytest.approx(np.array(flows), abs=0.2)
    assert "The price of anarchy is 1.1084" in said
    assert {"road_map", "total_time"} <= standard_figures(stored).keys()
    assert pd.read_csv("outputs/sweep/links.csv").congestion.between(0, 1).all()


@pytest.mark.long
def test_files_are_kept_with_the_sweep_beside_other_games_and_snapshots(sweep, popsweep):
    Path("links.csv").write_text("from,to,capacity,time\na,b,5,1\na,c,5,1\nc,b,5,1\n")
    Path("trips.csv").write_text("origin,destination,trips\na,b,20\n")
    own = "cases={mine:['game=roads','game.network=links.csv','game.trips=trips.csv'],"
    own += "braess:['game=braess'],hunt:['game=stag_hunt']}"
    sweep(own, "snapshots=2", "agents=3000", "graph.mean_degree=12", "horizon=20")
    stored = open_sweep("outputs/sweep")
    assert stored.link_flow_star.count("link").values.tolist() == [3, 5, 0]
    assert "road_map" in standard_figures(stored.isel(cell=0))
    assert "game.network=links.csv" in stored.command.values[0]
    assert " 0 runs computed" in popsweep(*shlex.split(stored.command.values[0])[1:])
    Path("links.csv").unlink()
    assert "bit for bit" in popsweep("verify", "outputs/sweep")


@pytest.mark.long
def test_the_defaults_suit_the_network_in_a_config_and_from_python(popsweep):
    plans = [cell.plan for cell in Request(["game=grid_city,trash_collection"]).grid().cells]
    assert [(plan.agents, plan.record_every) for plan in plans] == [(7350, 100), (3000, 10)]
    model = sim.Model(
        game=sim.GridCity(), estimator=sim.Delayed(), clock=sim.Constant(), horizon=30
    )
    assert package.sweep(model, "seeds=1").cost.item() == sim.simulate(model).cost
    assert len(pd.read_csv("outputs/sweep/states.csv")) == 100


@pytest.mark.long
def test_gmns_with_its_zones_and_tolls_is_swept_and_verified(sweep, popsweep):
    header = (
        "from_node_id,to_node_id,name,length,free_speed,lanes,capacity,VDF_beta1,VDF_alpha1,toll"
    )
    rows = "7,9,Bridge,10,60,2,5,1,1,40\n8,9,Tunnel,10,60,1,10,1,1,0\n"
    Path("link.csv").write_text(f"{header}\n{rows}")
    Path("node.csv").write_text("node_id,zone_id,x_coord,y_coord\n7,1,0,1\n8,1,0,0\n9,2,3,0\n")
    Path("demand.csv").write_text("o_zone_id,d_zone_id,volume\n1,2,30\n")
    files = "game=roads", "game.network=link.csv", "game.trips=demand.csv"
    said = sweep(*files, "game.toll_factor=0,0.25", *LATE, "horizon=20")
    assert "the column 'name' is left out" in said
    stored = open_sweep("outputs/sweep")
    assert stored.link_flow_star.values[:, :2] == pytest.approx(np.array([[15, 15], [10, 20]]))
    assert ["tolls are not used" in notes for notes in stored.notes.values] == [True, False]
    assert stored.link_places.notnull().all()
    for name in "link", "node", "demand":
        Path(f"{name}.csv").unlink()
    assert "bit for bit" in popsweep("verify", "outputs/sweep")


class Counting(sim.GridCity):
    def observe(self, t, q, x, p):
        return {"on_first_route": x[:, 0]}


@pytest.mark.long
def test_roads_are_ranked_by_the_total_time_where_they_have_one(popsweep_in_python):
    small = "agents=200", "horizon=5", "estimator=perfect", "figures=false"
    assert popsweep_in_python("game=braess", *small).attrs["metric"] == "total_time_tail"
    assert popsweep_in_python(*small, game=Counting(side=3)).attrs["metric"] == "cost"
