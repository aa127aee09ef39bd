"""Travel and crashes. test_against_oracle.py has their revisions in distribution."""

import pickle

import numpy as np
import pytest

import sim

SHORT = {"agents": 200, "horizon": 40, "record_every": 1}
PLAIN = {"estimator": sim.Perfect(), "clock": sim.Constant()}
FLAT = sim.MatrixGame(A=[[0, 0], [0, 0]], x0=[1, 0])
NAMED = sim.TrashCollection(strategy_names=["north", "east", "south"])
FAR = [[0, 0.3, 2], [1, 0, 0], [4.5, 1, 0]]


class Restless(sim.Rule):
    monotone, reads_shares = True, False

    @staticmethod
    def probability(current, target, p, x, params):
        return 1.0


class Summing(sim.Rule):
    @staticmethod
    def probability(current, target, p, x, params):
        return 0.5 if abs(x.sum() - 1) < 1e-9 else np.nan


@pytest.mark.parametrize("travel", [0.25, 3])
def test_the_share_under_way_of_agents_who_always_switch(travel):
    model = sim.Model(game=FLAT, rule=Restless(), travel=travel, horizon=200, record_every=1)
    model = model.replace(estimator=sim.Perfect(), clock=sim.Constant(rate=0.4))
    expected = 0.4 * travel / (1 + 0.4 * travel)
    run, path = sim.simulate(model), sim.mean_field(model)
    assert run.travelling[50:].mean() == pytest.approx(expected, abs=0.005)
    assert path.travelling[-1] == pytest.approx(expected, abs=1e-7)
    for one in run, path:
        assert np.allclose(one.x.sum("strategy") + one.travelling, 1, rtol=0, atol=1e-9)


def test_an_arrival_comes_before_a_ring_at_the_same_instant():
    clock = sim.Constant(rate=0.5, waiting="synchronous")
    run = sim.simulate(**SHORT | PLAIN | {"clock": clock}, game=FLAT, rule=Restless(), travel=2)
    assert run.travelling[:6].values.tolist() == [0, 0, 1, 1, 1, 1]
    assert run.switches_per_agent == 20


def test_rules_see_shares_that_sum_to_one():
    away = {"travel": 1.5, "faults": sim.Crashed(fraction=0.2)}
    for solve in sim.simulate, sim.mean_field:
        assert solve(**SHORT | PLAIN, game=FLAT, rule=Summing(), **away).x[-1].sum() < 0.7


def test_no_travel_is_the_same_run():
    plain, near = sim.simulate(**SHORT), sim.simulate(**SHORT, travel=0)
    assert near.drop_vars("travelling").equals(plain) and not near.travelling.any()


def test_the_mean_field_solves_the_equation_with_delays():
    A, rate, fine = -np.diag([1.0, 2, 3]), 0.8, 4000
    delays, x = (np.array(FAR) * fine).round().astype(int), np.array([0.8, 0.1, 0.1])
    flows, rows = np.zeros((10 * fine, 3, 3)), []
    for step in range(len(flows)):
        rows += [x] * (step % fine == 0)
        odds = np.exp(A @ x / 0.3)
        flows[step] = rate * np.outer(x, odds / odds.sum()) / fine
        arrived = flows[(step - delays).clip(0), *np.indices((3, 3))] * (delays <= step)
        x = x + arrived.sum(axis=0) - flows[step].sum(axis=1)
    parts = {"game": sim.MatrixGame(A=A, x0=[0.8, 0.1, 0.1]), "rule": sim.Logit(temperature=0.3)}
    path = sim.mean_field(
        **parts, clock=sim.Constant(rate=rate), travel=FAR, horizon=9, record_every=1
    )
    assert path.x.values == pytest.approx(np.array(rows), abs=3e-4)


@pytest.mark.long
def test_many_agents_follow_the_mean_field_of_a_real_team():
    model = sim.Model(
        kinds={"hasty": sim.Kind(fraction=0.2, rule=sim.Logit(), relative_rate=3, strategy=2)},
        travel=FAR,
        faults=sim.Crashed(fraction=0.1, start=20, stop=70),
        estimator=sim.Consensus(latency=(0, 3), threshold=0.5, quantum=0.1),
        graph=sim.ErdosRenyi(mean_degree=10),
        clock=sim.Constant(rate=0.05),
        agents=1000,
        horizon=100,
    )
    path, start = sim.mean_field(model, seed=0), sim.Simulation(model, seed=0)
    runs = [start.copy(seed) for seed in range(40)]
    for run in runs:
        run.advance(100)
    for name in ("x", "travelling", "x_kind"):
        mean = np.mean([run.result()[name] for run in runs], axis=0)
        assert mean == pytest.approx(path[name].values, abs=0.02)


@pytest.mark.parametrize("solve", [sim.simulate, sim.mean_field])
def test_the_crashed_count_in_no_share_and_the_metrics_use_those_left(solve):
    faults = sim.Crashed(fraction=0.03, start=10, stop=30)
    run = solve(**SHORT, faults=faults)
    is_down = (run.time >= 10) & (run.time < 30)
    assert np.allclose(run.x.sum("strategy"), 1 - 0.03 * is_down)
    assert np.allclose(run.b_star, np.where(is_down, 108.7507, 94.1007), atol=1e-4)
    for_good = solve(**SHORT, faults=sim.Crashed(fraction=0.03))
    assert np.allclose(for_good.q_star, 108.7507, atol=1e-4)
    assert for_good.x_star.sum() == pytest.approx(0.97) == for_good.x[0].sum()


