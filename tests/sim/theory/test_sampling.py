"""Theory for revisers who judge from a sample."""

import numpy as np
import pytest

import sim

SANDHOLM = sim.MatrixGame(A=[[6, 0, 0], [5, 7, 5], [0, 5, 8]])
CENTIPEDE = sim.BimatrixGame(
    A=[[0, 0, 0], [-1, 2, 2], [-1, 1, 4]], B=[[0, 0, 0], [3, 2, 2], [3, 5, 4]]
)
EXPERIENCE = sim.Sample(size=1, per_strategy=True)


def test_samples_select_another_equilibrium_than_perfect_information():
    parts = {"game": SANDHOLM, "rule": sim.BestResponse(mutation=0.01), "agents": 30}
    laws = (
        sim.stationary_law(estimator=one, **parts) for one in (sim.Sample(size=2), sim.Perfect())
    )
    sampled, informed = (law.probability.values @ law.counts.values / 30 for law in laws)
    assert sampled == pytest.approx([0.003464, 0.010669, 0.985867], abs=1e-6)
    assert informed.argmax() == 1


@pytest.mark.long
def test_the_centipedes_rest_point_and_its_eigenvalues():
    found = sim.rest_points(CENTIPEDE, sim.BestResponse(ties="lowest"), estimator=EXPERIENCE)
    point = found.isel(point=(found.stability == "stable").values).squeeze("point")
    rest = [0.113625, 0.501712, 0.384663, 0.337084, 0.419741, 0.243175]
    assert point.x.values == pytest.approx(rest, abs=1e-6)
    roots = [-1.1411 - 0.3277j, -1.1411 + 0.3277j, -0.8589 - 0.3277j, -0.8589 + 0.3277j]
    assert np.sort_complex(point.eigenvalues.values.round(4)) == pytest.approx(roots)


@pytest.mark.long
@pytest.mark.parametrize(
    ("game", "rule", "estimator"),
    [
        (SANDHOLM, sim.Logit(temperature=1), sim.Sample(size=3)),
        (SANDHOLM, sim.Smith(scale=0.06), sim.Sample(size=2, per_strategy=True)),
        (CENTIPEDE, sim.BestResponse(ties="lowest"), EXPERIENCE),
    ],
)
def test_the_agents_follow_the_mean_field(game, rule, estimator):
    model = sim.Model(game=game, rule=rule, estimator=estimator, clock=sim.Constant(), horizon=6)
    run = sim.simulate(model, agents=60_000, record_every=1).x.values
    field, informed = (
        sim.mean_field(model, estimator=one, record_every=1).x.values
        for one in (estimator, sim.Perfect())
    )
    assert np.abs(run - field).max() < 0.015 < np.abs(run - informed).max()


def test_samples_have_no_stability_limit():
    with pytest.raises(sim.ModelError, match="Samples do not lag"):
        sim.critical_rate(estimator=sim.Sample())
