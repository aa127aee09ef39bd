"""Any metric ranks a sweep or steers a search, and whatever a run records is stored."""

import numpy as np
import pandas as pd
import pytest

import sim
from analysis import open_sweep, plot_network, standard_figures
from analysis.figures.side_by_side import side_by_side
from analysis.tables.metrics import per_cell

WATCHED = ["game=hawk_dove", "game._target_=tests.games.Watched", "clock=constant"]


def summary(name="sweep"):
    return pd.read_csv(f"outputs/{name}/summary.csv").sort_values("rank")


@pytest.mark.long
def test_an_observed_series_ranks_either_way(sweep):
    grid = *WATCHED, "clock.rate=0.01,0.1,1", "metric=welfare_tail", "mean_field=true"
    assert "welfare_tail" in sweep(*grid)
    assert summary().welfare_tail_mean.is_monotonic_increasing
    assert "0 runs computed" in sweep(*grid, "goal=max")
    assert summary().welfare_tail_mean.is_monotonic_decreasing
    stored = open_sweep("outputs/sweep")
    assert stored.welfare_mean_field.dims == ("cell", "time")
    assert stored.welfare.notnull().all()


def test_an_unknown_metric_is_refused_before_anything_runs(sweep, tmp_path):
    assert "Did you mean mean_lag?" in sweep("metric=meanlag", expect=2)
    assert not (tmp_path / "outputs").exists()


@pytest.mark.long
def test_the_stability_limit_is_found_and_maximised_when_it_is_the_metric(popsweep):
    small = "agents=120", "horizon=20", "seeds=1", "hydra/launcher=basic", "estimator=delayed"
    few = "tune.trials=4", "tune.holdout_seeds=1", "tune.metric=stability_limit"
    assert (
        "estimator.delay=5"
        in popsweep("tune", *small, *few, "estimator.delay=40,5").split("Winner")[1]
    )
    assert summary("tune").label.tolist() == ["winner", "as given"]


@pytest.mark.long
@pytest.mark.parametrize(("goal", "best"), [("minimise", 0.5), ("maximise", 0.1)])
def test_tuning_for_the_lag(popsweep, goal, best):
    small = "agents=120", "horizon=5", "seeds=1", "hydra/launcher=basic", "leaders.fraction=0.1,0.5"
    few = "tune.trials=6", "tune.holdout_seeds=2", "tune.metric=mean_lag", f"tune.goal={goal}"
    assert (
        f"leaders.fraction={best}"
        in popsweep("tune", *small, *few).split("Winner")[1].splitlines()[0]
    )


@pytest.mark.long
def test_snapshots_of_unlike_cells_are_stored_verified_and_drawn(sweep, popsweep):
    sweep("snapshots=0,3,5", "agents=100,120", "graph=ring,grid", "seeds=1")
    cell = open_sweep("outputs/sweep").cells.select(snapshots=3, agents=100, graph="ring")
    run = sim.simulate(graph=sim.Ring(), agents=100, horizon=60, snapshots=3)
    kept = cell.agent_strategy.values[0, 0]
    np.testing.assert_array_equal(kept[:3, :100], run.agent_strategy)
    assert (kept[3:] == -1).all() and (kept[:, 100:] == -1).all()
    assert "12 of 12 runs reproduced" in popsweep("verify", "outputs/sweep", "--sample", 12)
    for drawn in cell, run:
        points = plot_network(drawn).axes[2].collections[1]
        np.testing.assert_allclose(points.get_offsets(), run.agent_place)
        assert len({(*c, s) for c, s in zip(points.get_facecolors(), kept[2], strict=False)}) == 3
    image = plot_network(open_sweep("outputs/sweep").cells.select(graph="grid", agents=100))
    assert image.axes[0].images[0].get_array().shape == (10, 10, 4)
    assert len(plot_network(run.isel(snapshot=-1)).axes) == 1
    with pytest.raises(ValueError, match="kept no snapshots"):
        plot_network(sim.simulate(agents=100, horizon=5))


@pytest.mark.long
def test_observed_series_are_drawn(sweep):
    sweep(*WATCHED, "clock.rate=0.1,1")
    axes = standard_figures(open_sweep("outputs/sweep"))["observed"].axes
    assert [ax.get_ylabel() for ax in axes] == ["welfare", "late"]


def test_snapshots_count_against_the_limits(sweep):
    huge = "estimator=perfect", "clock=constant", "agents=1000000", "horizon=9000"
    assert "snapshots=9000 would need" in sweep(*huge, "snapshots=9000", expect=2)
    assert "seeds or snapshots" in sweep(*huge, "snapshots=500", "seeds=20", expect=2)


@pytest.mark.long
def test_a_start_is_restated_in_the_cells_command(sweep):
    sweep("agents=4", "graph=complete", "leaders.fraction=0.5", "start=[0,0,1,2],[2,2,2,1]")
    stored = open_sweep("outputs/sweep")
    assert "start=[2,2,2,1]" in stored.command.values[1]
    np.testing.assert_allclose(stored.x[1, 0, 0], [0, 0.25, 0.75])


@pytest.mark.long
def test_memories_are_stored_for_the_cells_that_have_them(sweep):
    sweep("clock=constant,patient", "snapshots=3")
    memory = open_sweep("outputs/sweep").clock_memory
    assert memory.dims == ("cell", "seed", "snapshot", "agent", "clock_slot")
    assert memory[0].isnull().all()
    assert 0 < memory[1, :, -1, :, 0].min() <= 60


@pytest.mark.long
def test_cases_of_a_setting_and_a_contender_stand_side_by_side(sweep, tmp_path):
    cases = [
        f"  {name} | {clock}: [clock={clock}, leaders.fraction={share}]"
        for name, share in [("few", 0.1), ("many", 0.5)]
        for clock in ("constant", "patient")
    ]
    (tmp_path / "mine.yaml").write_text("\n".join(["cases:", *cases[:3]]))
    sweep("experiment=mine.yaml", "name=sweep")
    stored = open_sweep("outputs/sweep")
    (ax,) = next(side_by_side(per_cell(stored))).figure.axes
    assert [label.get_text() for label in ax.get_yticklabels()] == ["few", "many"]
    constant, patient = (marks.get_offsets() for marks in ax.collections[1::2])
    costs = stored.cost.mean("seed").values
    np.testing.assert_allclose([*constant[:, 0], *patient[:, 0]], costs[[0, 2, 1]])
    assert constant[:, 1].round().tolist() == [0, 1]
