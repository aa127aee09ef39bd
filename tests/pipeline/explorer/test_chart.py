"""The band that the explorer draws is the one by which a run settles."""

import numpy as np
import pytest

import sim
from pipeline.explorer.chart import chart_of
from tests.planning import plan_of

INFORMED = {"estimator": sim.Perfect(), "clock": sim.Constant(rate=0.3)}
MODELS = {
    "backlogs": {"clock": sim.Constant(rate=0.2), "estimator": sim.Perfect()},
    "a crash": {
        "faults": sim.Crashed(fraction=0.02, start=400),
        "clock": sim.Constant(rate=0.2),
        "estimator": sim.Perfect(),
    },
    "roads": INFORMED | {"game": sim.GridCity(side=3)},
    "shares": INFORMED | {"game": sim.PublicGoods(), "rule": sim.Smith(scale=0.05)},
}


@pytest.mark.long
@pytest.mark.parametrize("name", MODELS)
def test_a_run_settles_when_it_last_leaves_the_band_that_is_drawn(name, monkeypatch):
    monkeypatch.setattr("pipeline.explorer.chart._MOST_POINTS", 10_000)
    parts = MODELS[name] | {"horizon": 9000, "record_every": 1, "agents": 3000}
    run = sim.simulate(**parts)
    chart = chart_of(run, plan_of(**parts))
    last = 0
    for panel in {band["panel"] for band in chart["bands"]}:
        for line in chart["panels"][panel]:
            ticks, values = np.array(line["x"]), np.array(line["y"])
            is_inside = np.zeros(len(ticks), bool)
            for band in chart["bands"]:
                applies = (band["panel"] == panel) & (band["start"] <= ticks)
                applies &= (ticks < band["stop"]) | (band["stop"] == 9000)
                is_inside |= applies & (band["low"] <= values) & (values <= band["high"])
            last = max(last, ticks[~is_inside].max(initial=0))
    assert 0 < last == run.settling_time
