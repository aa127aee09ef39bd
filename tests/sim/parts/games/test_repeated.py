from itertools import product

import numpy as np
import pytest

import sim
from analysis import open_sweep
from analysis.sections import drawings, tabulate


def test_a_payoff_is_the_long_run_mean_of_the_chain_of_rounds():
    chances, error = np.random.default_rng(0).random((3, 4)), 0.05
    game = sim.RepeatedGame(strategies=chances.tolist(), error=error)
    played = chances * (1 - error) + (1 - chances) * error
    for one, other in product(range(3), repeat=2):
        p, q = played[one], played[other][[0, 2, 1, 3]]
        steps = np.c_[p * q, p * (1 - q), (1 - p) * q, (1 - p) * (1 - q)]
        plain = np.linalg.matrix_power(steps, 500)[0] @ [2, -1, 3, 0]
        assert game.pairwise[one, other] == pytest.approx(plain)


def test_names_moves_and_chances_are_the_same_strategy():
    game = sim.RepeatedGame(strategies=["Win-stay lose-shift", "CDDC", [1, 0, 0, 1], "ALLD"])
    assert (game.pairwise[:3] == game.pairwise[0]).all()
    assert sim.RepeatedGame().strategies == 16


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"strategies": ["TFT", "grimm"]}, "Did you mean grim"),
        ({"strategies": ["TFT", [1, 0, 2, 0]]}, "game.strategies="),
        ({"strategy": ["TFT"]}, "Did you mean strategies"),
        ({"error": 0}, "depends on the first moves"),
        ({"A": np.eye(3)}, "the game of one round"),
    ],
)
def test_mistakes_are_named(given, message):
    with pytest.raises(sim.ModelError, match=message):
        sim.RepeatedGame(**given)


@pytest.mark.long
def test_a_sweep_stores_tabulates_and_draws_the_rare_mutation_law(popsweep, tmp_path):
    keys = "game=repeated", "game.strategies=[ALLD,TFT,WSLS],[ALLD,ALLC]", "rule=fermi", "seeds=1"
    rest = "estimator=perfect", "clock=constant", "agents=20", "horizon=2", "rare_mutation=true"
    popsweep("sweep", "name=rare", *keys, *rest, "rule.temperature=1")
    folder = tmp_path / "outputs" / "rare"
    game = sim.RepeatedGame(strategies=["ALLD", "TFT", "WSLS"])
    law = sim.rare_mutation_law(game=game, rule=sim.Fermi(temperature=1), agents=20).probability
    assert open_sweep(folder).rare_mutation_probability.values[0] == pytest.approx(law.values)
    assert len((folder / "rare_mutation.csv").read_text().splitlines()) == 1 + 3 + 2
    drawn = next(one for one in drawings(tabulate(open_sweep(folder))) if "rare" in one.name)
    texts = [text.get_text() for text in drawn.figure.axes[0].texts]
    assert f"TFT\n{100 * law.values[1]:.3g}%" in texts
    assert "When mutants are rare" in (folder / "report.html").read_text()
