import shutil
from pathlib import Path

import pytest
import xarray as xr

from analysis import open_sweep


@pytest.fixture
def hand_over(tmp_path, monkeypatch):
    """Work in a folder of the author's. Calling this leaves a referee with one sweep's folder."""
    (tmp_path / "author").mkdir()

    def move(name="sweep"):
        (tmp_path / "referee").mkdir()
        shutil.move(tmp_path / "author/outputs" / name, tmp_path / "referee")
        monkeypatch.chdir(tmp_path / "referee")
        for other in set(tmp_path.iterdir()) - {tmp_path / "referee"}:
            shutil.rmtree(other)
        return Path(name)

    return move


@pytest.fixture
def author(popsweep, hand_over, tmp_path, monkeypatch):
    """Return a function that writes the author's files."""
    monkeypatch.chdir(tmp_path / "author")

    def write(files):
        for name, text in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text)

    return write


@pytest.fixture
def made_again(popsweep):
    """Run a folder's recipe from nothing, and check that it gives the same arrays."""

    def run(folder, but=(), command=popsweep):
        experiment = f"experiment={folder}/recipe/experiment.yaml"
        said = command("sweep", experiment, "output=again", "hydra/launcher=basic")
        assert " 0 reused, 0 failed" in said
        first, second = (
            open_sweep(one).drop_vars(["overrides", "command", "config", *but])
            for one in (folder, Path("again", folder))
        )
        xr.testing.assert_equal(first, second)
        return said

    return run
