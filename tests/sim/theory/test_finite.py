import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.special import gammaln, softmax

import sim
from tests.games import Lake
from tests.helpers import weighted_graph
from tests.oracle import plain_chances

HAWKS, FERMI = sim.MatrixGame(A=[[-0.5, 2], [0, 1]]), sim.Fermi(temperature=1)
DONATION = sim.MatrixGame(A=[[7, -1], [8, 0]])
UPDATES = ["fermi", "proportional", "death_birth", "best"]


@pytest.mark.parametrize(
    ("game", "rule", "graph", "expected"),
    [
        (HAWKS, FERMI, None, 0.453215),
        (sim.MatrixGame(A=HAWKS.A, self_play=False), FERMI, None, 0.613203),
        (HAWKS, sim.ImitateNeighbour(), None, 0.613203),
        (
            sim.MatrixGame(A=[[3, 1], [4, 0]]),
            sim.ImitateNeighbour(temperature=2, total=True),
            sim.Ring(),
            0.023347,
        ),
        (DONATION, sim.ImitateNeighbour(update="death_birth"), sim.Ring(), 0.16078),
    ],
)
def test_known_probabilities_exactly_and_by_sampling(game, rule, graph, expected):
    exact, sampled = (
        sim.fixation(game=game, rule=rule, graph=graph, agents=10, runs=n) for n in (None, 200_000)
    )
    assert (exact.probability, exact.error) == (pytest.approx(expected, abs=3e-6), 0)
    assert abs(sampled.probability - expected) < 4 * sampled.error < 0.005
    assert sampled.time == pytest.approx(exact.time.item(), rel=0.04)


@pytest.mark.parametrize("update", UPDATES)
def test_the_whole_chain_against_a_dense_solve(update):
    graph, A = weighted_graph(6, 1), np.array([[3.0, 2], [0, 1]])
    assert nx.is_strongly_connected(graph)
    profiles, rates = list(itertools.product([1, 0], repeat=6)), np.zeros((64, 64))
    for (place, profile), agent in itertools.product(enumerate(profiles), range(6)):
        rates[place, place ^ 32 >> agent] = plain_chances(graph, profile, agent, update, False, A)[
            1 - profile[agent]
        ]
    system = np.diag(rates.sum(axis=1) + 1e-12)[:-1, :-1] - rates[:-1, :-1]
    chances, starts = np.linalg.solve(system, rates[:-1, -1]), [1, 2, 4, 8, 16, 32]
    given = sim.GraphFunction(function=graph.copy, weights=True)
    found = sim.fixation(
        game=sim.MatrixGame(A=A), rule=sim.ImitateNeighbour(update=update, scale=0.4), graph=given
    )
    assert found.probability == pytest.approx(chances[starts].mean())
    hopeful, times = chances > 1e-9, np.zeros(63)
    times[hopeful] = np.linalg.solve(system[hopeful][:, hopeful], chances[hopeful])
    assert found.time == pytest.approx(times[starts].sum() / chances[starts].sum())


@pytest.mark.parametrize("update", UPDATES)
def test_counting_mutants_is_the_whole_chain_of_a_complete_graph(update):
    parts = {
        "game": sim.MatrixGame(A=[[3, 2], [0.5, 1]]),
        "rule": sim.ImitateNeighbour(update=update, total=True),
    }
    counted, whole = (
        sim.fixation(agents=7, **parts),
        sim.fixation(graph=nx.complete_graph(7), **parts),
    )
    np.testing.assert_allclose(counted.to_dataarray(), whole.to_dataarray(), atol=1e-12)
    assert counted.method != whole.method


@pytest.mark.parametrize("gain", [2.0, 1e-7, 0, -2.0])
def test_a_million_agents_do_not_overflow(gain):
    found, N = (
        sim.fixation(game=sim.MatrixGame(A=[[gain, gain], [0, 0]]), rule=FERMI, agents=10**6),
        10**6,
    )
    if gain < 0:
        assert found.log_probability == pytest.approx(np.log(np.expm1(2)) - 2 * N)
    else:
        assert found.probability == pytest.approx(
            np.expm1(-gain) / np.expm1(-N * gain) if gain else 1 / N
        )
    assert (
        found.time == pytest.approx(2 * (N - 1), rel=1e-3)
        if abs(gain) < 1
        else 20 < found.time < 50
    )


