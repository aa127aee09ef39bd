import numpy as np
import pytest
from matplotlib.figure import Figure

import popsweep
import sim
from tests.games import RIDE_HAILING, TOLLS, Affine, Crowding

ZEEMAN = sim.MatrixGame(A=[[0, 6, -4], [-3, 0, 5], [-1, 3, 0]], x0=[0.2, 0.3, 0.5])
SMITH = sim.Smith(scale=0.05)


def verdicts(points):
    return {
        tuple(x.round(3)): v for x, v in zip(points.x.values, points.stability.values, strict=True)
    }


def test_the_replicator_in_zeemans_game():
    points = sim.rest_points(ZEEMAN, sim.Imitation(scale=0.1))
    assert (points.sizes["point"], points.complete) == (6, True)
    nash = points.isel(point=points.is_nash)
    np.testing.assert_allclose(nash.x, [[1, 0, 0], [0.8, 0, 0.2], [1 / 3] * 3], atol=1e-12)
    spiral = -1 / 3 + 1j * 2**0.5 / 3
    expected = [[-1, -3], [0.8, -0.6], [spiral, spiral.conjugate()]]
    np.testing.assert_allclose(10 * nash.eigenvalues, expected, atol=1e-6)
    assert nash.stability.values.tolist() == ["stable", "unstable", "stable"]


def test_best_response_leaves_the_centre_of_zeemans_game():
    """Between the centre and e₁, payoffs differ as in A e₁ = (0, −3, −1), so 1 is always best."""
    points = sim.rest_points(ZEEMAN, sim.BestResponse())
    assert points.stability.values.tolist() == ["stable", "unstable", "unstable"]


@pytest.mark.parametrize(("wins", "verdict"), [(3, "stable"), (0.2, "unstable")])
def test_a_kink_has_no_eigenvalues_and_still_a_verdict(wins, verdict):
    game = sim.MatrixGame(A=np.array([[0, -1, wins], [wins, 0, -1], [-1, wins, 0]]) * [1, 2, 3])
    points = sim.rest_points(game, SMITH)
    assert points.eigenvalues.isnull().all()
    assert points.stability.values.tolist() == [verdict]


def test_a_centre_is_undecided():
    pennies = sim.BimatrixGame(A=[[1, -1], [-1, 1]], B=[[-1, 1], [1, -1]])
    found = verdicts(sim.rest_points(pennies, sim.Imitation(scale=0.1)))
    assert found.pop((0.5, 0.5, 0.5, 0.5)) == "undecided"
    assert list(found.values()) == ["unstable"] * 4


@pytest.mark.parametrize("seed", range(10))
def test_a_random_game_has_an_odd_number_of_equilibria(seed):
    A, B = np.random.default_rng(seed).normal(size=(2, 3, 3)) + 1.5 * np.eye(3)
    points = sim.rest_points(sim.BimatrixGame(A=A, B=B) if seed % 2 else sim.MatrixGame(A=A), SMITH)
    assert points.sizes["point"] % 2 == 1
    assert points.is_nash.all()


def test_a_continuum_is_given_by_its_ends():
    """In the entry game, staying out is an equilibrium while the threat to fight is likely."""
    points = sim.rest_points(sim.BimatrixGame(A=[[0, 0], [-1, 1]], B=[[2, 2], [-1, 1]]), SMITH)
    assert points.x[points.on_continuum].values.round(9).tolist() == [
        [1, 0, 1, 0],
        [1, 0, 0.5, 0.5],
    ]
    assert verdicts(points)[0, 1, 0, 1] == "stable"
    assert "continuum" in points.notes
    assert "stable" not in points.stability[points.on_continuum].values.tolist()


@pytest.mark.long
def test_a_search_says_that_it_is_one():
    logit = sim.rest_points(sim.MatrixGame(A=np.eye(2)), sim.Logit(temperature=0.25))
    assert not logit.complete
    assert "search" in logit.notes
    assert verdicts(logit) == {
        (0.979, 0.021): "stable",
        (0.5, 0.5): "unstable",
        (0.021, 0.979): "stable",
    }
    assert logit.is_nash.values.tolist() == [False, True, False]
    assert logit.eigenvalues[1].item() == pytest.approx(1)
    nash = (0.785, 0.629, 0.585, 0.152, 0.496, 0.352)
    assert verdicts(sim.rest_points(RIDE_HAILING, SMITH)) == {nash: "stable"}
    assert np.isclose(sim.rest_points(TOLLS, SMITH).q, [0.55, 0.7]).all(axis=1).any()


def test_a_portrait_on_the_users_axes():
    ax, rule = Figure().subplots(), sim.Imitation(scale=0.1)
    run = sim.mean_field(game=ZEEMAN, rule=rule, clock=sim.Constant(), horizon=300)
    assert popsweep.phase_portrait(ZEEMAN, rule, runs=run, ax=ax) is ax
    filled = [line.get_xydata()[0] for line in ax.lines if line.get_markerfacecolor() == "black"]
    np.testing.assert_allclose(filled, [[0, 0], [0.5, 3**0.5 / 6]], atol=1e-9)
    np.testing.assert_allclose(ax.lines[0].get_xydata()[-1], filled[1], atol=1e-3)
    with pytest.raises(sim.ModelError, match="neither state nor time"):
        popsweep.phase_portrait(TOLLS, SMITH, ax=ax)


@pytest.mark.parametrize(("rate", "verdict"), [(0.3, "stable"), (0.5, "unstable")])
def test_with_a_state_the_rate_decides(rate, verdict):
    points = sim.rest_points(Crowding(), sim.Imitation(scale=1), rate)
    centre = points.isel(point=np.abs(points.x.values[:, 0] - 0.5).argmin())
    assert centre.stability == verdict
    assert centre.eigenvalues.sum().real == pytest.approx(rate / 4 - 0.1, abs=1e-6)