def test_the_crashed_return_with_their_strategies():
    faults = sim.Crashed(fraction=0.5, start=0, stop=40)
    run = sim.simulate(**SHORT, faults=faults, snapshots=2)
    has_moved = run.agent_strategy[0] != run.agent_strategy[1]
    assert not has_moved[run.agent_struck].any() and has_moved.any()


@pytest.mark.parametrize("game", [sim.TrashCollection(), sim.SharedTasks()])
def test_those_left_settle_at_their_own_equilibrium(game):
    faults, clock = sim.Crashed(fraction=0.04), sim.Constant(rate=0.3)
    path = sim.mean_field(game=game, faults=faults, estimator=sim.Perfect(), clock=clock)
    assert path.q[-1].values == pytest.approx(path.q_star.values, rel=1e-3)
    assert path.settling_time < 5000


def test_crashes_and_a_change_of_demand_make_phases_together():
    game = sim.TrashCollection(change_times=[20], change_w=[[1, 1, 1]])
    run = sim.simulate(**SHORT, game=game, faults=sim.Crashed(start=10, stop=30))
    assert np.flatnonzero(np.diff(run.b_star)).tolist() == [9, 19, 29]


def test_in_a_matrix_game_the_gap_is_among_those_left():
    game = sim.MatrixGame(A=[[5, 7], [6, 5]])
    parts = {"game": game, "rule": sim.Smith(scale=0.5), "faults": sim.Crashed(fraction=0.25)}
    path = sim.mean_field(**parts, **PLAIN, horizon=200)
    assert path.x_star.values == pytest.approx([0.5, 0.25])
    assert path.b[-1] < 1e-6 and path.settling_time < 100


@pytest.mark.parametrize("fraction", [0.3, 1])
def test_a_team_that_cannot_meet_the_demand_goes_on_with_a_note(fraction, capsys):
    run = sim.simulate(**SHORT, faults=sim.Crashed(fraction=fraction, start=int(10 * fraction)))
    assert "cannot meet the demand" in capsys.readouterr().err
    assert np.isfinite(run.cost) and np.isnan(run.settling_time)


@pytest.mark.parametrize("graph", [sim.Ring(), sim.Complete()])
@pytest.mark.parametrize("update", ["fermi", "best", "death_birth"])
def test_nobody_copies_an_agent_who_has_crashed(update, graph):
    game, rule = sim.MatrixGame(A=[[9, 9], [0, 0]]), sim.ImitateNeighbour(update=update)
    parts = {"game": game, "rule": rule, "graph": graph, "agents": 8, "start": [0] + [1] * 7}
    run = sim.simulate(**parts, **PLAIN, horizon=60, faults=sim.Crashed(names=[0], stop=40))
    assert not run.x[:4, 0].any() and run.x[4, 0] > 0 and not run.mean_payoff[:4].any()


def test_a_copy_and_a_pickle_carry_the_journeys_under_way():
    model = sim.Model(**SHORT, travel=FAR, faults=sim.Crashed(fraction=0.04, start=5, stop=25))
    for mean_field in False, True:
        run = sim.Simulation(model, mean_field=mean_field)
        run.advance(10)
        twins = run.copy(), pickle.loads(pickle.dumps(run)), run
        for twin in twins:
            twin.advance(30)
        whole = sim.mean_field(model, seed=0) if mean_field else sim.simulate(model)
        assert all(twin.result().equals(whole) for twin in twins)


def test_a_file_of_times_is_put_in_the_order_of_the_games_names(tmp_path):
    (path := tmp_path / "times.csv").write_text(
        "from,south,north,east\nsouth,0,4.5,1\nnorth,2,0,0.3\neast,0,1,0\n"
    )
    assert np.array_equal(sim.Model(game=NAMED, travel=path).travel, FAR)
    assert sim.Model(travel={"path": str(path), "header": True}).travel[0] == (0, 4.5, 1)
    with pytest.raises(sim.ModelError, match="the game's strategies are a, b, c"):
        sim.Model(game=sim.TrashCollection(strategy_names=list("abc")), travel=str(path))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"travel": -1}, "travel has -1"),
        ({"travel": "-1/2"}, "travel has -0.5"),
        ({"travel": [[0, 1], [1, 0]]}, "3 rows of 3"),
        ({"travel": "missing.csv"}, "travel=missing.csv cannot be read"),
        ({"travel": True}, "should be a number"),
        ({"travel": 1, "clock": sim.Constant(waiting="erlang")}, "needs clock.waiting=exponential"),
        ({"travel": 1e-6}, "no travel between 0 and 0.001"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(sim.ModelError, match=message):
        sim.mean_field(**SHORT, **changes)


def test_a_return_must_follow_the_crash():
    with pytest.raises(sim.ModelError, match="must come after"):
        sim.Crashed(start=5, stop=5)
