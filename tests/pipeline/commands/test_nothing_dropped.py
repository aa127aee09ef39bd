"""What a sweep is given reaches its runs unchanged, and what they note reaches the user."""

from pathlib import Path

import yaml

import sim
from analysis import open_sweep

INFORMED = "estimator=perfect", "clock=constant"
RESCALED = "Switching probabilities summed above 1 and were rescaled"


def game_with(names):
    return sim.MatrixGame(A=[[0, 0], [1, 1]], x0=[1, 0], strategy_names=names)


def test_an_experiments_rule_keys_are_for_the_models_rule(popsweep):
    Path("mine.yaml").write_text(
        "defaults: [override /game: owner_intruder]\nrule: {mutation: 0.2, scale: 0.001}\n"
    )
    own = "kinds.z.fraction=0.3", "kinds.z.rule=logit", "rules.2=smith"
    config = yaml.safe_load(popsweep("sweep", "experiment=mine.yaml", *own, "--cfg", "job"))
    alone = yaml.safe_load(popsweep("sweep", "game=owner_intruder", *own, "--cfg", "job"))
    assert (config["rule"]["mutation"], config["rule"]["scale"]) == (0.2, 0.001)
    assert (config["kinds"], config["rules"]) == (alone["kinds"], alone["rules"])
    assert config["rules"]["2"] == {"_target_": "sim.Smith", "mutation": 0, "scale": "auto"}


def test_agent_kind_indexes_kind_in_a_mixed_grid(sweep, popsweep):
    cases = "cases={a:['kinds.slow.fraction=0.25'],b:['kinds.fast.fraction=0.5']}"
    sweep(cases, "snapshots=2")
    stored = open_sweep("outputs/sweep")
    names = stored.kind.values[stored.agent_kind.values[:, 0]]
    assert [(names[0] == "slow").mean(), (names[1] == "fast").mean()] == [0.25, 0.5]
    assert "4 of 4 runs reproduced bit for bit" in popsweep("verify", "outputs/sweep")
