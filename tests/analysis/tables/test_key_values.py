"""A key that is swept to null has that value in every page and figure."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from analysis import open_sweep, standard_figures
from analysis.tables.key_values import in_words, ordered_levels


def test_null_is_a_value_and_a_key_that_a_cell_lacks_is_none():
    labels = ["perfect", "gossip, a.b=0.3", "gossip, a.b=null", "gossip, a.b=0.1"]
    table = pd.DataFrame({"label": labels, "a.b": [np.nan, 0.3, np.nan, 0.1]})
    assert in_words(table, ["a.b"]) == ["", "a.b=0.3", "a.b=null", "a.b=0.1"]
    assert ordered_levels(table, "a.b") == ["0.1", "0.3", "n/a", "null"]


@pytest.mark.long
def test_a_swept_null_is_neither_blank_nor_missing(sweep):
    sweep("travel=null,2,4", "clock.gamma=0.5,0.9", "baseline.clock.gamma=0.5")
    page = Path("outputs/sweep/report.html").read_text()
    assert "travel (null, 2, 4)" in page
    keys = json.loads(re.search(r'id="data">(.*?)</script>', page)[1])["keys"]
    assert {key["name"]: key["titles"] for key in keys}["travel"] == ["2", "4", "null"]

    stored = open_sweep("outputs/sweep")
    figures = standard_figures(stored)

    def ticks(name):
        return [label.get_text() for label in figures[name].axes[0].get_yticklabels()]

    assert ticks("heat_maps") == ["2", "4", "null"]
    assert ticks("contrasts")[0] == "travel=null"
    legend = figures["metrics_by_clock_gamma"].legends[0].get_texts()
    assert legend[0].get_text().endswith("travel=null")
    lines = figures["metrics_by_travel"].axes[0].lines
    dashed = [line.get_ydata()[0] for line in lines if line.get_linestyle() == "--"]
    assert dashed == pytest.approx(stored.cells.select(travel=None).cost.mean("seed").values)
