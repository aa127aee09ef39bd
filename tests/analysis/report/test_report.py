import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from analysis.figures.envelope import extremes
from analysis.report.series import MOST_POINTS_IN_ALL, allow_series


@pytest.mark.parametrize("count", [5, 100, 101, 149, 4001])
def test_thinning_keeps_each_stretchs_extremes_in_order(count):
    values = np.random.default_rng(count).normal(size=(3, count))
    places, length = extremes(values, 100)
    assert places.shape[1] <= 100
    assert (np.diff(places) >= 0).all()
    for line, kept in zip(values, places, strict=True):
        whole = pd.Series(line).groupby(np.arange(count) // length).agg(["min", "max"])
        assert pd.Series(line[kept]).groupby(kept // length).agg(["min", "max"]).equals(whole)


@pytest.mark.parametrize("cells", [1, 48, 70, 500, 2000])
@pytest.mark.parametrize("samples", [11, 2001])
def test_the_series_fit_their_room(cells, samples):
    sizes = {"seed": 100, "time": samples, "task": 30, "strategy": 3}
    allowance = allow_series(xr.Dataset(coords={dim: range(n) for dim, n in sizes.items()}), cells)
    full, brief = 12 * (allowance.seeds + 2) * min(allowance.points, samples), 3 * min(100, samples)
    assert 0 < allowance.full <= cells
    assert allowance.full * full + (cells - allowance.full) * brief <= MOST_POINTS_IN_ALL


@pytest.mark.long
def test_cells_that_differ_in_game_and_length_keep_their_own_series(sweep):
    sweep("game=hawk_dove,trash_collection", "horizon=25,60")
    text = re.search(r'id="data">(.*?)</script>', Path("outputs/sweep/report.html").read_text())[1]
    cells = json.loads(text)["cells"].values()
    shares = {
        (c["horizon"], *(s["entry"] for s in c["series"] if s["variable"] == "x")) for c in cells
    }
    games = ("hawk", "dove"), ("task 1", "task 2", "task 3")
    assert shares == {(horizon, *names) for horizon in (25, 60) for names in games}
    assert {len(c["series"][0]["data"]) for c in cells} == {88, 152}


@pytest.mark.long
def test_the_index_links_every_sweep_and_spares_the_users_own(sweep):
    sweep("name=one")
    sweep("name=two words")
    links = re.findall(r'<a href="(.*?)"', Path("outputs/index.html").read_text())
    assert links == ["./one/report.html", "./two%20words/report.html"]
    Path("outputs/index.html").write_text("mine")
    sweep("name=three")
    assert Path("outputs/index.html").read_text() == "mine"
