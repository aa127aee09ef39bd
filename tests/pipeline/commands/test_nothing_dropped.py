"""What a sweep is given reaches its runs unchanged, and what they note reaches the user."""

from pathlib import Path

import yaml

import sim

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
