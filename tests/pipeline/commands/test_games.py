"""Any game, from the command line to the tables."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from analysis import open_sweep
from analysis.tables.literature import compare_with_literature

GALLERY = "hawk_dove,stag_hunt,zeeman,bimatrix,owner_intruder,tolls,shared_tasks"


@pytest.mark.long
def test_games_of_every_shape_share_a_store(sweep, popsweep):
    sweep("game=tolls,owner_intruder,trash_collection", "mean_field=true")
    stored = open_sweep("outputs/sweep")
    start = stored.isel(seed=0, time=0)
    assert start.q.count("task").values.tolist() == [2, 4, 3]
    assert start.p.count("strategy").values.tolist() == [5, 4, 3]
    assert stored.population[1].values.tolist() == [1, 1, 2, 2, 0]
    assert stored.yardstick.values.tolist() == ["Nash gap", "Nash gap", "largest backlog"]
    assert stored.cells.unstack().cost.dims == ("game", "seed")
    states = pd.read_csv("outputs/sweep/states.csv").query("cell == 1 and variable == 'x'")
    assert states.population.tolist() == ["owners", "owners", "intruders", "intruders"]
    assert states.name.tolist() == ["fight", "yield"] * 2
    np.testing.assert_allclose(states.tail_mean, stored.x_tail[1, :, :4].mean("seed"))
    assert "6 of 6 runs reproduced" in popsweep("verify", "outputs/sweep", "--sample=6")


@pytest.mark.long
def test_a_population_has_a_rule_of_its_own(sweep):
    sweep("game=owner_intruder", "rules.intruders=smith,logit", "rules.intruders.temperature=7")
    stored = open_sweep("outputs/sweep")
    assert stored["rules.intruders"].values.tolist() == ["smith", "logit"]
    smith, logit = (json.loads(text)["rules"]["intruders"] for text in stored.config.values)
    assert (smith["scale"], logit["temperature"]) == ("auto", 7)
    for override, message in [
        ("rules.3=logit", "no such population"),
        ("rules.2=logti", "Did you mean logit?"),
        ("clock.relative_rates=[1]", "each population, and the game has 2"),
    ]:
        assert message in sweep("game=owner_intruder", override, expect=2)


@pytest.mark.long
def test_a_matrix_from_a_file_is_stored_with_the_sweep(sweep, popsweep):
    Path("a.csv").write_text(",up,down\nup,0,100\ndown,100,0\n")
    Path("b.txt").write_text("0 200\n100 0\n")
    sweep("game=matrix", "game.A=a.csv,b.txt")
    stored = open_sweep("outputs/sweep").load()
    assert stored["game.A"].values.tolist() == ["a.csv", "b.txt"]
    assert stored.strategy_name[0].values.tolist() == ["up", "down"]
    Path("a.csv").unlink()
    Path("b.txt").write_text("0 300\n100 0\n")
    assert "4 of 4 runs reproduced" in popsweep("verify", "outputs/sweep")
    assert "2 runs computed" in sweep("game=matrix", "game.A=b.txt")


@pytest.mark.long
def test_the_documented_game_from_sweep_to_search(shell, tmp_path, repository):
    shutil.copytree(repository / "docs/example", tmp_path / "example")
    game = ["--config-dir", "example", "game=fishery", "seeds=2", "horizon=5000"]
    shell("sweep", *game, "game.wage=0.2,0.4,0.6", "mean_field=true")
    stored = open_sweep(tmp_path / "outputs/sweep")
    np.testing.assert_allclose(stored.q_tail.mean("seed")[:, 0], [0.2, 0.4, 0.6], atol=0.01)
    assert stored.settling_time.notnull().all()
    assert "stay ashore" in (tmp_path / "outputs/sweep/report.html").read_text()
    assert "5 of 5 runs reproduced" in shell("verify", "outputs/sweep")
    assert "Winner" in shell("tune", *game, "horizon=300", "tune.trials=3", "tune.holdout_seeds=2")


@pytest.mark.long
def test_the_gallery_settles_with_no_further_keys(popsweep):
    text = popsweep("sweep", f"game={GALLERY}", "seeds=2", "hydra/launcher=basic")
    assert text.count("Note") == text.count("Note: The phase portrait leaves out") == 1
    stored = open_sweep("outputs/sweep")
    assert stored.settling_time.notnull().all()
    assert (stored.rescaled == 0).all()


@pytest.mark.long
def test_the_published_values(popsweep):
    text = popsweep("sweep", "experiment=literature", "seeds=4", "hydra/launcher=basic")
    assert "Published values: 63 of 63 agree" in text
    assert "Theorem 5.3" in Path("outputs/literature/report.html").read_text()
    stored = open_sweep("outputs/literature").load()
    stored["x"] = stored.x.isel(strategy=[1, 0, *range(2, 16)]).assign_coords(
        strategy=stored.strategy
    )
    assert (compare_with_literature(stored).verdict == "DIFFERS").sum() > 12
