"""Latency, threshold and quantum, against the plain estimators tick by tick."""

import pickle
import random

import numpy as np
import pytest

import sim
from sim.parts.graphs.links import adjacency
from sim.parts.network.latency import draw_latencies
from tests import oracle
from tests.helpers import WEIGHTED, all_estimates, step_through
from tests.planning import plan_of

SMALL = {"agents": 24, "horizon": 30, "clock": sim.Constant(rate=0.3), "record_every": 1}
SMALL |= {"graph": sim.ErdosRenyi(p=0.25), "leaders": sim.RandomLeaders(fraction=0.2)}
KINDS = {
    "consensus": sim.Consensus,
    "predictive": sim.Predictive,
    "tracking": sim.Tracking,
    "freshest": sim.Freshest,
    "trimmed": sim.Trimmed,
    "own_task": sim.OwnTask,
}
KEYS = [
    {"latency": 3},
    {"latency": (1, 4)},
    {"threshold": 2},
    {"quantum": 7},
    {"latency": 2, "period": 3},
    {"latency": (0, 3), "threshold": 1.5, "quantum": 0.7, "period": 2},
]


def initials(value):
    """An id for a case, as in l(0, 3)t1.5."""
    return "".join(f"{k[0]}{v}" for k, v in value.items()) if isinstance(value, dict) else None


class Halfway(sim.Communicating):
    """It reads its own row first, and asks about those whom it hears."""

    @staticmethod
    def update(now, before, table, params):
        for agent in range(len(table)):
            for task in range(len(now.payoffs)):
                own, total, weight = before[agent, task], 0.0, 0.0
                for other in sim.neighbours(now, agent):
                    trust = 1.0 + now.is_leader[other] + (now.strategies[other] == task)
                    total, weight = total + trust * before[other, task], weight + trust
                table[agent, task] = (own + total / weight) / 2
                if now.is_leader[agent]:
                    table[agent, task] = sim.measure(now, task)


class CountsByBefore(sim.Communicating):
    @staticmethod
    def update(now, before, table, params):
        for agent in range(len(before)):
            heard = sim.neighbours(now, agent)
            for task in range(len(now.payoffs)):
                total = 0.0
                for other in heard:
                    total += before[other, task]
                mean = total / len(heard) if len(heard) else before[agent, task]
                table[agent, task] = sim.measure(now, task) if now.is_leader[agent] else mean


class NotesWhom(sim.Communicating):
    @staticmethod
    def update(now, before, table, params):
        for agent in range(len(table)):
            table[agent, 0] = sim.neighbours(now, agent)[0]


def plain_estimates(kind, plan, run_state):
    matrix, estimator = adjacency(run_state.network.links).tocoo(), plan.estimator
    hears = [sorted(matrix.col[matrix.row == agent]) for agent in range(plan.n_agents)]
    leaders = np.flatnonzero(run_state.network.is_leader)
    plain = oracle.Estimates(kind, hears, leaders, random.Random(0), period=estimator.period)
    plain.weights = dict(zip(zip(matrix.col, matrix.row, strict=True), matrix.data, strict=True))
    plain.threshold, plain.quantum = estimator.messaging[2:]
    with np.errstate(over="ignore"):
        links = draw_latencies(*estimator.messaging[:2], seed=0)
        latencies = {pair: links.of_link(*pair) for pair in plain.weights}
    plain.latency = lambda *pair: latencies[pair]
    if plan.faults.crashes:
        plain.is_down = run_state.faults.fault_window.strikes
    return plain


def assert_agrees(kind, estimator, **changes):
    plan = plan_of(**SMALL | changes, estimator=estimator)
    for tick, run_state, trace in step_through(plan):
        if not tick:
            plain = plain_estimates(kind, plan, run_state)
            continue
        plain.tick(tick, trace.p[0], run_state.sampler.agent_state.strategies)
        assert all_estimates(run_state) == pytest.approx(np.array(plain.used), abs=1e-6), tick
    assert sim.simulate(plan.model).messages == pytest.approx(plain.messages / 24 / plan.horizon)


@pytest.mark.thinned(5)
@pytest.mark.parametrize("keys", KEYS, ids=initials)
@pytest.mark.parametrize("kind", KINDS)
def test_each_estimator_hears_what_the_plain_one_does(kind, keys):
    assert_agrees(kind, KINDS[kind](**keys))


def test_a_wide_range_of_latencies_outlasts_the_room_to_slide():
    assert_agrees("consensus", sim.Consensus(latency=(2, 40), threshold=0.5), horizon=90)


@pytest.mark.parametrize("keys", KEYS, ids=initials)
@pytest.mark.parametrize("graph", [WEIGHTED, sim.Complete()], ids=["weighted", "complete"])
def test_on_other_graphs(graph, keys):
    assert_agrees("consensus", sim.Consensus(path="direct", **keys), graph=graph)


@pytest.mark.thinned(3)
@pytest.mark.parametrize("keys", [{}, *KEYS], ids=initials)
@pytest.mark.parametrize("graph", [sim.ErdosRenyi(p=0.25), sim.Complete()], ids=["sparse", "full"])
@pytest.mark.parametrize("kind", ["predictive", "consensus"])
def test_the_crashed_neither_send_nor_hear_and_return_as_they_were(kind, graph, keys):
    estimator = sim.Predictive(**keys) if kind == "predictive" else CountsByBefore(**keys)
    assert_agrees(kind, estimator, graph=graph, faults=sim.Crashed(fraction=0.3, start=6, stop=15))


@pytest.mark.parametrize("keys", KEYS, ids=initials)
def test_a_users_kernel_that_counts_the_rows_of_before(keys):
    assert_agrees("consensus", CountsByBefore(**keys))