@pytest.mark.long
def test_sampling_stops_where_nothing_can_change_and_serves_a_users_rule():
    class Voter(sim.AgentRule):
        @staticmethod
        def choose(now, agent, own, params):
            return now.strategies[sim.draw_neighbour(now, agent)]

    neutral = sim.fixation(game=HAWKS, rule=Voter(), graph=sim.Lattice(), agents=25)
    assert abs(neutral.probability - 1 / 25) < 4 * neutral.error
    parts = {
        "rule": sim.ImitateNeighbour(update="best"),
        "graph": sim.Ring(),
        "agents": 300,
        "runs": 50,
    }
    stuck = sim.fixation(game=sim.MatrixGame(A=[[1.5, 0], [1.6, 0]]), mutant=1, resident=0, **parts)
    assert stuck.probability == 0 < stuck.error


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"rule": sim.Logit()}, "strategies that nobody plays"),
        ({"rule": sim.Fermi(mutation=0.1)}, "mutation=0"),
        ({"graph": sim.Ring()}, "takes no notice of a graph"),
        ({"game": Lake()}, "no state"),
        ({"mutant": 2}, "two of 0 to 1"),
        ({"runs": 0}, "runs=0"),
    ],
)
def test_fixation_says_what_it_cannot_answer(parts, message):
    with pytest.raises(sim.ModelError, match=message):
        sim.fixation(**{"game": HAWKS, "rule": FERMI, "agents": 10} | parts)


@pytest.mark.parametrize(
    ("agents", "temperature"), [(5, 1), (60, 0.05), pytest.param(500, 0.3, marks=pytest.mark.long)]
)
def test_the_gibbs_law_however_deep_its_wells(agents, temperature):
    """The rule weighs what a switch adds to the potential."""

    class Potential(sim.Rule):
        @staticmethod
        def probability(current, target, p, x, params):
            return 0.5 / (1 + np.exp((p[current] - p[target] - params[1]) / params[0]))

        def parameters(self):
            return [temperature, 1 / agents]

    law = sim.stationary_law(game=sim.MatrixGame(A=np.eye(3)), rule=Potential(), agents=agents)
    counts = law.counts.values
    logs = (counts**2).sum(axis=1) / (2 * agents * temperature) - gammaln(counts + 1).sum(axis=1)
    np.testing.assert_allclose(law.probability, softmax(logs), rtol=1e-7, atol=1e-280)


def test_two_populations_against_the_generators_null_space():
    game = sim.BimatrixGame(A=[[1, 0, 2], [0, 3, 1]], B=[[0, 2, 1], [1, 0, 0.5]])
    rules = [sim.Logit(temperature=0.5), sim.Smith(scale=0.3, mutation=0.1)]
    law = sim.stationary_law(game=game, rule=rules, agents=8, relative_rates=[1, 3])
    places = {tuple(row): place for place, row in enumerate(law.counts.values)}
    rates, unit = np.zeros((75, 75)), np.eye(5, dtype=int)
    for counts, place in places.items():
        p = game.matrix @ counts / 4
        for i, j in itertools.permutations(range(5), 2):
            if counts[i] and (i < 2) == (j < 2):
                chance = (
                    softmax(2 * p[:2])[j] if i < 2 else 3 * (0.27 * max(p[j] - p[i], 0) + 0.1 / 3)
                )
                rates[place, places[tuple(counts - unit[i] + unit[j])]] = counts[i] * chance
    np.testing.assert_allclose(law.probability.values @ rates, law.probability * rates.sum(axis=1))
    assert law.probability.sum() == pytest.approx(1)


def test_transient_states_get_nothing_and_what_has_no_one_law_is_refused():
    law = sim.stationary_law(
        game=sim.MatrixGame(A=[[1, 1], [0, 0]]), rule=sim.Smith(scale=1), agents=4
    )
    assert law.probability.values.tolist() == [0, 0, 0, 0, 1]
    with pytest.raises(
        sim.ModelError, match=r"2 closed classes.* \(0, 10\) and \(10, 0\)|\(10, 0\) and"
    ):
        sim.stationary_law(game=sim.MatrixGame(A=[[1, 0], [0, 1.1]]), rule=sim.Smith(), agents=10)
    with pytest.raises(sim.ModelError, match=r"only copy.*several closed classes"):
        sim.stationary_law(game=HAWKS, rule=FERMI, agents=10)
    with pytest.raises(sim.ModelError, match="at most 300,000"):
        sim.stationary_law(game=sim.MatrixGame(A=np.eye(30)), rule=sim.Logit(), agents=10**6)
