from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest

import sim


class Hunt(sim.GroupGame):
    """Three strategies, with payoffs that are far from linear in the partners."""

    def group_payoff(self, strategy, partners):
        return float(partners[strategy] ** 2 * (1 + strategy) / 8 - (partners[0] > 1))


HUNT = Hunt(size=4, strategy_names=["a", "b", "c"])


def earns(strategy, others, game=HUNT):
    return game.group_payoff(strategy, np.bincount(others, minlength=game.strategies))


def test_well_mixed_partners_are_drawn_from_the_others_without_replacement():
    agents = [0, 0, 0, 1, 1, 2, 2, 2]
    found = HUNT.among(8).evaluator(0.0)(np.empty(0), np.bincount(agents) / 8)[0]
    for strategy in range(3):
        others = np.delete(agents, agents.index(strategy))
        plain = np.mean([earns(strategy, group) for group in combinations(others, 3)])
        assert found[strategy] == pytest.approx(plain)


def test_in_the_mean_field_they_are_drawn_with_replacement():
    x = np.array([0.5, 0.2, 0.3])
    plain = [
        sum(x[list(group)].prod() * earns(strategy, group) for group in product(range(3), repeat=3))
        for strategy in range(3)
    ]
    assert HUNT.evaluator(0.0)(np.empty(0), x)[0] == pytest.approx(plain)


def test_on_a_graph_an_agent_earns_the_mean_over_its_groups():
    graph, start = nx.gnp_random_graph(12, 0.3, seed=2, directed=True), [0, 1, 2, 2] * 3
    parts = {"rule": sim.ImitateNeighbour(), "clock": sim.Constant(), "horizon": 1}
    run = sim.simulate(game=HUNT, graph=graph, start=start, record_every=1, **parts)
    groups = [[host, *graph.predecessors(host)] for host in graph]
    plain = [
        np.mean(
            [
                earns(start[k], [start[j] for j in own if j != k] or np.zeros(0, int))
                for own in groups
                if k in own
            ]
        )
        for k in graph
    ]
    assert run.mean_payoff.values[0] == pytest.approx(np.mean(plain))


@pytest.mark.long
def test_the_agents_follow_the_mean_field():
    parts = {"game": sim.CollectiveRisk(x0=(0.4, 0.6)), "rule": sim.Smith(scale=1), "horizon": 8}
    parts |= {"estimator": sim.Perfect(), "clock": sim.Constant(), "record_every": 1}
    run, field = sim.simulate(agents=40_000, **parts), sim.mean_field(**parts)
    assert np.ptp(field.x.values[:, 0]) > 0.1
    assert run.x.values == pytest.approx(field.x.values, abs=0.015)


def test_a_defector_among_those_at_collective_risk():
    parts = {"game": sim.CollectiveRisk(), "rule": sim.Fermi(temperature=1), "agents": 50}
    found = sim.fixation(mutant="defect", resident="cooperate", **parts)
    assert found.probability.item() == pytest.approx(0.003682100470890, rel=1e-11)


class Silent(sim.GroupGame):
    def group_payoff(self, strategy, partners):
        return None


@pytest.mark.parametrize(
    ("game", "agents", "message"),
    [
        (lambda: Hunt(size=200, strategy_names=list("abcdefgh")), 999, "over 1,000,000 payoffs"),
        (lambda: sim.PublicGoods(size=20), 10, "cannot fill a group"),
        (lambda: Silent(x0=(0.5, 0.5)), 10, "Silent.group_payoff gave None for strategy 0"),
    ],
)
def test_mistakes_are_named(game, agents, message):
    with pytest.raises(sim.ModelError, match=message):
        sim.simulate(game=game(), agents=agents, estimator=sim.Perfect(), horizon=1)
