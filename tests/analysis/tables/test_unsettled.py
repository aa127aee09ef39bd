"""The reason that is given for a run that never settles is the one that it was built to have."""

import math

import pytest

import popsweep as ps
from analysis.tables import unsettled

LIMIT = 0.033
"""The stability limit of the paper's model."""
HAWK_DOVE = {"game": ps.MatrixGame(A=[[-1, 2], [0, 1]], x0=[0.95, 0.05]), "estimator": ps.Perfect()}
CITY = {"game": ps.GridCity(side=4), "agents": 3000}


def reasons(limit, rate, seeds=4, **parts):
    runs = [ps.simulate(seed=s, clock=ps.Constant(rate=rate), **parts) for s in range(seeds)]
    paths = [
        unsettled.late_path(run, run.yardstick, parts.get("agents", 3000))
        for run in runs
        if run.settling_time.isnull()
    ]
    return [unsettled.reason_at(path, limit) for path in paths]


CASES = {
    "fast": (math.nan, 0.5, {"horizon": 3000}, unsettled.OSCILLATES),
    "fast and few": (math.nan, 0.5, {"agents": 300, "horizon": 3000}, unsettled.OSCILLATES),
    "just above the limit": (math.nan, 0.05, {"horizon": 3000}, unsettled.OSCILLATES),
    "known to be above it": (LIMIT, 0.05, {"horizon": 600}, unsettled.TOO_FAST),
    "short, and below it": (LIMIT, 0.005, {"horizon": 3000}, unsettled.TOO_SHORT),
    "few, and below it": (LIMIT, 0.015, {"agents": 100, "horizon": 20_000}, unsettled.TOO_FEW),
    "logit": (math.nan, 0.003, {"rule": ps.Logit(), "horizon": 20_000}, unsettled.ELSEWHERE),
    "short, with no swing": (
        math.nan,
        0.005,
        HAWK_DOVE | {"rule": ps.Smith(scale=0.2), "horizon": 1000},
        unsettled.TOO_SHORT,
    ),
    "few, with no swing": (
        math.nan,
        0.3,
        HAWK_DOVE | {"rule": ps.Fermi(temperature=0.05, mutation=0.01), "agents": 30},
        unsettled.TOO_FEW,
    ),
    "slow drivers": (
        math.nan,
        0.002,
        CITY | {"estimator": ps.Perfect(), "horizon": 1000},
        unsettled.TOO_SHORT,
    ),
    "old news of the roads": (
        math.nan,
        0.1,
        CITY | {"estimator": ps.Delayed(delay=20), "horizon": 3000},
        unsettled.OSCILLATES,
    ),
}


@pytest.mark.thinned(4)
@pytest.mark.parametrize("name", CASES)
def test_reasons(name):
    limit, rate, parts, expected = CASES[name]
    found = reasons(limit, rate, seeds=6, **parts)
    assert set(found) <= {expected, ""} and found.count(expected) > len(found) / 2


@pytest.mark.long
@pytest.mark.parametrize("rate", [0.04, 0.07, 0.3])
def test_above_the_limit_neither_the_agents_nor_the_horizon_is_blamed(rate):
    found = set()
    for agents in (100, 3000):
        for horizon in (600, 1500, 3000, 8000):
            found.update(reasons(math.nan, rate, agents=agents, horizon=horizon))
    assert found - {""} == {unsettled.OSCILLATES}
