"""What a stepped run gives is what a whole one would."""

import numpy as np
import pytest
import xarray as xr

import popsweep
import sim

INFORMED = sim.Model(estimator=sim.Perfect(), clock=sim.Constant(rate=0.3), agents=60, horizon=40)


@pytest.mark.parametrize("waiting", ["synchronous", "periodic", "erlang"])
def test_regular_clocks_run_on_while_the_agents_rest(waiting):
    def switches(mutation):
        run = sim.Simulation(
            INFORMED,
            game=sim.MatrixGame(A=[[1, 1], [0, 0]], x0=[1, 0]),
            rule=sim.BestResponse(mutation=mutation),
            clock=sim.Constant(rate=0.1, waiting=waiting, stages=50),
            record_every=1,
        )
        run.advance(19)
        run.advance(11, incentive=[0, 5])
        return run.result().x.values[:, 1]

    # A mutation that never happens keeps the run from being seen to rest.
    np.testing.assert_array_equal(switches(0), switches(1e-300))
    if waiting == "synchronous":
        assert switches(0).argmax() == 20


def test_those_rings_leave_no_trace_without_steering():
    model = INFORMED.replace(
        game=sim.MatrixGame(A=[[1, 1], [0, 0]]),
        rule=sim.BestResponse(),
        clock=sim.Constant(waiting="periodic"),
        horizon=1500,
    )
    run = sim.Simulation(model)
    run.advance(1500)
    xr.testing.assert_identical(run.result(), sim.simulate(model))


@pytest.mark.parametrize("horizon", [10, 20_000])
def test_the_lag_on_a_moving_graph_is_that_of_the_ticks_played(horizon):
    model = sim.Model(graph=sim.Moving(range=0.2, speed=0.02), agents=30, clock=sim.Constant())
    run = sim.Simulation(model, horizon=horizon)
    for ticks in 1, 60, 139:
        run.advance(ticks)
        assert run.result().mean_lag == sim.simulate(model, horizon=run.t).mean_lag
    assert 1 < run.result().mean_lag < np.inf


class Multiplying(sim.MatrixGame):
    """BLAS multiplies one row otherwise than many."""

    def observe(self, t, q, x, p):
        return {"welfare": ((x @ np.array(self.A)) * x).sum(axis=1)}


@pytest.mark.parametrize(
    "game",
    [sim.GridCity(side=3), Multiplying(A=np.random.default_rng(0).normal(size=(13, 13)) * 50)],
    ids=["roads", "own series"],
)
def test_steps_change_no_digit(game):
    model = INFORMED.replace(game=game, record_every=1)
    whole, run = sim.simulate(model), sim.Simulation(model)
    for _ in range(40):
        run.advance(1)
    xr.testing.assert_identical(run.result(), whole)


def test_nor_do_snapshots():
    model = INFORMED.replace(game=sim.GridCity(side=3), record_every=1)
    whole, cut = sim.simulate(model), sim.simulate(model, snapshots=41)
    for name in "b", "total_time", "cost":
        np.testing.assert_array_equal(cut[name], whole[name])


@pytest.mark.parametrize("mean_field", [False, True])
def test_a_run_can_be_drawn_at_tick_0(mean_field):
    kinds = {"slow": sim.Kind(fraction=0.2, relative_rate=0.5)}
    run = sim.Simulation(INFORMED, kinds=kinds, travel=1, snapshots=2, mean_field=mean_field)
    assert popsweep.standard_figures(run.result()).keys() >= {"trajectories", "composition"}
