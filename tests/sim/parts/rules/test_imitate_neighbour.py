import networkx as nx
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import sim
from sim.engine.run_state import start_run
from sim.engine.trace import empty_trace
from sim.plan.notes import notes_on
from tests.helpers import step_through, weighted_graph
from tests.oracle import plain_chances
from tests.planning import plan_of

pytestmark = pytest.mark.usefixtures("in_one_call")

A = np.array([[1, 3, 0], [3, 1, 2], [0.5, 1, 2]])
GRAPH = weighted_graph(7, 3)
START = [0, 1, 2, 1, 0, 0, 2]
SYNCHRONOUS = sim.Constant(waiting="synchronous")


@pytest.mark.parametrize(
    ("weights", "total"), [(False, False), (False, True), (True, False), (True, True)]
)
@pytest.mark.parametrize("update", ["fermi", "proportional", "death_birth", "best"])
@pytest.mark.long
def test_one_step_has_the_defined_chances(update, weights, total):
    """Many copies of a small graph take one synchronous step."""
    copies, graph = 1500, GRAPH if weights else nx.DiGraph(list(GRAPH.edges))
    one = nx.to_scipy_sparse_array(graph, range(7)).tocoo()
    many = nx.DiGraph()
    many.add_weighted_edges_from(
        (7 * k + a, 7 * k + b, w)
        for k in range(copies)
        for a, b, w in zip(one.row.tolist(), one.col.tolist(), one.data.tolist(), strict=True)
    )
    rule = sim.ImitateNeighbour(update=update, total=total, scale=0.4)
    parts = {
        "graph": sim.GraphFunction(function=lambda: many, weights=weights),
        "start": START * copies,
    }
    *_, (_, run_state, _) = step_through(
        plan_of(game=sim.MatrixGame(A=A), rule=rule, clock=SYNCHRONOUS, horizon=1, **parts)
    )
    after = run_state.sampler.agent_state.strategies.reshape(copies, 7)
    for agent in range(7):
        expected, seen = (
            plain_chances(graph, START, agent, update, total, A),
            np.bincount(after[:, agent], minlength=3),
        )
        assert (stats.binom.cdf(seen, copies, expected) > 1e-5).all() and (
            stats.binom.sf(seen - 1, copies, expected) > 1e-5
        ).all()


@pytest.mark.long
@pytest.mark.parametrize("degree", [4, 8])
def test_the_lattice_and_the_mean_payoff_on_it(degree):
    parts = {"graph": sim.Lattice(degree=degree), "agents": 30, "snapshots": 5, "record_every": 1}
    rule = sim.ImitateNeighbour(total=True, mutation=0.1)
    run = sim.simulate(
        game=sim.MatrixGame(A=A),
        rule=rule,
        clock=sim.Constant(),
        horizon=4,
        leaders=sim.RandomLeaders(fraction=0),
        **parts,
    )
    grids = run.agent_strategy.values.reshape(5, 5, 5)
    steps = [(a, b) for a in (-1, 0, 1) for b in (-1, 0, 1) if 0 < abs(a) + abs(b) <= degree // 4]
    earned = sum(A[grids, np.roll(grids, step, (1, 2))] for step in steps)
    np.testing.assert_allclose(run.mean_payoff, earned.mean(axis=(1, 2)))
    assert run.x_star.isnull().all() and run.estimator_path == "perfect"


@pytest.mark.parametrize("waiting", ["exponential", "erlang", "periodic", "synchronous"])
def test_on_a_moving_graph_the_better_strategy_spreads(waiting):
    parts = {"graph": sim.Moving(range=0.15, speed=0.05), "clock": sim.Constant(waiting=waiting)}
    game = sim.MatrixGame(A=[[3, 3], [1, 1]], x0=[0.1, 0.9])
    run = sim.simulate(game=game, rule=sim.ImitateNeighbour(), agents=100, horizon=100, **parts)
    assert run.x[-1, 0] == 1 and run.settling_time < 50


FINISHED = {
    "taken over": {"rule": sim.ImitateNeighbour(), "graph": sim.Ring(degree=4)},
    "frozen": {"rule": sim.ImitateNeighbour(update="best"), "graph": sim.Ring()},
    "well mixed": {"rule": sim.Fermi(temperature=0.2), "estimator": sim.Perfect()},
    "strict equilibrium": {"rule": sim.Smith(scale=1), "estimator": sim.Perfect()},
}


@pytest.mark.parametrize("name", FINISHED)
def test_a_finished_run_stops_and_gives_what_playing_on_would(name, monkeypatch):
    parts = {
        "game": sim.MatrixGame(A=np.eye(2), x0=[0.6, 0.4]),
        "clock": sim.Constant(),
        "agents": 40,
        "snapshots": 3,
    } | FINISHED[name]
    endless = sim.simulate(horizon=10**12, record_every=10**11, **parts)
    stopped = sim.simulate(horizon=5003, **parts)
    assert endless.switches_per_agent == stopped.switches_per_agent > 0
    assert (0 < stopped.x[-1, 0] < 1) == (name == "frozen")
    monkeypatch.setattr(
        "sim.engine.run_state.start_stop_condition",
        lambda *_, **__: sim.engine.stopping.StopCondition(),
    )
    played = sim.simulate(horizon=5003, **parts)
    xr.testing.assert_allclose(
        *(run.drop_vars("candidates_per_agent") for run in (stopped, played)), rtol=1e-9
    )


def test_copying_from_the_whole_population_points_to_this_rule():
    assert "imitate_neighbour" in " ".join(
        notes_on(plan_of(rule=sim.Imitation(), estimator=sim.Neighbourhood()))
    )
    assert "imitate_neighbour" not in " ".join(
        notes_on(plan_of(rule=sim.Logit(), estimator=sim.Neighbourhood()))
    )


def test_without_self_play_nobody_meets_themselves():
    parts = {"rule": sim.Logit(temperature=1), "estimator": sim.Perfect(), "clock": sim.Constant()}
    run = sim.simulate(game=sim.MatrixGame(A=A, self_play=False), agents=6, horizon=50, **parts)
    np.testing.assert_allclose(run.q, (6 * run.x.values @ A.T - A.diagonal()) / 5)


@pytest.mark.parametrize("update", ["fermi", "death_birth"])
@pytest.mark.long
def test_ringing_only_at_the_frontier_is_the_same_process(update):
    model = plan_of(
        game=sim.MatrixGame(A=A),
        rule=sim.ImitateNeighbour(update=update),
        graph=sim.GraphFunction(function=weighted_graph(6, 1).copy, weights=True),
        clock=sim.Constant(rate=0.4),
        start=(0, 0, 0, 0, 1, 1),
        horizon=4,
    )
    ends = []
    for plain in False, True:
        trace, seen = empty_trace(5, model.game), []
        for seed in range(600):
            (run_state := start_run(model, seed, plain)).fill(0, trace)
            seen.append([*run_state.sampler.agent_state.strategies, run_state.sampler.switches])
        assert type(run_state.sampler).__name__ == ("Queue" if plain else "Frontier")
        ends.append(np.array(seen, float))
    errors = np.sqrt(sum(one.var(axis=0) / len(one) for one in ends))
    assert (np.abs(ends[0].mean(axis=0) - ends[1].mean(axis=0)) < 4 * errors).all()


def test_in_a_game_whose_payoffs_are_its_state():
    """Everyone sees the same backlogs, and so copies whoever works on the largest."""
    run = sim.simulate(rule=sim.ImitateNeighbour(), clock=sim.Constant(), agents=200, horizon=8)
    assert run.q.values[-1].argmax() == 2
    assert run.x[-1, 2] > 0.9
