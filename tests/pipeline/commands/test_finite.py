"""Neighbours, fixation and stationary laws in sweeps."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sim
from analysis import open_sweep, plot_fixation, plot_invasions, plot_stationary, standard_figures

SMALL = "clock=constant", "estimator=perfect", "rule=fermi", "agents=12", "horizon=5", "seeds=1"


@pytest.mark.long
def test_fixation_and_the_law_are_stored_and_drawn(sweep):
    keys = "fixation=true", "stationary=true", "rule.mutation=0.01", "rule.temperature=0.5,1,2"
    assert "The fixation probability leaves out rule.mutation" in sweep(
        *SMALL, "game=zeeman", *keys
    )
    stored = open_sweep("outputs/sweep")
    game, cell = sim.MatrixGame(A=[[0, 6, -4], [-3, 0, 5], [-1, 3, 0]]), stored.isel(cell=1)
    found = sim.fixation(game=game, rule=sim.Fermi(temperature=1), agents=12, mutant=2, resident=0)
    assert cell.fixation_probability.sel(mutant=3, resident=1) == found.probability
    law = sim.stationary_law(game=game, rule=sim.Fermi(temperature=1, mutation=0.01), agents=12)
    np.testing.assert_allclose(cell.stationary_probability, law.probability)
    curve, neutral = plot_fixation(stored).axes[0].lines
    np.testing.assert_array_equal(curve.get_ydata(), stored.fixation_probability[:, 0, 1])
    assert set(neutral.get_ydata()) == {1 / 12}
    arrows = [text for text in plot_invasions(cell).axes[0].texts if hasattr(text, "arrow_patch")]
    assert len(arrows) == (cell.fixation_probability > 1 / 12).sum()
    for drawn in law, cell:
        assert len(plot_stationary(drawn).axes[0].collections[0].get_offsets()) == 91
    assert len(pd.read_csv("outputs/sweep/fixation.csv")) == 18


def test_what_no_cell_can_have_is_refused(sweep):
    assert "needs a game with no state" in sweep("fixation=true", expect=2)
    assert "at most 300,000" in sweep(
        *SMALL, "game=zeeman", "agents=5000", "rule=logit", "stationary=true", expect=2
    )
    with pytest.raises(ValueError, match="fixation=true"):
        plot_fixation(sim.simulate(agents=120, horizon=2))


@pytest.mark.long
def test_among_neighbours_the_shares_and_the_mean_payoff_lead(sweep):
    local = "game=hawk_dove", "rule=imitate_neighbour", "graph=lattice", "clock=constant"
    said = sweep(*local, "rule.temperature=0.1,1", "snapshots=2")
    assert "mean_payoff_tail" in said and "share of hawk" in said and "10 × 10" in said
    summary = pd.read_csv("outputs/sweep/summary.csv").sort_values("rank")
    assert summary.mean_payoff_tail_mean.is_monotonic_decreasing
    report = Path("outputs/sweep/report.html").read_text()
    assert "<th>share of dove</th>" in report and "<th>cost</th>" not in report
    assert "trajectories" not in standard_figures(open_sweep("outputs/sweep"))


@pytest.mark.long
def test_a_law_under_sampling_is_not_that_of_perfect_information(sweep):
    keys = "game=stag_hunt", "rule=logit", "rule.temperature=1", "stationary=true"
    said = sweep(*SMALL, *keys, "graph=ring", "estimator=perfect,neighbourhood,delayed,sample")
    stored = open_sweep("outputs/sweep")
    assert stored.stationary_probability.notnull().any("state").values.tolist() == [1, 0, 1, 1]
    assert abs(stored.stationary_probability[0] - stored.stationary_probability[3]).max() > 1e-3
    _, refused, noted, _ = pd.read_csv("outputs/sweep/summary.csv").notes
    for told in said, refused:
        assert "no stationary law" in told and "errors of Neighbourhood never fade" in told
    for told in said, noted:
        assert "The stationary law leaves out the estimator (Delayed)" in told


@pytest.mark.long
def test_a_cell_that_turns_out_to_have_no_law_gets_a_note(sweep):
    for _ in "computed", "reused":
        keys = "game=stag_hunt", "rule=best_response", "rule.mutation=0,0.1"
        said = sweep(*SMALL, *keys, "stationary=true")
        assert "Note: There is no stationary law in some cells. The chain has 2 closed" in said
    stored = open_sweep("outputs/sweep")
    assert ["closed classes" in note for note in stored.notes.values] == [True, False]
    assert not stored.error.values.any()


@pytest.mark.long
def test_sampled_fixation_counts_against_the_limits_and_the_estimate(sweep):
    local = "game=hawk_dove", "rule=imitate_neighbour", "graph=ring", "clock=constant", "seeds=1"
    said = sweep(*local, "agents=20000", "fixation=true", expect=2)
    assert "Sampling the fixation probability" in said and "limits.rings" in said
    assert "minutes of one core" in sweep(*local, "agents=1500", "fixation=true", "--dry-run")
