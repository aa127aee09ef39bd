import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp

import sim
from sim.engine.run_state import start_run
from sim.engine.samplers.thinning import Thinning
from sim.parts.network.network import draw_network
from sim.plan.networks import network_of
from sim.runtime.compiler.jit import compiled_in_place
from tests.helpers import all_estimates, step_through
from tests.planning import plan_of

FROZEN = sim.Steps(rate=1e-300, times=[1], rates=[0])
RULES = [sim.Smith(), sim.CapacitySmith(), sim.BNN(), sim.Logit(), sim.Imitation()]


class Unthinned(sim.Smith):
    monotone = False


class Contrary(sim.Rule):
    monotone = True

    @staticmethod
    def probability(current, target, p, x, params):
        return 0.01 + 0.002 * max(p[current] - p[target], 0.0)


@compiled_in_place
def refresh_bounds(sampler: Thinning) -> None:
    sampler.refresh_bounds()


def random_game(rng):
    tasks = rng.integers(2, 7)
    q_max = rng.uniform(150, 400)
    return sim.TrashCollection(
        w=rng.uniform(0.2, 2, tasks) / tasks,
        q0=rng.choice([0, q_max, *rng.uniform(0, q_max, 3)], tasks),
        q_max=q_max,
        alpha=rng.uniform(0.02, 0.5, tasks),
        beta=rng.uniform(0.5, 1.1),
        x0=rng.dirichlet(np.full(tasks, 0.5)),
    )


@pytest.mark.parametrize("seed", range(30))
def test_invariants_hold_and_no_bound_is_exceeded(seed):
    """The engine raises if a candidate's probability is above its bound."""
    rng = np.random.default_rng(seed)
    estimators = [sim.Perfect(), sim.Consensus(), sim.Gossip(noise=3), sim.Predictive()]
    game, clock = random_game(rng), sim.Constant(rate=10 ** rng.uniform(-3, 0.5))
    parts = {"rule": RULES[seed % 5], "estimator": estimators[seed % 4], "clock": clock}
    run = sim.simulate(game=game, agents=150, horizon=600, record_every=1, seed=seed, **parts)
    np.testing.assert_allclose(run.x.sum("strategy"), 1, atol=1e-12)
    np.testing.assert_allclose(run.x * 150, np.round(run.x * 150), atol=1e-9)
    assert run.x.min() >= 0
    assert 0 <= run.q.min() <= run.q.max() <= game.q_max


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: type(rule).__name__)
def test_bounds_cover_every_agent_not_only_the_candidates(rule):
    model = plan_of(rule=rule, clock=sim.Constant(), agents=120, horizon=25)
    params, is_leader = rule.packed_parameters(), network_of(model, 0).is_leader
    for _, run_state, _ in step_through(model):
        refresh_bounds(run_state.sampler)
        for agent, p in enumerate(all_estimates(run_state)):
            own = int(run_state.sampler.agent_state.strategies[agent])
            others = (i for i in range(3) if i != own)
            chance = sum(
                rule.probability(own, i, p, run_state.sampler.agent_state.shares, params)
                for i in others
            )
            assert min(chance, 1) <= run_state.sampler.bounds[3 * is_leader[agent] + own] + 1e-12


def test_a_rule_that_wrongly_claims_to_be_monotone_is_caught():
    with pytest.raises(ValueError, match="thinning bound was exceeded"):
        sim.simulate(rule=Contrary(), clock=sim.Constant(), agents=200, horizon=100)


def test_thinning_changes_the_work_and_not_the_process():
    def sample(rule):
        runs = [sim.simulate(rule=rule, agents=120, horizon=150, seed=s) for s in range(60)]
        return xr.concat(runs, "seed")

    thinned, plain = sample(sim.Smith()), sample(Unthinned())
    assert plain.candidates_per_agent.mean() > 5 * thinned.candidates_per_agent.mean()
    for name in ("switches_per_agent", "cost", "rebound"):
        error = np.sqrt((thinned[name].var() + plain[name].var()) / 60)
        assert abs(thinned[name].mean() - plain[name].mean()) < 4 * error


@pytest.mark.parametrize(
    "settings",
    [{}, {"q0": [0, 0, 0]}, {"alpha": 5, "R": 40, "q0": [0, 3, 100]}, {"q_max": 320}],
    ids=["paper", "empty", "stiff", "capped"],
)
def test_the_backlog_follows_the_ode(settings):
    game = sim.TrashCollection(**settings)
    run = sim.simulate(game=game, estimator=sim.Perfect(), clock=FROZEN, horizon=300)

    def slope(_, q):
        return np.array(game.w) - game.R * np.tanh(game.alpha * q / 2) * (1 / 3) ** 0.91

    exact = solve_ivp(slope, (0, 300), game.q0, "Radau", run.time.values, rtol=1e-11, atol=1e-12)
    np.testing.assert_allclose(run.q, exact.y.T.clip(max=game.q_max), atol=2e-5, rtol=0)


def test_metrics_are_those_of_the_full_trajectory():
    run = sim.simulate(agents=1000, horizon=8000, record_every=1)
    b, rest = run.q.max("task"), run.q_star.max()
    tail = run.sel(time=slice(6400, None))
    distance = np.linalg.norm(tail.q - run.q_star, axis=1)
    distance += np.linalg.norm(tail.x - run.x_star, axis=1)
    outside = abs(run.q - run.q_star).max("task") > 0.05 * rest
    expected = {
        "peak": b.max(),
        "rebound": (b - np.minimum.accumulate(b.values)).max(),
        "tail": b[6400:].mean(),
        "cost": (b - rest).mean(),
        "settling_time": run.time[outside].max(),
        "descent_time": run.time[b <= (b[0] + rest) / 2].min(),
        "tail_distance": distance.max(),
        "tail_amplitude": np.ptp(b.values[6400:]) / 2,
        "mean_estimate_error": run.estimate_error.mean(),
        "final_rate": run.rate[-1],
    }
    for name, value in expected.items():
        assert float(run[name]) == pytest.approx(float(value), rel=1e-10), name


