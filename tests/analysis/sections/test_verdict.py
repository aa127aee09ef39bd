"""Each sentence on the ranking, in a sweep where it is true and in one where it is not."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from analysis import open_sweep, standard_figures
from analysis.sections.verdict import verdict
from analysis.tables.metrics import per_cell

NOISE = np.array([0.0, 0.3, -0.2, 0.1])
ROADS = "game=braess", "estimator=perfect", "clock=constant", "clock.rate=0.1", "horizon=900"
TEAM = "agents=600", "horizon=5000", "seeds=3", "estimator=perfect"


def said(costs, goal="minimise", games=None, horizons=None, done=None):
    """The sentences on a sweep of the cells a, b, c… with these costs by cell and seed."""
    costs = np.array(costs, float)
    labels = list("abcdefg"[: len(costs)])
    configs = [{"game": {}, "horizon": horizon} for horizon in horizons or [9] * len(costs)]
    runs = ("cell", "seed")
    sweep = xr.Dataset(
        {
            "cost": (runs, costs, {"role": "metric"}),
            "done": (runs, np.ones(costs.shape, bool) if done is None else done),
            "settling_time": (runs, costs),
            "rescaled": (runs, np.zeros(costs.shape)),
            "config": ("cell", list(map(json.dumps, configs))),
            **{name: ("cell", [""] * len(costs)) for name in ("error", "notes")},
        },
        {"cell": range(len(costs)), "label": ("cell", labels)},
        {"metric": "cost", "goal": goal, "axes": []},
    )
    if games:
        sweep = sweep.assign_coords(game=("cell", games))
    return list(verdict(sweep, per_cell(sweep)))


def test_a_cell_is_best_only_if_it_beats_every_other():
    assert said([5 + NOISE, 6 + NOISE, 7 + NOISE]) == [
        "The best cell is “a”: its cost is 5.05 (4.719 to 5.381).",
        "It beats the next, “b”, by 1 (1 to 1).",
    ]
    assert said([5 + NOISE, 6 + NOISE, 7 + 30 * NOISE]) == [
        "“a” has the lowest cost, 5.05 (4.719 to 5.381), but these seeds cannot tell it from “c”."
    ]


def test_where_more_is_better_the_highest_is_best():
    first, second = said([5 + NOISE, 6 + NOISE], goal="maximise")
    assert first.startswith("The best cell is “b”") and second.endswith("“a”, by 1 (1 to 1).")
    assert said([NOISE, 1 - 9 * NOISE], goal="maximise")[0].startswith("“b” has the highest cost")


def test_equal_cells_and_single_seeds_have_no_best():
    assert said([5 + NOISE] * 3) == ["The cells all have the same cost: 5.05 (4.719 to 5.381)."]
    assert said([[5], [6]]) == ["“a” has the lowest cost, 5, but one seed cannot tell it from “b”."]
    assert said([[5]]) == ["There is one cell, and its cost is 5."]


def test_cells_that_cannot_be_set_against_the_leader_are_named():
    lacking = said([5 + NOISE, 6 + NOISE, [1, 1, 1, np.nan]])
    assert lacking[-1] == "Not ranked, since runs lack the cost: “c”."
    assert said([[1, np.nan]] * 2) == [
        "No cell has a value of cost in every run, so none is ranked."
    ]
    assert said([[1, 2], [1, np.nan]])[0].startswith("Only “a” is ranked")
    apart = np.array([[1, 2, np.nan, np.nan], [np.nan, np.nan, 3, 4]])
    first, second = said(apart, done=~np.isnan(apart))
    assert first.startswith("“a” has the lowest cost: 1.5")
    assert second == "It has no seed to pair with 1 other cell."


def test_unlike_cells_have_no_best():
    costs = [5 + NOISE, 6 + NOISE, 2 + NOISE, 1 + NOISE]
    by_horizon = said(costs, horizons=[9, 9, 9, 99])
    assert by_horizon[0].startswith("“d” has the lowest cost")
    assert by_horizon[-1] == "The cells differ in horizon, so the ranking compares unlike things."
    first, *games = said(costs, games=["tolls", "tolls", "zeeman", "zeeman"])
    assert first.startswith("The cells play different games")
    assert [text[:27] for text in games] == [
        "In tolls: “a” has the lowes",
        "In zeeman: “d” has the lowe",
    ]
    assert said(costs, games=["tolls"] * 4) == said(costs)


def key_of_the_ranking():
    return (
        standard_figures(open_sweep("outputs/sweep"))["ranking"].get_supxlabel().replace("\n", " ")
    )


def report():
    return Path("outputs/sweep/report.html").read_text()


@pytest.mark.long
def test_tolls_win_on_braess_and_leave_the_cells_alike(opening):
    found = opening(*ROADS, "game.tolls=none,marginal", "agents=600")
    assert found.startswith("The best cell is “game.tolls=marginal”: its total time tail is 498")
    assert "0.902 in “game.tolls=marginal” to 1.000 in “game.tolls=none”" in found
    assert "is 552 at that equilibrium and 498 at the optimum" in found
    assert "unlike things" not in report() and "on no road" not in found

    by_cost = opening(*ROADS, "game.tolls=none,marginal", "metric=cost")
    assert "best cell" not in by_cost and "The total time compares them directly" in by_cost
    by_demand = opening(*ROADS, "game.demand=0.5,1")
    assert "best cell" not in by_demand and "differ in game.demand, so the ranking" in by_demand
    assert "price of anarchy ranges from 1.1084 in “game.demand=1”" in by_demand


@pytest.mark.long
def test_drivers_who_crash_do_not_win_by_leaving_the_road(opening):
    found = opening(*ROADS, "faults=crashed", "faults.fraction=0,0.2")
    assert "best cell" not in found and "differ in how many drivers are on the road" in found
    assert "Some drivers in “faults.fraction=0.2” are on no road" in found


@pytest.mark.long
def test_crashes_are_dearer_than_travel_though_their_cost_is_lower(opening, sweep, popsweep):
    cases = "cases={crashes: ['faults=crashed', 'faults.fraction=0.03'], travel: ['travel=5']}"
    found = opening(*TEAM, cases)
    summary = pd.read_csv("outputs/sweep/summary.csv").set_index("label")
    assert summary.cost_mean.idxmin() == "crashes" and summary.level_mean.idxmin() == "travel"
    assert found.startswith("“travel” has the lowest level") and "best cell" not in found
    assert "equilibria differ" in found and "the ranking below begins with “crashes”" in found
    assert 'id="equilibria-differ"' in report() and ">level</th>" in report()
    assert "equilibria differ" in key_of_the_ranking()
    assert "level" in sweep(*TEAM, cases).partition("settled")[0].splitlines()[-1]

    alike = opening(*TEAM, "travel=null,5")
    assert alike.startswith("The best cell is “travel=null”")
    assert "equilibria differ" not in report() and ">level</th>" not in report()
    assert "equilibria differ" not in key_of_the_ranking()
    sweep(*TEAM, "travel=null,5", "faults=crashed", "faults.fraction=0.03", "name=crashed")
    assert "--metric level" in popsweep("compare", "outputs/sweep", "outputs/crashed")
    assert "--metric level" not in popsweep("compare", "outputs/sweep", "outputs/sweep")


@pytest.mark.long
@pytest.mark.parametrize("has_level", [True, False])
def test_a_crash_that_is_over_by_the_end_still_moves_the_equilibrium(opening, popsweep, has_level):
    crash = "faults=crashed", "faults.fraction=0,0.03", "faults.start=20", "faults.stop=40"
    assert "Compare them by level" in opening(*crash)
    if not has_level:  # As in a store of version 0.4.
        older = open_sweep("outputs/sweep").load().drop_vars("level")
        shutil.rmtree("outputs/sweep")
        older.to_zarr("outputs/sweep/results.zarr", zarr_format=2, consolidated=False)
        popsweep("figures", "outputs/sweep")
        assert "Run the sweep again for level" in report()
    labels = [
        ax.get_ylabel() for ax in standard_figures(open_sweep("outputs/sweep"))["faults"].axes
    ]
    assert labels == ["level" if has_level else "cost"]


@pytest.mark.long
def test_a_contrast_in_cost_says_if_it_spans_two_equilibria(opening):
    grid = "faults=crashed", "faults.fraction=0,0.03", "travel=null,5"
    assert "equilibria differ" in opening(*grid, "baseline.faults.fraction=0").splitlines()[0]
    assert "equilibria differ" not in opening(*grid, "baseline={travel:5}").splitlines()[0]
