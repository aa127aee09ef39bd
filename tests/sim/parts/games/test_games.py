import numpy as np
import pytest
import xarray as xr

import sim
from sim.engine.run_state import start_run
from tests.games import RIDE_HAILING, TOLLS, Affine, GeneralTasks, Lake, Rivals
from tests.planning import plan_of

INFORMED = {"estimator": sim.Perfect(), "clock": sim.Constant()}
FLIP = {"change_times": [300], "change_w": [[2, 1, 0.5]]}


@pytest.mark.long
def test_ride_hailing_reaches_its_equilibrium():
    nash = [0.785417, 0.629167, 0.585417, 0.152083, 0.495833, 0.352083]
    settings = {"game": RIDE_HAILING, "rule": sim.Smith(scale="auto"), "horizon": 600}
    np.testing.assert_allclose(
        sim.mean_field(clock=sim.Constant(), **settings).x[-1], nash, atol=1e-6
    )
    run = sim.simulate(**INFORMED, **settings)
    np.testing.assert_allclose(run.x_tail, nash, atol=2e-3)
    assert run.population.values.tolist() == [1, 1, 1, 2, 2, 2]
    np.testing.assert_allclose(run.x.groupby("population").sum(), [[2, 1]] * 61)
    assert 0 < run.settling_time < 100


def test_tolls_reach_the_constrained_equilibrium():
    x, q = [0.15, 0.15, 0.5, 0.1, 0.1], [0.55, 0.7]
    settings = {"game": TOLLS, "rule": sim.Smith(scale=0.1), "horizon": 500}
    limit, run = (
        sim.mean_field(clock=sim.Constant(), **settings),
        sim.simulate(**INFORMED, **settings),
    )
    np.testing.assert_allclose([*limit.x[-1], *limit.q[-1]], x + q, atol=1e-6)
    np.testing.assert_allclose([*run.x_star, *run.q_star], x + q, atol=1e-6)
    np.testing.assert_allclose([*run.x_tail, *run.q_tail], x + q, atol=5e-3)
    np.testing.assert_allclose(run.p, -run.x.values @ TOLLS.M - run.q.values @ TOLLS.C)


def test_a_task_game_through_the_general_contract_takes_the_same_path():
    general, shipped = (
        sim.simulate(game=game, agents=400, horizon=6000, clock=sim.Constant(rate=0.02))
        for game in (GeneralTasks(), sim.TrashCollection())
    )
    np.testing.assert_allclose(general.q[:100], shipped.q[:100], atol=1e-3)
    assert float(general.cost) == pytest.approx(float(shipped.cost), rel=0.1)
    assert general.settling_time.notnull() == shipped.settling_time.notnull()


def test_a_bimatrix_game_pays_as_defined():
    A, B = np.arange(6.0).reshape(2, 3), np.array([[5, 1, 0], [0, 2, 7.0]])
    game = sim.BimatrixGame(A=A, B=B)
    run = sim.simulate(game=game, rule=sim.Smith(scale=0.01), agents=301, horizon=30, **INFORMED)
    x, y = run.x.values[:, :2], run.x.values[:, 2:]
    np.testing.assert_allclose(run.q, np.hstack([y @ A.T, x @ B]))
    gaps = (y @ A.T).max(1) - (x * (y @ A.T)).sum(1), (x @ B).max(1) - (y * (x @ B)).sum(1)
    np.testing.assert_allclose(run.b, np.mean(gaps, axis=0))
    np.testing.assert_allclose(run.x_star, [0, 1, 0, 0, 1])
    np.testing.assert_allclose(x * 151, (x * 151).round())


def test_agents_are_divided_by_mass_and_dealt_at_random():
    model = plan_of(game=Rivals(), agents=100, **INFORMED)
    strategies = start_run(model, 0).sampler.agent_state.strategies
    assert np.bincount(strategies).tolist() == [33, 17, 17, 17, 16]
    assert 8 < (strategies[:50] > 2).sum() < 25


