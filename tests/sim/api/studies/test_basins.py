import numpy as np
import pytest

import popsweep
import sim

DIAGONAL = sim.MatrixGame(A=np.diag([1, 2, 3]))
CIRCLING = [[0, -1, 1], [1, 0, -1], [-1, 1, 0]]


@pytest.mark.long
def test_the_replicators_basins_are_those_of_its_geometry():
    found = sim.basins(DIAGONAL, sim.Imitation(scale="auto"), samples=1500)
    np.testing.assert_array_equal(found.x, np.eye(3))
    assert (abs(found.share - [17 / 132, 56 / 165, 117 / 220]) < 4 * found.error).all()
    assert found.unresolved == 0
    # The strategy that earns most at the start keeps its lead, so each start can be checked.
    np.testing.assert_array_equal(found.reached, (found.start.values * [1, 2, 3]).argmax(axis=1))


@pytest.mark.parametrize("rule", [sim.Smith(), sim.BNN(), sim.BestResponse()], ids=type)
def test_rules_that_are_slow_or_that_jump_arrive_too(rule):
    found = sim.basins(sim.MatrixGame(A=[[3, 0], [0, 1]]), rule, samples=40)
    np.testing.assert_array_equal(found.reached, found.start[:, 0] < 1 / 4)


def test_starts_that_cycle_are_counted_as_such():
    found = sim.basins(sim.MatrixGame(A=CIRCLING), sim.Imitation(), samples=20)
    assert found.unresolved == 1 and found.cycling > 0.8 and not found.sizes["point"]


def test_a_slow_spiral_is_no_cycle():
    game = sim.MatrixGame(A=np.array(CIRCLING) - 0.05 * np.eye(3))
    assert sim.basins(game, sim.Imitation(), samples=10).share.values.tolist() == [1]


def test_a_continuum_leaves_starts_unresolved_and_says_so():
    found = sim.basins(sim.MatrixGame(A=np.ones((2, 2))), sim.Smith(), samples=10)
    assert found.unresolved == 1 and found.cycling == 0 and "continuum" in found.notes


@pytest.mark.long
def test_a_game_with_a_state_and_one_with_two_populations():
    found = sim.basins(samples=5)
    assert found.share == 1 and found.error > 0
    np.testing.assert_allclose(found.q[0], sim.TrashCollection().equilibrium()[0], rtol=1e-6)
    game = sim.BimatrixGame(A=np.eye(2), B=np.eye(2))
    found = sim.basins(sim.Model(game=game, rule=sim.Imitation()), samples=60, seed=1)
    np.testing.assert_array_equal(found.reached, found.start[:, [0, 2]].sum("strategy") < 1)
    assert len(popsweep.phase_portrait(game, sim.Imitation(), basins=found).images) == 1
    with pytest.raises(sim.ModelError, match="for this game"):
        popsweep.phase_portrait(DIAGONAL, basins=found)


def test_bad_input():
    with pytest.raises(sim.ModelError, match="samples=0"):
        sim.basins(DIAGONAL, samples=0)
    with pytest.raises(sim.ModelError, match="so it has no"):
        sim.basins(DIAGONAL, sim.ImitateNeighbour())


def test_the_vector_field_is_the_replicators():
    x = np.random.default_rng(0).dirichlet(np.ones(3), 5)
    p, rule = x * [1, 2, 3], sim.Imitation(scale=0.25)
    expected = 0.25 * x * (p - (x * p).sum(axis=1, keepdims=True))
    np.testing.assert_allclose(sim.vector_field(DIAGONAL, rule, x), expected, atol=1e-15)
    model = sim.Model(game=DIAGONAL, rule=rule, clock=sim.Constant(rate=7))
    np.testing.assert_allclose(sim.vector_field(model, x[0]), expected[0], atol=1e-15)


def test_the_vector_field_reads_the_state():
    game, rule = sim.TrashCollection(), sim.Smith(scale=0.001)
    flow = sim.vector_field(game, rule, [[1, 0, 0]] * 2, q=[[0, 100, 0], [0, 0, 200]])
    np.testing.assert_allclose(flow, [[-0.1, 0.1, 0], [-0.2, 0, 0.2]])


@pytest.mark.parametrize(
    ("x", "message"),
    [([1, 0], "3 finite"), ([1, 1, 1], "sum to 1"), ([2, -1, 0], "from 0 up"), (None, "x must")],
)
def test_the_vector_field_refuses_what_is_no_state(x, message):
    with pytest.raises(sim.ModelError, match=message):
        sim.vector_field(DIAGONAL, sim.Smith(), x)


def test_best_response_arrives_where_it_jumps():
    game = sim.MatrixGame(A=[[0, -1, 2], [2, 0, -1], [-1, 2, 0]])
    assert sim.basins(game, sim.BestResponse(), samples=3).share.values.tolist() == [1]
