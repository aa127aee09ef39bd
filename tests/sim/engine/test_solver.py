"""A state that is stiff, jumps, meets a bound or blows up."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sim
from tests.games import Lake, plain

FROZEN = {"clock": sim.Steps(rate=1e-300, times=[1], rates=[0]), "record_every": 1}
STIFF, JUMPING, CHEMICAL, SQUARING, GROWING, FALLING, NO_PAYOFF, CHATTERING = range(8)
SEEDLING, CYCLE, TANK, ROUNDING = range(4)


class Awkward(sim.Game):
    kind: int
    x0: tuple = (0.5, 0.5)
    q0: tuple = (1.0, 1.0, 0.0)
    state_names: tuple = ("a", "b", "c")

    def parameters(self):
        return [self.kind]

    def bounds(self):
        return [-np.inf, 0, -np.inf], np.inf

    @staticmethod
    def payoff(t, q, x, params, out):
        out[0] = math.log(4.5 - t) if params[0] == NO_PAYOFF else -100 * q[1]
        out[1] = -40.0

    @staticmethod
    def drift(t, q, x, params, out):
        kind = params[0]
        if kind == STIFF:
            out[0], out[1] = -1e8 * (q[0] - math.cos(t)), -1e6 * (q[1] - x[0])
        elif kind == JUMPING:
            out[0] = 1000.0 if 2.3 < t < 4.75 else -1.0 if t >= 7 else 0.0
        elif kind == CHEMICAL:  # Robertson's reaction
            out[0] = -0.04 * q[0] + 1e4 * q[1] * q[2]
            out[2] = 3e7 * q[1] ** 2
            out[1] = -out[0] - out[2]
        elif kind == SQUARING:
            out[1] = q[1] ** 2 / 2.5
        elif kind == GROWING:
            out[0] = 30 * q[0]
        elif kind == FALLING:
            out[1] = t - 3
        elif kind == CHATTERING:
            out[0] = -1000.0 if q[0] > 0 else 1000.0


@pytest.fixture(params=["agents", "mean field"])
def solve(request):
    def run(game, **settings):
        settings = {"horizon": 10, **FROZEN, **settings}
        if request.param == "mean field":
            return sim.mean_field(game=game, **settings)
        return sim.simulate(game=game, estimator=sim.Perfect(), agents=300, **settings)

    return run


def test_a_smooth_state(solve):
    q = solve(Lake(), horizon=50).q
    drift = plain(Lake.drift, 2)
    exact = solve_ivp(
        drift, (0, 50), [2, 1], args=([1 / 3] * 3,), t_eval=q.time, rtol=1e-11, atol=1e-12
    )
    np.testing.assert_allclose(q, exact.y.T, rtol=2e-6)


@pytest.mark.thinned(2)
def test_a_stiff_state_follows_the_time_and_the_switches(solve):
    run = solve(Awkward(kind=STIFF), clock=sim.Constant()).isel(time=slice(1, None))
    np.testing.assert_allclose(run.q[:, 0], np.cos(run.time), atol=1e-6)
    np.testing.assert_allclose(run.q[:, 1], run.x[:, 0], atol=1e-6)
    assert run.x[-1, 0] < 0.49


def test_robertsons_reaction(solve):
    q = solve(Awkward(kind=CHEMICAL, q0=[1, 0, 0]), horizon=40).q[-1]
    np.testing.assert_allclose(q, [0.7158271, 9.185535e-6, 0.2841637], rtol=1e-4)


def test_a_drift_that_jumps_in_time(solve):
    q = solve(Awkward(kind=JUMPING)).q[:, 0]
    exact = 1 + 1000 * (q.time.clip(2.3, 4.75) - 2.3) - (q.time - 7).clip(0)
    np.testing.assert_allclose(q, exact, rtol=1e-5)


def test_a_bound_holds_the_state_until_the_drift_turns(solve):
    q = solve(Awkward(kind=FALLING)).q[1:, 1]
    np.testing.assert_allclose(q, (q.time - 3).clip(0) ** 2 / 2, atol=1e-6)


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        (SQUARING, r"blows up at t = 2\.5\d*: q\[1\] \(b\)"),
        (GROWING, r"blows up at t = 7\.6\d*: q\[0\] \(a\)"),
        (NO_PAYOFF, r"t = 4\.5|t = 5"),
        (CHATTERING, r"beyond t = 0\.001\d*: q\[0\] \(a\)"),
    ],
    ids=["in finite time", "exponentially", "payoff", "chattering"],
)
def test_a_failure_names_the_time_and_the_entry(solve, kind, message):
    with pytest.raises(sim.ModelError, match=message):
        solve(Awkward(kind=kind))


class Small(sim.Game):
    kind: int
    x0: tuple = (0.5, 0.5)
    low: float = -1e300

    def parameters(self):
        return [self.kind]

    def bounds(self):
        return self.low, np.inf

    @staticmethod
    def payoff(t, q, x, params, out):
        pass

    @staticmethod
    def drift(t, q, x, params, out):
        if params[0] == SEEDLING:
            out[0] = 2 * q[0] * (1 - q[0])
        elif params[0] == CYCLE:
            out[0], out[1] = q[0] * (0.1 - 0.02 * q[1]), q[1] * (0.02 * q[0] - 0.4)
        elif params[0] == TANK:
            out[0] = -0.1 * math.sqrt(q[0])
        else:
            out[0], out[1] = (math.sin(t) + 1) - 1 - math.sin(t), t**5


def test_growth_from_next_to_nothing(solve):
    q = solve(Small(kind=SEEDLING, q0=[1e-12]), horizon=14).q[-1]
    assert q == pytest.approx(1 / (1 + 1e12 * math.exp(-28)), rel=1e-4)


@pytest.mark.thinned(2)
def test_a_cycle_that_passes_close_to_zero_and_the_key_that_refines_it(solve):
    def logs(t, u):
        return [0.1 - 0.02 * np.exp(u[1]), 0.02 * np.exp(u[0]) - 0.4]

    exact = solve_ivp(logs, (0, 1000), np.log([100, 50]), "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
    rough, usual, fine = (
        np.abs(
            np.log(solve(Small(kind=CYCLE, q0=[100, 50]), horizon=1000, **key).q[-1]) - exact
        ).max()
        for key in ({"tolerance": 1e-4}, {}, {"tolerance": 1e-12})
    )
    assert fine < usual < 5e-3 < rough


def test_entries_that_start_at_zero_or_are_mere_rounding(solve):
    q = solve(Small(kind=ROUNDING, q0=[0, 0])).q[-1]
    np.testing.assert_allclose(q, [0, 1e6 / 6], rtol=1e-6, atol=1e-12)


def test_a_tank_that_empties_needs_bounds(solve):
    with pytest.raises(sim.ModelError, match=r"after t = (20|19\.99).*`bounds\(\)`"):
        solve(Small(kind=TANK, q0=[1]), horizon=40)
    q = solve(Small(kind=TANK, q0=[1], low=0), horizon=40).q[:, 0]
    np.testing.assert_allclose(q, (1 - q.time / 20).clip(0) ** 2, atol=1e-5)
