"""A call that cannot fit, or would never end, is refused by the name of a key."""

import numpy as np
import pytest

import sim
from tests.games import Lake, towns

TINY = sim.Model(agents=12, graph=sim.Complete(), clock=sim.Constant(), rule=sim.Logit(), horizon=3)
PAIRS = sim.MatrixGame(A=[[1, 0], [0, 1]])


@pytest.fixture
def small_machine(monkeypatch):
    monkeypatch.setattr("sim.runtime.machine._installed_memory", lambda: 4e9)


@pytest.mark.parametrize(
    ("call", "key"),
    [
        (
            lambda: sim.simulate(estimator=sim.Consensus(latency=[0, 100_000]), horizon=5),
            r"estimator.latency=\[0, 100000\]",
        ),
        (lambda: sim.mean_field(travel=1e9, horizon=5), "travel=1e"),
        (lambda: sim.Simulation(TINY).advance(10**12), "ticks=10"),
        (lambda: sim.simulate(TINY, horizon=10**12), "horizon=10.*record_every=10"),
        (lambda: sim.mean_field(horizon=10**12), "horizon=10"),
        (lambda: sim.simulate(TINY, agents=10**9), "agents=10"),
        (lambda: sim.design_network(agents=10**6), "agents=10"),
        (lambda: sim.critical_rate(agents=10**6), "agents=10"),
        (lambda: sim.simulate(TINY, estimator=sim.Delayed(delay=10**9)), "estimator.delay"),
        (lambda: sim.simulate(agents=10**4, horizon=10**7, snapshots=10**7), "snapshots=10"),
    ],
    ids=lambda value: value.replace("\\", "") if isinstance(value, str) else "",
)
def test_too_much_memory(small_machine, call, key):
    with pytest.raises(sim.ModelError, match=f"{key}.* GB of memory, and there are 4 GB"):
        call()


@pytest.mark.long
def test_what_a_shortcut_spares_is_not_held_against_a_run(small_machine):
    late = sim.Consensus(latency=100_000)
    assert sim.simulate(estimator=late, horizon=2).estimator_path == "reduced"
    wide = sim.MatrixGame(A=np.eye(500))
    brief = {"clock": sim.Constant(rate=1e-6), "estimator": sim.Perfect(), "horizon": 1}
    assert sim.simulate(TINY, game=wide, agents=3 * 10**6, **brief).x.shape == (2, 500)


def test_memory_that_runs_out_after_all(monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr("sim.api.simulate.run", fail)
    with pytest.raises(sim.ModelError, match="horizon=1000000 with record_every=10 needs more"):
        sim.simulate(TINY, horizon=10**6)


INFORMED = {"estimator": sim.Perfect()}
COPYING = {"game": PAIRS, "rule": sim.ImitateNeighbour(), "graph": sim.Ring()}
SAMPLERS = {
    "thinning": {},
    "counts in order": INFORMED | {"game": PAIRS},
    "counts in time": INFORMED | {"game": Lake()},
    "every ring": {"estimator": sim.Sample()},
    "queue": {"clock": sim.Constant(waiting="periodic")},
    "frontier": COPYING | {"start": [0, 1] * 6, "faults": sim.Stubborn(names=[0, 1])},
    "by population": {"game": towns(17), "agents": 40},
}


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[] if n == "thinning" else pytest.mark.long) for n in SAMPLERS]
)
def test_an_endless_tick(name):
    run = sim.Simulation(TINY, **SAMPLERS[name])
    with pytest.raises(sim.ModelError, match=r"^rate=1e\+15 "):
        run.advance(1, rate=1e15)
    run.advance(3)
    np.testing.assert_array_equal(run.x, sim.simulate(run.model).x[-1])


def test_an_endless_tick_names_what_speeds_the_clocks_up():
    kinds = {"hasty": sim.Kind(fraction=0.5, relative_rate=1e15)}
    with pytest.raises(sim.ModelError, match=r"Lower clock.rate or kinds.hasty.relative_rate"):
        sim.simulate(TINY, kinds=kinds, estimator=sim.Sample())


def test_a_horizon_that_would_take_years(monkeypatch):
    monkeypatch.setattr("sim.engine.driver._SECONDS_OF_TRIAL", 0.1)
    for parts in {}, INFORMED | {"game": PAIRS}:
        with pytest.raises(sim.ModelError, match=r"^horizon=10+ would take about [\d,]+ days"):
            sim.simulate(TINY, horizon=10**15, record_every=10**14, **parts)


def test_what_comes_to_rest_still_runs_at_any_rate_and_for_any_time():
    run = sim.simulate(
        TINY,
        game=sim.MatrixGame(A=[[1, 1], [0, 0]]),
        rule=sim.BestResponse(),
        clock=sim.Constant(rate=1e15),
        horizon=10**15,
        record_every=10**19,
        **INFORMED,
    )
    assert run.x.values.tolist() == [[0.5, 0.5], [1, 0]]