def test_a_matrix_game_is_measured_by_its_nash_gap():
    game = sim.MatrixGame(A=np.diag([-100.0, -200, -400]))
    run = sim.simulate(game=game, estimator=sim.Perfect(), horizon=300, record_every=1)
    np.testing.assert_allclose(run.q, run.x.values @ np.array(game.A).T)
    np.testing.assert_allclose(run.x_star, np.array([4, 2, 1]) / 7)
    gap = run.q.values.max(axis=1) - (run.q.values * run.x.values).sum(axis=1)
    assert float(run.cost) == pytest.approx(gap.mean())
    assert run.settling_time == np.flatnonzero(gap > 4).max()


def test_a_game_with_several_equilibria_is_measured_against_the_nearest():
    game = sim.MatrixGame(A=[[100, 0], [0, 100]], x0=[0.3, 0.7])
    run = sim.simulate(game=game, clock=sim.Constant(), agents=200, horizon=30, record_every=1)
    assert run.x_star.isnull().all()
    np.testing.assert_allclose([run.x_nearest, run.q_nearest], [[0, 1], [0, 100]], atol=1e-9)
    assert float(run.tail_distance) == pytest.approx(101 * 2**0.5 * float(run.x[24, 0]))
    assert run.tail_distance > 0


@pytest.mark.parametrize("estimator", [sim.Consensus(), sim.Gossip(noise=1), sim.Perfect()])
def test_a_seed_does_not_depend_on_recording_or_on_how_ticks_are_batched(estimator, monkeypatch):
    settings = {"estimator": estimator, "agents": 200, "horizon": 503, "seed": 4}
    dense = sim.simulate(record_every=1, **settings)
    monkeypatch.setattr("sim.engine.recorder._MOST_TICKS", 17)
    draw_network.forget()
    sparse = sim.simulate(record_every=50, **settings)
    assert sparse.time[-1] == 503
    xr.testing.assert_identical(dense.sel(time=sparse.time), sparse)


def test_cells_with_one_seed_share_graph_leaders_and_initial_strategies():
    def begin(seed, **parts):
        draw_network.forget()
        model = plan_of(agents=200, **parts)
        network = network_of(model, seed)
        strategies = start_run(model, seed).sampler.agent_state.strategies
        return [network.links.sources.tolist(), network.is_leader.tolist(), strategies.tolist()]

    first = begin(1)
    assert first == begin(1, estimator=sim.Gossip(), clock=sim.Constant(), rule=sim.BNN())
    assert first[1:] == begin(1, graph=sim.Ring())[1:]
    assert all(ours != theirs for ours, theirs in zip(first, begin(2), strict=True))


def test_initial_strategies_follow_the_largest_remainder():
    game = sim.TrashCollection(x0=[0.26, 0.37, 0.37])
    run = sim.simulate(game=game, estimator=sim.Perfect(), clock=FROZEN, agents=10, horizon=1)
    np.testing.assert_allclose(run.x[0], [0.2, 0.4, 0.4])


def test_rescaling_is_recorded():
    assert sim.simulate(agents=200, horizon=50).rescaled == 0
    assert sim.simulate(rule=sim.Smith(scale=0.05), agents=200, horizon=50).rescaled > 0
    assert sim.mean_field(rule=sim.Smith(scale=0.05), horizon=50).rescaled > 0


@pytest.mark.parametrize(
    ("clock", "expected"),
    [
        (sim.PowerLaw(rate=2, timescale=4, exponent=0.5), 2 / np.sqrt(1 + np.arange(8) / 4)),
        (sim.Steps(rate=1, times=[2, 5], rates=[3, 0]), [1, 1, 3, 3, 3, 0, 0, 0]),
        (sim.Adaptive(gamma=0.5, epsilon=1e9), [1, 0.5, 0.5, 0.25, 0.25, 0.25, 0.25, 0.125]),
        (sim.Adaptive(gamma=0.5, epsilon=0), [1] * 8),
    ],
)
def test_clocks(clock, expected):
    settings = {"clock": clock, "horizon": 7, "record_every": 1}
    np.testing.assert_allclose(sim.simulate(agents=200, **settings).rate, expected)
    np.testing.assert_allclose(sim.mean_field(**settings).rate, expected)


def test_a_change_of_rate_travels_one_hop_a_tick():
    clock = sim.Adaptive(gamma=0.5, epsilon=1e9)
    model, rates = plan_of(graph=sim.Ring(), clock=clock, agents=12, horizon=40), []
    apart = abs(np.arange(12) - network_of(model, 0).coordinator)
    for tick, run_state, trace in step_through(model):
        rates.append(trace.rate[0])
        expected = [rates[max(tick - hops, 0)] for hops in np.minimum(apart, 12 - apart)]
        assert (
            run_state.sampler.schedule.recent[run_state.sampler.schedule.hops].tolist() == expected
        )
        assert run_state.sampler.schedule.fastest == max(expected)


def test_every_variable_is_described():
    run = sim.simulate(agents=200, horizon=10)
    assert all(variable.attrs["long_name"] for variable in run.variables.values())
