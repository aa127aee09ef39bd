"""The reason that is given for a run that never settles is the one that it was built to have."""

import pytest

import popsweep as ps
from analysis.tables import unsettled

CASES = {
    "too short": ({"clock": ps.Constant(rate=0.002), "horizon": 1500}, unsettled.TOO_SHORT),
    "few agents": (
        {"clock": ps.Constant(rate=0.015), "agents": 100, "horizon": 20_000},
        unsettled.TOO_FEW,
    ),
    "fast": ({"clock": ps.Constant(rate=0.5), "horizon": 3000}, unsettled.OSCILLATES),
    "fast and few": (
        {"clock": ps.Constant(rate=0.5), "agents": 300, "horizon": 3000},
        unsettled.OSCILLATES,
    ),
    "logit": (
        {"rule": ps.Logit(), "clock": ps.Constant(rate=0.003), "horizon": 20_000},
        unsettled.ELSEWHERE,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_reasons(name):
    parts, expected = CASES[name]
    runs = [ps.simulate(seed=seed, **parts) for seed in range(6)]
    found = [
        unsettled.why_unsettled(
            run.x.values, unsettled.offsets_of(run, True), parts.get("agents", 3000)
        )
        for run in runs
        if run.settling_time.isnull()
    ]
    assert set(found) <= {expected, ""} and found.count(expected) > len(found) / 2