def test_the_mean_field_heeds_rules_and_relative_rates():
    parts = {"game": Rivals(), "rule": [sim.Imitation(scale=0.01), sim.Logit()], "horizon": 12}
    parts |= {"clock": sim.Constant(relative_rates=[0.5, 2]), "record_every": 1}
    agents = sim.simulate(estimator=sim.Perfect(), agents=60_000, **parts)
    np.testing.assert_allclose(sim.mean_field(**parts).x, agents.x, atol=0.025)
    even = sim.mean_field(**parts | {"clock": sim.Constant()})
    assert abs(even.x - agents.x).max() > 3 * 0.025


def test_shared_tasks_with_no_sharing_are_the_papers_game():
    shared = sim.SharedTasks(effort=np.eye(3), **FLIP)
    paths = [sim.mean_field(game=g, horizon=600) for g in (shared, sim.TrashCollection(**FLIP))]
    for name in ("q", "x", "b_star", "q_star", "x_star"):
        np.testing.assert_allclose(paths[0][name], paths[1][name], rtol=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_the_equilibrium_of_shared_tasks_is_one(seed):
    rng = np.random.default_rng(seed)
    effort = np.vstack([np.eye(3), rng.dirichlet([1] * 3, seed % 4 + 1) * rng.uniform(0.9, 1.5)])
    G = effort * rng.uniform(0.8, 1.2, (len(effort), 1)) if seed % 2 else None
    game = sim.SharedTasks(effort=effort, G=G, w=rng.uniform(0.3, 1, 3))
    q, x = game.equilibrium()
    p = (effort if G is None else G) @ q
    np.testing.assert_allclose(3.44 * np.tanh(0.018 * q) * (x @ effort) ** 0.91, game.w, rtol=1e-6)
    assert x.min() >= 0
    assert (x.sum(), x @ p) == pytest.approx((1, p.max()), rel=1e-6)


def test_shared_tasks_where_an_even_split_overloads_a_task():
    q, x = sim.SharedTasks(effort=[*np.eye(3), [0.5, 0, 0.8]]).equilibrium()
    assert (x[0], q[1], 0.5 * q[0] + 0.8 * q[2]) == pytest.approx((0, q[2], q[2]))


def test_shared_tasks_with_twin_strategies_have_no_single_x():
    q, x = sim.SharedTasks(effort=[[1, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]).equilibrium()
    np.testing.assert_allclose(q, 94.100744, rtol=1e-6)
    assert np.isnan(x).all()


@pytest.mark.parametrize(
    "estimator", [sim.Consensus(), sim.Perfect()], ids=["consensus", "perfect"]
)
def test_demand_changes_at_its_tick_and_metrics_follow(estimator, monkeypatch):
    settings = {"estimator": estimator, "agents": 300, "horizon": 900, "record_every": 1}
    game = sim.TrashCollection(
        change_times=[300, 301, 5000], change_w=[[1, 1, 1], [1, 1, 0.5], [1, 1, 1]]
    )
    run, steady = sim.simulate(game=game, **settings), sim.simulate(**settings)
    xr.testing.assert_equal(run.q[:301], steady.q[:301])
    np.testing.assert_allclose(run.q[301] - steady.q[301], [0.5, 0, -1], atol=0.05)
    rests = [sim.TrashCollection(w=w).equilibrium().q[0] for w in (game.w, *game.change_w)]
    np.testing.assert_allclose(run.b_star, np.repeat(rests[:3], [300, 1, 600]))
    np.testing.assert_allclose(run.q_star, rests[2])
    assert float(run.cost) == pytest.approx(float((run.b - run.b_star).mean()))
    monkeypatch.setattr("sim.engine.recorder._MOST_TICKS", 7)
    xr.testing.assert_allclose(sim.simulate(game=game, **settings), run)


def test_the_floor_and_the_restart():
    game = sim.TrashCollection(change_times=[4000], change_w=[[2, 1, 0.5]])
    clock = sim.Adaptive(rate=0.1, gamma=0.8, tau=5, epsilon=9, floor=0.015, restart=0.01)
    rate = sim.mean_field(game=game, clock=clock, horizon=4100).rate
    assert rate.min() == rate.sel(time=4000) == 0.015
    assert rate.sel(time=slice(4000, None)).max() == 0.1
    plain = sim.mean_field(game=game, horizon=4100).rate
    assert (plain.diff("time") <= 0).all()


@pytest.mark.parametrize("big", [-10_000, 10_000])
@pytest.mark.parametrize("row", [0, 2])
def test_one_large_payoff_does_not_make_a_run_settled(row, big):
    A = np.array([[-1.0, -1, -1], [0, 0, 0], [-1, -1, -1]])
    A[row, 2] = big if row == 0 else -abs(big)
    game = sim.MatrixGame(A=A, x0=[0.5, 0.5, 0])
    stalled = sim.simulate(game=game, horizon=100, **INFORMED)
    assert stalled.x[-1, 0] > 0.3
    assert stalled.settling_time.isnull()
    run = sim.simulate(
        game=game, rule=sim.Smith(scale=0.1), horizon=100, record_every=1, **INFORMED
    )
    assert run.settling_time == run.time[run.x[:, 0] > 0.05].max()


def test_a_run_settles_at_one_of_several_equilibria_or_on_a_continuum():
    parts = {"rule": sim.Smith(scale=0.2), "horizon": 200, **INFORMED}
    twins = Affine(Q=[[-1, -1, 0], [-1, -1, 0], [0, 0, -1]], r=[0, 0, 0], x0=[0.7, 0.2, 0.1])
    for game in sim.MatrixGame(A=np.eye(2), x0=[0.6, 0.4]), twins:
        assert 0 < sim.simulate(game=game, **parts).settling_time < 100
    cycling = sim.MatrixGame(A=[[0, -2, 1], [1, 0, -2], [-2, 1, 0]], x0=[0.6, 0.3, 0.1])
    assert sim.simulate(game=cycling, **parts).settling_time.isnull()


class NoDrift(Rivals):
    q0: tuple = (1.0,)


class WrongEquilibrium(Rivals):
    def equilibrium(self):
        return [], [1, 0]


MISTAKES = {
    "no drift": (lambda: NoDrift(), "no drift"),
    "no state": (lambda: Lake(q0=[], state_names=[]), "no game.q0"),
    "too few shares": (
        lambda: Rivals(x0=[0.5, 0.5]),
        "Rivals.payoff .* index out of range.*`x` has length 2",
    ),
    "no shares": (lambda: Affine(Q=[[1]], r=[1]), "game.x0 is required"),
    "no mass": (lambda: Rivals(x0=[[1, 1, 1], [0, 0]]), "a mass above 0"),
    "names": (lambda: Lake(strategy_names=["a"]), "needs 3 entries"),
    "equilibrium": (lambda: WrongEquilibrium(), "x with 5"),
    "shapes": (lambda: sim.BimatrixGame(A=np.eye(2), B=np.eye(3)), "one shape"),
    "flat x0": (lambda: sim.BimatrixGame(A=np.eye(2), B=np.eye(2), x0=[0.5, 0.5]), "2 lists"),
    "change": (lambda: sim.TrashCollection(change_times=[5]), "change_w needs"),
    "overload": (lambda: sim.TrashCollection(change_times=[5], change_w=[[5, 5, 5]]), "tick 5"),
    "unserved task": (lambda: sim.SharedTasks(effort=[[1, 0, 0], [0, 1, 0]]), "cannot keep up"),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_faulty_game_is_refused(name):
    make, message = MISTAKES[name]
    with pytest.raises(sim.ModelError, match=message):
        sim.simulate(game=make(), horizon=1)
