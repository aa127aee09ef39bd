"""Clocks by which each agent decides whether to take up a ring."""

import math

import numpy as np
import pytest
from scipy import stats

import sim
from tests.games import TOLLS, Lake
from tests.helpers import all_estimates, step_through
from tests.parts import Coin, Counter
from tests.planning import plan_of

SMALL = {"agents": 200, "horizon": 60}
COORDINATION = sim.MatrixGame(A=np.eye(2), x0=[0.4, 0.6])


@pytest.mark.parametrize("waiting", ["exponential", "erlang", "periodic", "synchronous"])
def test_rates_report_the_rings_that_were_heeded(waiting):
    clock = Coin(rate=2, waiting=waiting)
    run = sim.simulate(clock=clock, rule=Counter(), agents=500, horizon=50, snapshots=6)
    rings, revisions = run.clock_memory[..., 0], run.rule_memory[..., 0].sum("agent").values
    assert rings[-1].mean() == pytest.approx(100, rel=0.02)
    assert stats.binomtest(int(revisions[-1]), int(rings[-1].sum()), 0.25).pvalue > 1e-4
    np.testing.assert_allclose(run.rate[1:], np.diff(revisions) / 500 / 10)
    assert run.final_rate == pytest.approx(0.5, rel=0.1)


@pytest.mark.thinned(3)
@pytest.mark.parametrize(
    "parts",
    [
        {},
        {"rule": sim.Logit(temperature=30), "estimator": sim.Delayed()},
        {"rule": sim.Imitation(), "estimator": sim.Perfect()},
        {"game": COORDINATION, "rule": sim.BestResponse(), "estimator": sim.Sample()},
        {"game": COORDINATION, "rule": sim.ImitateNeighbour(), "graph": sim.Ring()},
        {"game": TOLLS, "rule": sim.Smith(scale="auto"), "estimator": sim.Gossip()},
    ],
)
def test_heeding_a_quarter_of_the_rings_is_a_quarter_of_the_rate(parts):
    def ends(clock):
        model = sim.Model(clock=clock, agents=200, horizon=12, **parts)
        runs = [sim.simulate(model, seed=seed) for seed in range(30)]
        return np.array([[run.x[-1, 0], run.switches_per_agent] for run in runs])

    heeding, plain = ends(Coin(rate=0.8)), ends(sim.Constant(rate=0.2))
    assert plain[:, 1].mean() > 0.01
    assert stats.ttest_ind(heeding, plain).pvalue.min() > 1e-4


@pytest.mark.parametrize(
    "parts",
    [
        {"estimator": sim.Freshest(), "graph": sim.Moving()},
        {"estimator": sim.OwnTask()},
        {"estimator": sim.Tracking(noise=1), "faults": sim.Stubborn()},
        {"game": Lake(), "estimator": sim.Perfect(), "rule": sim.BNN()},
        {"game": TOLLS, "rule": sim.BestResponse()},
        {"game": COORDINATION, "estimator": sim.Neighbourhood(), "rule": sim.Fermi()},
        {"game": COORDINATION, "rule": sim.ImitateNeighbour(), "graph": sim.Ring()},
    ],
)
def test_patient_agents_switch_under_any_parts(parts):
    run = sim.simulate(clock=sim.Patient(lead=1), **SMALL, **parts)
    assert 0 < run.switches_per_agent <= run.rate[1:].sum() * 10 + 1e-9 < 0.5 * 60


class Restless(sim.AgentRule):
    """Counts its revisions, and takes the best strategy at one in fifty."""

    def memory(self, strategies):
        return 1

    @staticmethod
    def choose(now, agent, own, params):
        own[0] += 1
        return now.estimate.argmax() if now.rng.random() < 0.02 else now.strategies[agent]


