"""Kinds of agent. test_against_oracle.py has their revisions in distribution."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sim
from sim.engine.run_state import start_run
from sim.plan.features.kinds import kind_fractions, kind_members
from tests.helpers import all_estimates, step_through
from tests.planning import plan_of

SHORT = {"agents": 200, "horizon": 30, "record_every": 1}
PLAIN = {"estimator": sim.Perfect(), "clock": sim.Constant()}
TWO = sim.BimatrixGame(A=[[3, 0], [0, 2]], B=[[2, 0], [0, 3]], strategy_names=["a", "b", "b", "c"])


class Measuring(sim.Communicating):
    @staticmethod
    def update(now, before, table, params):
        for agent in range(len(table)):
            for task in range(len(now.payoffs)):
                table[agent, task] = sim.measure(now, task)


def test_each_kind_takes_its_share_of_every_population_by_largest_remainder():
    kinds = {"a": sim.Kind(fraction=0.26), "b": sim.Kind(fraction=0.37, strategy="b")}
    run = sim.simulate(game=TWO, kinds=kinds, agents=20, horizon=5, **PLAIN)
    heads = 10 * run.x_kind.groupby("population").sum()
    assert run.kind.values.tolist() == ["others", "a", "b"]
    assert np.allclose(heads.transpose(..., "kind"), [4, 2, 4])
    assert run.x_kind.sel(kind="b", time=0).values.tolist() == [0, 0.4, 0.4, 0]
    assert np.allclose(run.x_kind.sum("kind"), run.x)


def test_the_deal_has_a_stream_of_its_own_and_a_larger_kind_keeps_a_smaller():
    plain, few, many = (
        start_run(plan_of(**SHORT, kinds=kinds), 3).sampler.agent_state
        for kinds in ({}, {"a": sim.Kind(fraction=0.1)}, {"a": sim.Kind(fraction=0.3)})
    )
    assert (plain.strategies == few.strategies).all()
    assert few.kinds.sum() == 20 and (few.kinds <= many.kinds).all()


@pytest.mark.parametrize("clock", [sim.Adaptive(), sim.Patient(), sim.Constant(waiting="periodic")])
def test_zealots_never_move(clock):
    kinds = {"zealots": sim.Kind(fraction=0.25, relative_rate=0, strategy=0)}
    run = sim.simulate(**SHORT, kinds=kinds, clock=clock, snapshots=2)
    assert (run.x_kind.sel(kind="zealots") == [0.25, 0, 0]).all() and run.switches_per_agent > 0
    assert (run.agent_strategy.where(run.agent_kind == 1).max() == 0).item()


def test_a_kind_that_copies_from_everyone_is_not_held_to_its_neighbours():
    game = sim.MatrixGame(A=[[1, 1], [0, 0]])
    kinds = {"worldly": sim.Kind(fraction=0.99, rule=sim.Imitation(scale=1))}
    model = {"game": game, "rule": sim.ImitateNeighbour(), "graph": sim.Ring(), "kinds": kinds}
    run = sim.simulate(**model, **PLAIN, agents=400, start=[0] * 200 + [1] * 200, horizon=12)
    assert run.x[-1, 0] > 0.95


@pytest.mark.parametrize("estimator", [sim.Consensus, Measuring])
def test_each_kind_measures_with_its_own_noise(estimator):
    kinds = {"sharp": sim.Kind(fraction=0.3, noise=0), "dim": sim.Kind(fraction=0.3, noise=8)}
    everyone = sim.RandomLeaders(fraction=1)
    plan = plan_of(**SHORT, kinds=kinds, leaders=everyone, estimator=estimator(noise=2))
    steps = [
        (all_estimates(run_state) - trace.p, run_state)
        for _, run_state, trace in step_through(plan)
    ]
    errors, of_agent = (
        np.array([one for one, _ in steps[1:]]),
        steps[0][1].sampler.agent_state.kinds,
    )
    spreads = [errors[:, of_agent == kind].std() for kind in range(3)]
    assert spreads == pytest.approx([2, 0, 8], rel=0.05)


@pytest.mark.parametrize("rule", [sim.Smith(), sim.Logit(), sim.BNN()])
def test_kinds_that_are_as_the_model_says_change_no_mean_field(rule):
    model = sim.Model(rule=rule, **SHORT)
    plain = sim.mean_field(model, seed=0)
    split = sim.mean_field(model, seed=0, kinds={"same": sim.Kind(fraction=0.3)})
    for name in ("x", "rate", "storage", "dissipation"):
        assert split[name].values == pytest.approx(plain[name].values, rel=1e-4, abs=1e-6)
    assert np.allclose(split.x_kind.sel(kind="same"), 0.3 * split.x)


def test_the_mean_field_is_the_equation_with_a_mix_for_each_kind():
    A = np.array([[0, 3], [1, 2]])
    slow = sim.Kind(fraction=0.3, rule=sim.Logit(temperature=0.5), relative_rate=0.2, strategy=0)
    game = sim.MatrixGame(A=A, x0=[0.1, 0.9])
    path = sim.mean_field(
        game=game,
        rule=sim.Imitation(scale=0.4),
        kinds={"slow": slow},
        horizon=20,
        clock=sim.Constant(),
    )

    def slope(t, mixes):
        x = mixes @ [0.7, 0.3]
        gain = (A[0] - A[1]) @ [x, 1 - x]
        copying = (1 - mixes[0]) * x * max(gain, 0) - mixes[0] * (1 - x) * max(-gain, 0)
        return [0.4 * copying, 0.2 * (1 / (1 + np.exp(-gain / 0.5)) - mixes[1])]

    exact = solve_ivp(slope, (0, 20), [0.1, 1], t_eval=path.time, rtol=1e-10, atol=1e-12).y.T
    assert path.x_kind.sel(strategy=1).values == pytest.approx(exact * [0.7, 0.3], abs=1e-7)


@pytest.mark.parametrize(
    ("kinds", "message"),
    [
        ({"a": {"fraction": 0.6}, "b": {"fraction": 0.5}}, "sum to 1.1"),
        ({"a": {"fraction": 0.1, "strategy": 2}}, "kinds.a.strategy=2 must be from 0 to 1"),
        ({"a": {"fraction": 0.1, "strategy": "a"}}, "kinds.a.strategy=a: no such strategy"),
        ({"a": {"fraction": 0.1, "strategy": [0, 1, 0]}}, "one for each of the game's 2"),
        ({"a": {"fraction": 0.1, "rate": 2}}, "relative_rate"),
        ({"a": {}}, "fraction"),
    ],
)
def test_mistakes_are_named(kinds, message):
    with pytest.raises(sim.ModelError, match=message):
        sim.simulate(game=TWO, kinds=kinds, **SHORT)


def test_settings_that_come_to_nothing_get_a_note(capsys):
    sim.simulate(**SHORT | PLAIN, kinds={"rare": sim.Kind(fraction=0.001, noise=2)})
    said = capsys.readouterr().err
    assert "kinds.rare.fraction=0.001 makes no whole agent" in said and "nobody measures" in said


@pytest.mark.parametrize(("agents", "fraction"), [(None, 0.01), (1000, 0.05), (500, 0.1)])
def test_among_many_populations_a_kind_gets_its_share_of_the_mass(agents, fraction):
    kinds = {"few": sim.Kind(fraction=fraction), "many": sim.Kind(fraction=0.3)}
    parts = {"estimator": sim.Perfect(), "clock": sim.Constant(rate=0.01), "kinds": kinds}
    plan = plan_of(game=sim.GridCity(), agents=agents, horizon=1, **parts)
    shares = sim.simulate(plan.model).x_kind.sel(time=0).sum("strategy")
    np.testing.assert_allclose(shares, [0.7 - fraction, fraction, 0.3], rtol=0.03)
    exact = np.outer(kind_members(plan).sum(axis=1), kind_fractions(plan))
    assert np.abs(kind_members(plan) - exact).max() < 1
