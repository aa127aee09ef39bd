"""Rest points, basins and the vector field in sweeps, and what all studies share."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import popsweep
import sim
from analysis import open_sweep, standard_figures

INFORMED = "game=matrix", "clock=constant", "estimator=perfect"


@pytest.mark.long
def test_the_logit_dynamic_forks_at_one_half(sweep):
    keys = "game.A=[[1,0],[0,1]]", "rule=logit", "rule.temperature=0.3,0.49,0.51,0.8"
    said = sweep(*INFORMED, *keys, "rest_points=true")
    assert "At rule.temperature=0.49 the mean dynamic has at least 3 rest points (2 stable)" in said
    table, stored = pd.read_csv("outputs/sweep/rest_points.csv"), open_sweep("outputs/sweep")
    assert table.groupby("cell").size().tolist() == [3, 3, 1, 1]
    (ax,) = standard_figures(stored)["bifurcation"].axes
    drawn = {line.get_label(): line.get_xydata() for line in ax.lines}
    np.testing.assert_allclose(drawn["unstable"], [[0.3, 0.5], [0.49, 0.5]])
    np.testing.assert_array_equal(drawn["agents"][:, 1], stored.x_tail[..., 0].values.ravel())


@pytest.mark.long
def test_basins_and_the_field_are_those_of_python(sweep):
    keys = "game.A=[[1,0,0],[0,2,0],[0,0,3]]", "rule=imitation", "rule.scale=0.25"
    said = sweep(*INFORMED, *keys, "basins=60", "agents=30,60")
    assert "reach (“strategy 1” 0, “strategy 2” 0, “strategy 3” 1)" in said
    game, rule = sim.MatrixGame(A=np.diag([1, 2, 3])), sim.Imitation(scale=0.25)
    table, stored = pd.read_csv("outputs/sweep/basins.csv"), open_sweep("outputs/sweep")
    np.testing.assert_allclose(table.share[:3], sim.basins(game, rule, samples=60).share)
    field = pd.read_csv("outputs/sweep/vector_field.csv")
    expected = sim.vector_field(game, rule, field.filter(regex="^x").values)
    np.testing.assert_allclose(field.filter(regex="^dx"), expected, atol=1e-12)
    assert {"basins", "basin_shares"} <= standard_figures(stored.isel(cell=1, seed=0)).keys()
    assert 'href="#basins"' in Path("outputs/sweep/report.html").read_text()
    assert "basins=60" in stored.command.values[0]
    assert "basins=-1" in sweep("basins=-1", expect=2)


@pytest.mark.long
def test_a_table_goes_with_its_study(sweep):
    sweep("game=stag_hunt", "rest_points=true")
    Path("outputs/sweep/mine.csv").touch()
    sweep("game=stag_hunt")
    assert not Path("outputs/sweep/rest_points.csv").exists()
    assert Path("outputs/sweep/mine.csv").exists()


class Observing(sim.MatrixGame):
    name: str = "fixation_index"

    def observe(self, t, q, x, p):
        return {self.name: x[:, 0]}


@pytest.mark.long
def test_an_observed_series_may_sound_like_a_study(sweep):
    small = "agents=20", "horizon=20", "seeds=2", "hydra/launcher=basic", "rule=fermi"
    small += "clock=constant", "estimator=perfect", "fixation=true"
    stored = popsweep.sweep(Observing(A=np.eye(2)), *small)
    scopes = [stored[name].scope for name in ("fixation_index", "fixation_time", "flow")]
    assert scopes == ["run", "cell", "sweep"]
    assert {"observed", "fixation"} <= standard_figures(stored.isel(cell=0, seed=1)).keys()
    with pytest.raises(sim.ModelError, match="fixation_time, which the fixation probability takes"):
        popsweep.sweep(Observing(A=np.eye(2), name="fixation_time"), *small)
