"""The paper's set-up at full size, against a direct simulation with no shortcuts."""

import numpy as np
import pytest

import sim

NAMES = ("peak", "rebound", "tail", "cost", "settling_time")
# Mean and standard deviation over 8 seeds, then the final rate.
REFERENCE = {
    sim.Constant(rate=1): ([(302.85, 0.03), (29.7, 0.2), (122.08, 0.1), (34.36, 0.09), None], 1),
    sim.Constant(rate=0.01): (
        [(338.18, 0.95), (43.1, 3.3), (94.31, 0.08), (10.90, 0.19), (3693, 413)],
        0.01,
    ),
    sim.Adaptive(gamma=0.8, tau=0.2): (
        [(302.85, 0.03), (61.0, 3.8), (94.24, 0.02), (11.34, 0.53), (3997, 365)],
        5.4e-5,
    ),
    sim.Adaptive(gamma=0.95, tau=1): (
        [(302.85, 0.03), (40.7, 0.5), (94.29, 0.07), (9.54, 0.09), (4052, 261)],
        0.0011,
    ),
    sim.Adaptive(gamma=0.99, tau=1.4): (
        [(302.85, 0.03), (34.4, 0.4), (94.31, 0.06), (13.15, 0.24), (8880, 965)],
        0.0088,
    ),
}


@pytest.mark.parametrize("clock", REFERENCE, ids=["rate 1", "rate 0.01", "a", "b", "c"])
@pytest.mark.long
def test_full_size_metrics(clock):
    runs = [sim.simulate(clock=clock, seed=seed) for seed in range(12)]
    expected, final_rate = REFERENCE[clock]
    for name, reference in zip(NAMES, expected, strict=True):
        values = np.array([run[name] for run in runs])
        if reference is None:
            assert np.isnan(values).all()
        else:
            error = np.sqrt(values.var(ddof=1) / len(values) + reference[1] ** 2 / 8)
            assert abs(values.mean() - reference[0]) < 4 * error, name
    assert np.mean([run.final_rate for run in runs]) == pytest.approx(final_rate, rel=0.03)
    for run in runs:
        assert run.estimator_path == "reduced"
        assert run.mean_lag == pytest.approx(10, abs=0.1)
        assert 1 <= run.candidates_per_agent / run.switches_per_agent <= 2


def test_equilibrium():
    rest = sim.TrashCollection().equilibrium()
    np.testing.assert_allclose(rest.q, 94.100744, atol=1e-6)
    np.testing.assert_allclose(rest.x, [0.129371, 0.277101, 0.593528], atol=1e-6)
