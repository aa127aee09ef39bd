"""The stability limit, on families whose limits are known, and where there is none to trust."""

import numpy as np
import pytest
from scipy.optimize import brentq

import sim
from sim.parts.estimators.base import Estimator

ROADS = sim.MatrixGame(A=[[-1, 0], [0, -1]], x0=[0.6, 0.4])


def exact_limit(temperature, delay):
    """A disturbance obeys y[t + 1] = a y[t] − (1 − a) k y[t − delay], with a = exp(−rate)."""

    def growth(rate):
        kept, terms = np.exp(-rate), np.zeros(delay + 2)
        terms[:2] = 1, -kept
        terms[-1] += (1 - kept) / (2 * temperature)
        return np.abs(np.roots(terms)).max() - 1

    return brentq(growth, 1e-3, 50) if growth(50) > 0 else np.inf


QUICK = [(0.6, 0), (0.45, 0)]
OTHERS = [(0.6, 10), (5, 0), (0.45, 2), (0.2, 0), (0.1, 5), (0.3, 20)]


@pytest.mark.parametrize(
    ("temperature", "delay"),
    [*QUICK, *(pytest.param(*one, marks=pytest.mark.long) for one in OTHERS)],
)
def test_two_roads_under_logit(temperature, delay):
    rule, estimator = sim.Logit(temperature=temperature), sim.Delayed(delay=delay)
    limit = sim.critical_rate(game=ROADS, rule=rule, estimator=estimator)
    assert limit.rate == pytest.approx(exact_limit(temperature, delay), rel=0.02)


class DeadBand(Estimator):
    """Everyone's estimate is renewed only once it is off by more than a threshold."""

    shares_one_row = True

    @staticmethod
    def update(now, before, table, params):
        if np.abs(now.payoffs - before[0]).max() > 0.01:
            table[0] = now.payoffs


@pytest.mark.long
def test_a_dead_band_is_not_called_stable_at_every_rate(capsys):
    parts = {"game": ROADS, "rule": sim.Logit(temperature=0.1), "estimator": DeadBand()}
    swinging = sim.mean_field(**parts, clock=sim.Constant(rate=2), horizon=200, record_every=1)
    assert np.ptp(swinging.x[-10:, 0].values) > 0.5
    limit = sim.critical_rate(**parts)
    assert np.isnan(limit.rate) and str(limit).startswith("unknown, since at rate")
    assert "The stability limit is in doubt" in capsys.readouterr().err