def test_a_users_kernel_keeps_its_own_row_and_knows_its_speakers():
    plan, past = plan_of(**SMALL, estimator=Halfway(latency=2)), [np.zeros((24, 3))] * 3
    for tick, run_state, trace in step_through(plan):
        leads, playing = run_state.network.is_leader, run_state.sampler.agent_state.strategies
        trust = 1 + leads[:, None] + (playing[:, None] == np.arange(3))
        matrix = adjacency(run_state.network.links)
        expected = (past[-1] + matrix @ (trust * past[-3]) / (matrix @ trust)) / 2
        expected[leads] = trace.p[0]
        if tick:
            assert all_estimates(run_state) == pytest.approx(expected)
            past.append(expected)


def test_a_kernel_that_computes_with_the_rows_numbers_is_refused():
    with pytest.raises(sim.ModelError, match="update cannot be given estimator"):
        sim.simulate(**SMALL, estimator=NotesWhom(latency=1))


def test_a_subclass_keeps_a_threshold_of_its_own():
    class Picky(sim.Consensus):
        threshold: float = 50.0

    assert sim.simulate(**SMALL, estimator=Picky()).equals(sim.simulate(**SMALL))


def test_one_latency_keeps_the_reduced_path_and_stretches_the_lag():
    plain, late, direct = (
        sim.simulate(agents=600, horizon=40, estimator=sim.Consensus(**keys))
        for keys in ({}, {"latency": 2}, {"latency": 2, "path": "direct"})
    )
    assert (late.estimator_path, direct.estimator_path) == ("reduced", "direct")
    assert late.mean_lag == pytest.approx(3 * plain.mean_lag)
    assert late.least_lag == pytest.approx(3 * plain.least_lag)
    assert late.messages == plain.messages == pytest.approx(plain.edges / 600)
    assert_agrees("consensus", sim.Consensus(latency=2, period=2), graph=sim.Complete())


def test_the_lag_is_the_area_of_the_error_after_a_step():
    game = sim.MatrixGame(A=[[1, 1], [1, 1]])
    plan = plan_of(**SMALL | {"horizon": 600}, game=game, estimator=sim.Consensus(latency=(0, 5)))
    errors = [
        1 - all_estimates(run_state)[:, 0] for tick, run_state, _ in step_through(plan) if tick
    ]
    run, areas = sim.simulate(plan.model), np.sum(errors, axis=0)
    assert run.mean_lag == pytest.approx(areas[areas > 0].mean())
    first_news = (np.array(errors) == 1).sum(axis=0)
    assert run.least_lag == pytest.approx(first_news[areas > 0].mean())


def test_latencies_are_uniform_and_differ_by_seed():
    with np.errstate(over="ignore"):
        drawn = [
            [draw_latencies(2, 5, seed).of_link(a, b) for a in range(30) for b in range(30)]
            for seed in (0, 1)
        ]
    assert np.bincount(drawn[0]) / 900 == pytest.approx([0, 0, *[0.25] * 4], abs=0.06)
    assert np.mean(np.equal(*drawn)) == pytest.approx(0.25, abs=0.06)


def test_a_message_that_a_link_loses_is_not_sent_again():
    game, everyone_hears_one = sim.MatrixGame(A=[[1, 1], [1, 1]]), sim.Star()
    estimator = sim.Consensus(threshold=0.5, link_failure=0.3)
    hub = {"graph": everyone_hears_one, "leaders": sim.ListedLeaders(names=[0]), "agents": 2000}
    *_, (_, run_state, _) = step_through(plan_of(**SMALL | hub, game=game, estimator=estimator))
    assert all_estimates(run_state)[:, 0].mean() == pytest.approx(0.7, abs=0.04)


def test_on_a_moving_graph_messages_follow_the_links_in_force():
    moving = SMALL | {"graph": sim.Moving(speed=0.05, range=0.3)}
    plain = sim.simulate(**moving)
    exact = sim.simulate(**moving, estimator=sim.Consensus(quantum=1e-9))
    assert exact.estimate_error.values == pytest.approx(plain.estimate_error.values)
    assert exact.messages == plain.messages == pytest.approx(plain.edges / 24)
    assert sim.simulate(**moving, estimator=sim.Consensus(threshold=1e9)).messages == 0
    late = sim.simulate(**moving, estimator=sim.Consensus(latency=(2, 2)))
    # The news of an agent who hears nobody ages by one tick, whatever the latency.
    assert 2.9 * plain.mean_lag < late.mean_lag < 3 * plain.mean_lag


@pytest.mark.parametrize("estimator", [sim.Perfect(), sim.Delayed(), sim.Sample()])
def test_estimators_that_send_nothing_count_no_messages(estimator):
    assert sim.simulate(**SMALL, estimator=estimator).messages == 0


def test_a_copy_and_a_pickle_carry_the_messages_under_way():
    estimator = sim.Consensus(latency=(1, 4), threshold=1, link_failure=0.2)
    run = sim.Simulation(**SMALL, estimator=estimator)
    run.advance(10)
    for twin in run.copy(), pickle.loads(pickle.dumps(run)), run:
        twin.advance(20)
        assert twin.result().equals(sim.simulate(**SMALL, estimator=estimator))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"latency": [3, 1]}, "least, most"),
        ({"latency": 1.5}, "estimator.latency"),
        ({"threshold": -1}, "estimator.threshold"),
    ],
)
def test_bad_values_are_named(keys, message):
    with pytest.raises(sim.ModelError, match=message):
        sim.Consensus(**keys)


def test_a_threshold_has_no_stability_limit_and_says_why():
    with pytest.raises(sim.ModelError, match="keep from being sent"):
        sim.critical_rate(estimator=sim.Consensus(threshold=1))