def test_patient_follows_its_definition_ring_by_ring():
    clock = sim.Patient(rate=1, waiting="synchronous", lead=100, gamma=1, recovery=500)
    plan = plan_of(clock=clock, rule=Restless(), agents=150, horizon=300)
    agents, fatigue, past, waited = np.arange(150), np.zeros(150), [], 0
    for tick, run_state, _ in step_through(plan):
        strategies = run_state.sampler.agent_state.strategies.copy()
        revisions = run_state.sampler.rules.protocols[0].memories[:, 0].copy()
        if tick > 1:
            (_, earlier, _), (before, seen, counted) = past[-2:]
            best = seen.argmax(axis=1)
            gap = seen[agents, best] - seen[agents, before]
            trend = gap - (earlier[agents, best] - earlier[agents, before])
            heeds = (gap > 1e-6) & (gap + 100 * trend > 0)
            np.testing.assert_array_equal(revisions - counted, heeds)
            kept, switched = run_state.sampler.clock_memories[:, 2:4].T
            np.testing.assert_allclose(kept * np.exp((switched - tick) / 500), fatigue)
            fatigue = (fatigue + (strategies != before)) * math.exp(-1 / 500)
            waited += ((gap > 1e-6) & ~heeds).sum()
        past.append((strategies, all_estimates(run_state), revisions))
    assert waited > 100 and fatigue.max() > 1


def test_rounding_on_the_reduced_path_is_no_gap():
    parts = {"clock": sim.Patient(rate=1), "rule": sim.Logit(temperature=30), **SMALL}
    reduced, direct = (
        sim.simulate(estimator=sim.Consensus(path=path), **parts) for path in ("auto", "direct")
    )
    assert reduced.estimator_path != direct.estimator_path
    np.testing.assert_array_equal(reduced.x, direct.x)


def test_fatigue_lowers_the_chance_of_heeding():
    cycle = sim.MatrixGame(A=[[0, -1, 1], [1, 0, -1], [-1, 1, 0]], x0=[0.6, 0.3, 0.1])
    parts = {"game": cycle, "estimator": sim.Perfect(), "rule": sim.BestResponse(), **SMALL}
    once, often = (
        sim.simulate(clock=sim.Patient(gamma=gamma, lead=0), **parts) for gamma in (0, 1)
    )
    assert 0.5 < once.switches_per_agent <= 1 < often.switches_per_agent


def test_a_second_ring_within_a_tick_is_not_heeded():
    clock = sim.Patient(rate=20, lead=0, gamma=1)
    run = sim.simulate(clock=clock, rule=Counter(), estimator=sim.Perfect(), **SMALL, snapshots=2)
    assert run.rule_memory[-1, :, 0].max() == 60


def test_a_clock_that_heeds_has_no_mean_field():
    for theory in sim.mean_field, sim.critical_rate:
        with pytest.raises(sim.ModelError, match="its own past"):
            theory(clock=sim.Patient(), estimator=sim.Consensus(), **SMALL)


def test_mistakes_are_named():
    class Misspelt(sim.Clock):
        @staticmethod
        def head(now, agent, own, params):
            return 1.0

    class Forgetful(Coin):
        def memory(self, strategies):
            return 0

    with pytest.raises(sim.ModelError, match="must define next_rate or heed"):
        Misspelt()
    with pytest.raises(sim.ModelError, match=r"Forgetful\.heed"):
        sim.simulate(clock=Forgetful(), **SMALL)
    for chance in 1.5, -0.1:
        with pytest.raises(sim.ModelError, match=r"Coin\.heed.*from 0 to 1"):
            sim.simulate(clock=Coin(chance=chance), **SMALL)


@pytest.mark.long
def test_patient_keeps_its_cost_when_demand_flips():
    game = sim.TrashCollection(change_times=[10_000], change_w=[[2, 1, 0.5]])
    model = sim.Model(game=game, clock=sim.Patient(), record_every=1000)
    runs = [sim.simulate(model, seed=seed) for seed in range(1000, 1008)]
    assert np.mean([run.cost for run in runs]) <= 7.2
    assert sum(np.isfinite(run.settling_time) for run in runs) >= 7
