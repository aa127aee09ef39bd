import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sim
from benchmarks.peers import paper_with_popgames
from tests import oracle

ZERO_SUM = sim.MatrixGame(A=[[0, -100, 100], [100, 0, -100], [-100, 100, 0]], x0=[0.6, 0.3, 0.1])
STABLE = sim.MatrixGame(A=[[0, -100, 200], [200, 0, -100], [-100, 200, 0]], x0=[0.6, 0.3, 0.1])


def test_the_ode_is_the_papers():
    def velocity(_, y):
        q, x = y[:3], y[3:].clip(0)
        rho = np.array([oracle.chances("smith", 1 / 400, j, q, x) for j in range(3)])
        growth = oracle.INFLOW - 3.44 * np.tanh(0.018 * q) * x**0.91
        return [*growth, *(0.1 * (x @ rho - x * rho.sum(axis=1)))]

    path = sim.mean_field(clock=sim.Constant(rate=0.1), horizon=1000)
    start = [100, 200, 300, 1 / 3, 1 / 3, 1 / 3]
    exact = solve_ivp(velocity, (0, 1000), start, t_eval=path.time, rtol=1e-10, atol=1e-12)
    np.testing.assert_allclose(np.hstack([path.q, path.x]), exact.y.T, atol=1e-4)


def test_the_ode_respects_the_cap():
    game = sim.TrashCollection(q_max=310)
    path = sim.mean_field(game=game, clock=sim.Constant(rate=0.001), horizon=3000)
    assert path.q.max() == pytest.approx(310, abs=1e-3)
    assert path.q.max() <= 310


@pytest.mark.parametrize("solve", [sim.mean_field, sim.simulate])
def test_the_adaptive_rate_falls_exactly_when_due_and_triggered(solve):
    path, changed, held_back = solve(horizon=1000, record_every=1), 0, 0
    rate, dissipation = path.rate.values, path.dissipation.values
    for tick in range(1, 1001):
        is_due = (tick - changed) * rate[tick - 1] >= 1
        fires = is_due and dissipation[tick] >= -0.01
        assert rate[tick] == rate[tick - 1] * (0.95 if fires else 1)
        changed, held_back = tick if fires else changed, held_back + (is_due and not fires)
    assert changed > 0
    assert held_back > 0


# The dissipation trigger is left out: a near tie with ε can go either way at any population size.
@pytest.mark.parametrize(
    "clock",
    [sim.Constant(rate=0.1), sim.PowerLaw(), sim.Adaptive(epsilon=1e9, broadcast="instant")],
    ids=["constant", "power_law", "adaptive"],
)
def test_finite_populations_approach_the_ode(clock):
    limit = sim.mean_field(clock=clock, horizon=300)

    def distance(agents):
        settings = {"estimator": sim.Perfect(), "clock": clock, "agents": agents, "horizon": 300}
        return np.mean([abs(sim.simulate(seed=s, **settings).x - limit.x).max() for s in range(4)])

    small, medium, large = map(distance, (300, 4800, 76_800))
    # Sixteen times the agents should bring it four times closer.
    assert small > 2 * medium > 4 * large
    assert large < 0.01


@pytest.mark.parametrize("rule", [sim.Smith(), sim.BNN()], ids=["smith", "bnn"])
def test_smith_and_bnn_converge_in_a_stable_game(rule):
    settings = {"game": STABLE, "rule": rule, "clock": sim.Constant(), "horizon": 3000}
    for path in sim.mean_field(**settings), sim.simulate(estimator=sim.Perfect(), **settings):
        np.testing.assert_allclose(path.x[-1], 1 / 3, atol=0.01)


def test_the_replicator_keeps_the_product_in_zero_sum_rock_paper_scissors():
    settings = {"game": ZERO_SUM, "rule": sim.Imitation(), "clock": sim.Constant(), "horizon": 100}
    path = sim.mean_field(**settings)
    assert np.ptp(path.x.values[:, 0]) > 0.3
    np.testing.assert_allclose(path.x.prod("strategy"), 0.018, rtol=1e-6)
    agents = sim.simulate(estimator=sim.Perfect(), agents=200_000, **settings)
    np.testing.assert_allclose(agents.x.prod("strategy"), 0.018, rtol=0.1)


def test_logit_rests_at_its_fixed_point():
    end = sim.mean_field(rule=sim.Logit(), clock=sim.Constant()).isel(time=-1)
    weights = np.exp(end.q.values / 10)
    np.testing.assert_allclose(end.x, weights / weights.sum(), atol=1e-6)


def test_capacities_are_respected():
    rule = sim.CapacitySmith(capacity=[0.5, 0.5, 0.65])
    path = sim.mean_field(rule=rule, clock=sim.Constant(), horizon=500)
    assert (path.x.max("time") <= np.array(rule.capacity) + 1e-6).all()
    assert path.x[:, 2].max() > 0.64


@pytest.mark.filterwarnings("default")
@pytest.mark.long
def test_agrees_with_popgames_under_perfect_information():
    agents, horizon, seeds = 300, 300, range(80)
    peer = paper_with_popgames(0.1, horizon, agents)
    theirs = np.array([peer(seed)[-1] for seed in seeds])
    settings = {"clock": sim.Constant(rate=0.1), "agents": agents, "horizon": horizon}
    runs = [sim.simulate(estimator=sim.Perfect(), seed=seed, **settings) for seed in seeds]
    ours = np.array([[*run.x.values[-1], *run.q.values[-1]] for run in runs])
    error = np.sqrt((ours.var(axis=0) + theirs.var(axis=0)) / len(seeds))
    assert (abs(ours.mean(axis=0) - theirs.mean(axis=0)) < 4 * error).all()
    np.testing.assert_allclose(ours.std(axis=0), theirs.std(axis=0), rtol=0.4)


class Abrupt(sim.Rule):
    @staticmethod
    def probability(current, target, p, x, params):
        return 0.5 if p[target] > p[current] else 0.0


def test_a_solver_that_gives_up_is_an_error_and_no_result():
    game = sim.MatrixGame(A=[[0, 100], [100, 0]], x0=[0.9, 0.1])
    with pytest.raises(sim.ModelError, match=r"could not be solved beyond t = 1\.17"):
        sim.mean_field(game=game, rule=Abrupt(), clock=sim.Constant(), horizon=20)