class Threshold(sim.Game):
    """Ten players; the good is made if five or more pay in."""

    x0: tuple = (0.5, 0.5)

    @staticmethod
    def payoff(t, q, x, params, out):
        ways = 1.0
        for k in range(10):
            chance = ways * x[0] ** k * x[1] ** (9 - k)
            ways = ways * (9 - k) / (k + 1)
            out[0] += chance * ((0.8 * (k + 1) if k >= 4 else 0.0) - 1)
            out[1] += chance * (0.8 * k if k >= 5 else 0.0)


def test_every_smooth_rest_point_has_its_eigenvalue():
    points = sim.rest_points(Threshold(), sim.Imitation(scale=0.1))
    assert points.stability.values.tolist() == ["unstable", "stable", "unstable", "stable"]
    assert points.eigenvalues.notnull().all()
    np.testing.assert_allclose(points.eigenvalues[[0, -1], 0], [0.02, -0.1], atol=1e-6)


EDGE = [[4, 4, 1], [4, 4, 0], [2, 6, 2]]


@pytest.mark.long
@pytest.mark.parametrize(
    "game",
    [sim.MatrixGame(A=EDGE), Affine(Q=EDGE, r=[0, 0, 0], x0=[1, 0, 0])],
    ids=["listed", "sought"],
)
def test_an_edge_of_rest_points_is_marked_and_drawn(game):
    rule = sim.Imitation(scale=0.1)
    points = sim.rest_points(game, rule)
    np.testing.assert_array_equal(points.on_continuum, points.x[:, 2] < 1e-7)
    ax = popsweep.phase_portrait(game, rule, ax=Figure().subplots())
    segments = np.array(ax.collections[-1].get_segments())
    assert np.abs(segments[..., 1]).max() < 1e-7
    for place in np.linspace(0.001, 0.999, 50):
        assert (np.prod(segments[..., 0] - place, axis=1) <= 0).any()


class Flat(sim.Game):
    """The first strategy leads by −sign · d^order, where d is how far its share is past `root`.

    Within `plateau` of the root it does not lead at all.
    """

    x0: tuple = (0.2, 0.8)
    order: int = 3
    sign: float = 1
    root: float = 0.4
    plateau: float = 0

    def parameters(self):
        return self.order, self.sign, self.root, self.plateau

    @staticmethod
    def payoff(t, q, x, params, out):
        past = x[0] - params[2]
        past -= min(max(past, -params[3]), params[3])
        out[0] = -params[1] * past ** int(params[0])
        for other in range(2, len(x)):
            out[other] = 0.25 - x[other]


@pytest.mark.parametrize(
    ("temperature", "expected"),
    [(0.5, ["stable"]), (0.5001, ["stable"]), (0.49999, ["stable", "unstable", "stable"])],
)
def test_at_and_beside_the_pitchfork(temperature, expected):
    found = sim.rest_points(sim.MatrixGame(A=np.eye(2)), sim.Logit(temperature=temperature))
    assert found.stability.values.tolist() == expected
    assert not found.on_continuum.any() and "continuum" not in found.notes
    np.testing.assert_allclose(found.x[len(expected) // 2], 0.5, atol=1e-7)


@pytest.mark.thinned(2)
@pytest.mark.parametrize(
    ("game", "temperature", "verdict"),
    [
        (sim.BimatrixGame(A=np.eye(2), B=np.eye(2)), 0.5, "stable"),
        (sim.MatrixGame(A=np.eye(3)), 1 / 3, "unstable"),
    ],
    ids=["two populations", "two zero eigenvalues"],
)
def test_degenerate_centres_in_more_dimensions(game, temperature, verdict):
    found = sim.rest_points(game, sim.Logit(temperature=temperature))
    is_centre = np.abs(found.x - game.initial_shares()).max("strategy") < 0.05
    assert found.stability[is_centre].values.tolist() == [verdict]
    assert not found.on_continuum.any()


@pytest.mark.thinned(7)
@pytest.mark.parametrize(
    "rule", [sim.Smith(scale=1), sim.Imitation(scale=1)], ids=["smith", "copy"]
)
@pytest.mark.parametrize(
    ("fields", "verdict"),
    [
        ({}, "stable"),
        ({"order": 2}, "unstable"),
        ({"order": 7}, "stable"),
        ({"order": 5, "sign": -1}, "unstable"),
        ({"order": 2, "root": 0}, "stable"),
        ({"x0": (0.2, 0.4, 0.4)}, "stable"),
    ],
)
def test_a_root_of_any_order_is_one_point(rule, fields, verdict):
    game = Flat(**fields)
    found = sim.rest_points(game, rule)
    is_near = (np.abs(found.x[:, 0] - game.root) < 0.15) & (found.x[:, 1:].min("strategy") > 0.1)
    assert found.stability[is_near].values.tolist() == [verdict]
    assert found.x[is_near, 0].item() == pytest.approx(game.root, abs=1e-4)
    assert not found.on_continuum.any()


@pytest.mark.thinned(3)
@pytest.mark.parametrize(("order", "plateau"), [(1, 0.01), (3, 0.05), (1, 0.35)])
def test_a_true_continuum_stays_one(order, plateau):
    found = sim.rest_points(Flat(order=order, plateau=plateau), sim.Smith(scale=1))
    assert found.on_continuum.all() and np.ptp(found.x.values[:, 0]) > plateau
