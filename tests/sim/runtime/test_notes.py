"""Notes go through the logger `popsweep`."""

import logging
import subprocess
import sys

import pytest

import sim
from sim.runtime.notes import forget_what_was_said, say_once
from tests.helpers import PATIENCE

SWAMPED = {"game": sim.MatrixGame(A=[[1, 0], [0, 1]]), "rule": sim.Logit(), "horizon": 1}


@pytest.fixture(autouse=True)
def afresh():
    forget_what_was_said()


def test_a_note_is_printed_once_and_can_be_caught(capsys, caplog):
    for _ in range(2):
        run = sim.simulate(**SWAMPED, estimator=sim.Perfect())
    assert capsys.readouterr().err.count(f"Note: {run.notes}\n") == 1
    assert caplog.record_tuples.count(("popsweep", logging.WARNING, f"Note: {run.notes}")) == 1


def test_a_note_can_be_silenced_and_is_not_lost_by_that(capsys, caplog):
    with caplog.at_level(logging.ERROR, "popsweep"):
        say_once("Note: 100% sure")
    assert not capsys.readouterr().err
    say_once("Note: 100% sure")
    assert capsys.readouterr().err == "Note: 100% sure\n"


@pytest.mark.long
@pytest.mark.parametrize(
    ("set_up", "opening"),
    [
        ("", "Note: "),
        ("logging.basicConfig()", "WARNING:popsweep:Note: "),
        ("logging.getLogger('popsweep').setLevel(logging.ERROR)", None),
    ],
    ids=["by default", "with the user's handler", "silenced"],
)
def test_a_sweeps_notes_follow_the_users_logging(tmp_path, set_up, opening):
    program = (
        f"import logging, popsweep\n{set_up}\n"
        "popsweep.sweep('game=hawk_dove', 'rule.scale=5', 'horizon=20', 'figures=false')\n"
    )
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE)
    lines = [line for line in done.stderr.splitlines() if "were rescaled," in line]
    assert done.returncode == 0
    assert [line.partition("Switching")[0] for line in lines] == ([opening] if opening else [])
