"""Another process draws the same files, and nothing depends on it."""

import shutil

import pytest
import seaborn as sns

from analysis import stages
from analysis.figures.style import COLOURS
from analysis.store.derived import is_drawn
from pipeline import drawing_process


def drawn_files(folder):
    paths = [*folder.glob("figures/*"), *folder.glob("*.csv"), folder / "report.html"]
    return {path.name: path.read_bytes() for path in paths}


@pytest.mark.long
def test_it_draws_what_the_command_would(sweep, tmp_path, monkeypatch):
    sweep()
    monkeypatch.undo()
    ours = tmp_path / "outputs/sweep"
    theirs = shutil.copytree(ours, tmp_path / "other/sweep")
    stages.draw(ours)
    (theirs / "report.html").unlink()
    monkeypatch.delattr(stages, "draw")
    with drawing_process.standing_by():
        drawing_process.draw(theirs)
    assert "simplex.pdf" in drawn_files(ours)
    assert drawn_files(theirs) == drawn_files(ours)


@pytest.mark.long
def test_the_command_draws_by_itself_if_it_dies(sweep, tmp_path):
    sweep()
    (tmp_path / "outputs/sweep/report.html").unlink()
    with drawing_process.standing_by():
        drawing_process._running[0].kill()
        drawing_process.draw(tmp_path / "outputs/sweep")
    assert is_drawn(tmp_path / "outputs/sweep")


def test_a_brief_sweep_starts_no_worker(sweep, monkeypatch):
    monkeypatch.delattr("pipeline.jobs.launch._launcher")
    assert "2 runs computed" in sweep("hydra/launcher=joblib")


def test_the_palette_is_seaborns():
    assert sns.color_palette("colorblind").as_hex() == COLOURS


@pytest.mark.long
def test_figures_can_be_left_for_later(sweep, popsweep, tmp_path):
    folder = tmp_path / "outputs/sweep"
    sweep("clock.gamma=0.9")
    said = sweep("clock.gamma=0.9,0.95", "figures=false")
    assert "popsweep figures outputs/sweep" in said and "2 runs computed, 2 reused" in said
    assert len((folder / "summary.csv").read_text().splitlines()) == 3
    assert not (folder / "report.html").exists() and not is_drawn(folder)
    popsweep("figures", folder)
    assert is_drawn(folder) and "figures=false" not in (folder / "report.html").read_text()
    assert "popsweep figures" not in sweep("clock.gamma=0.9,0.95", "figures=false")
