"""Designed networks and faults, from the command to the report."""

from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

from analysis import open_sweep, standard_figures

SPARSE = "graph=watts_strogatz", "graph.degree=4", "clock=constant", "clock.rate=0.01"


@pytest.mark.long
def test_a_designed_network_is_written_drawn_and_read_back_to_the_same_lag(sweep):
    sweep(*SPARSE, "wiring=as_drawn,downhill,shortcuts,weighted", "estimator.noise=5", "agents=40")
    stored, files = open_sweep("outputs/sweep").load(), Path("outputs/sweep/networks")
    assert sorted(file.name for file in files.iterdir()) == [f"cell{k}.graphml" for k in (1, 2, 3)]
    again = "name=again", "graph=file", "graph.weights=true", "leaders=marked", "clock=constant"
    sweep(*again, f"graph.path={','.join(map(str, sorted(files.iterdir())))}", "seeds=1")
    assert open_sweep("outputs/again").mean_lag.values[:, 0] == pytest.approx(
        stored.mean_lag.values[1:, 0]
    )
    assert len(nx.read_graphml(files / "cell2.graphml").edges) == 160 + 30
    figures = standard_figures(stored)
    assert (
        f"as wired: mean lag {stored.mean_lag.values[1, 0]:.3g}"
        == figures["networks"].axes[3].get_title()
    )
    assert "front" in figures and "networks" not in standard_figures(stored.isel(cell=0))
    front = pd.read_csv("outputs/sweep/front.csv").set_index("wiring")
    assert front.on_front["downhill"] and len(front) == 4
    (files / "cell9.graphml").write_text("mine")
    sweep(*SPARSE)
    assert [file.name for file in files.iterdir()] == ["cell9.graphml"]


@pytest.mark.long
def test_the_report_says_when_faults_cut_agents_off(sweep):
    said = sweep(*SPARSE, "wiring=downhill", "faults=blinded", "faults.fraction=0,1")
    assert "In 1 cell, up to 120 agents were cut off by faults" in said
    assert "Faults cut agents off" in Path("outputs/sweep/report.html").read_text()
    assert "faults" in standard_figures(open_sweep("outputs/sweep"))


@pytest.mark.long
def test_a_cell_without_a_stability_limit_leaves_the_others_theirs(sweep):
    assert "no stability limit in some cells" in sweep(
        "estimator.noise=0,1", "stability=true", "seeds=1"
    )
    assert open_sweep("outputs/sweep").stability_limit.notnull().values.tolist() == [
        [True],
        [False],
    ]


@pytest.mark.long
def test_advise_names_a_wiring(popsweep):
    small = "agents=600", "horizon=4000", "seeds=2", "bisect=1", "hydra/launcher=basic"
    assert "helps most: wiring=downhill" in popsweep("advise", "graph=random_geometric", *small)
