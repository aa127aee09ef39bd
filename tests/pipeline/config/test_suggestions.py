"""A game's suggested defaults on the command line."""

import pytest

from pipeline.config.request import Request

GAME = """
from typing import ClassVar
import popsweep

class Suggesting(popsweep.MatrixGame):
    suggested_defaults: ClassVar = {
        "agents": lambda game: 25 * len(game.A), "scale": 0.2, "temperature": 0.7
    }
"""
OWN = "_target_: suggesting.Suggesting\nA: [[0, 1], [1, 0]]\n"


def config_of(folder, yaml, *overrides):
    (folder / "game").mkdir()
    (folder / "game/mine.yaml").write_text(yaml)
    (folder / "suggesting.py").write_text(GAME)
    return Request(["game=mine", *overrides], [folder]).grid().cells[0].config


def test_a_class_suggests_defaults_to_every_rule(tmp_path):
    config = config_of(tmp_path, OWN, "kinds.odd.fraction=0.2", "kinds.odd.rule=logit")
    assert (config["agents"], config["rule"]["scale"]) == (50, 0.2)
    assert config["kinds"]["odd"]["rule"]["temperature"] == 0.7


def test_the_yaml_and_overrides_come_first(tmp_path):
    config = config_of(tmp_path, OWN + "suggested: {scale: 0.3}", "agents=3000")
    assert (config["agents"], config["rule"]["scale"]) == (3000, 0.3)


@pytest.mark.parametrize(
    ("more", "expected"),
    [("", (3000, 0.0025)), ("suggested: {inherit: true}", (3750, "auto"))],
    ids=["as released", "inherited"],
)
def test_a_yaml_chooses_whether_to_inherit_from_a_shipped_class(tmp_path, more, expected):
    config = config_of(tmp_path, f"_target_: sim.GridCity\nside: 5\n{more}")
    assert (config["agents"], config["rule"]["scale"]) == expected
