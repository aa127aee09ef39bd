import csv
import io
import re
import shutil
import zlib
from pathlib import Path

import matplotlib.image
import pytest
from fontTools.subset import Options
from fontTools.ttLib import TTFont

from analysis.figures.rendering import render
from analysis.figures.style import Drawing, finished, panels, styled
from analysis.sections import drawings
from analysis.stages import analyze, draw_all

NAMES = ["<script>alert(1)</script>", "=1+2", r"$\broken{ costs $5", "_Zoë & co"]


@pytest.fixture
def drawn(sweep, monkeypatch):
    monkeypatch.setattr("analysis.stages.draw_all", draw_all)

    def run(*overrides):
        sweep(*overrides, "name=drawn")
        files = list(Path("outputs/drawn/figures").iterdir())
        assert sorted(f.stem for f in files if f.suffix == ".pdf") == sorted(
            {f.stem for f in files}
        )
        for file in files:
            if file.suffix == ".png":
                assert matplotlib.image.imread(file)[..., :3].std() > 0.05, f"{file} is blank"
        return {file.stem for file in files}

    return run


@pytest.mark.long
def test_figures_follow_the_keys_that_vary_and_stale_ones_go(drawn):
    always = {"trajectories", "composition", "simplex"}
    grid = ["clock=constant,adaptive", "clock.gamma=0.5,0.9", "estimator=perfect,gossip"]
    assert drawn(*grid) == always | {"ranking", "effects", "heat_maps", "metrics_by_clock_gamma"}
    assert drawn("game=matrix", "game.A=[[0,100],[100,0]]", "seeds=1") == always ^ {
        "simplex",
        "phase_portraits",
    }


@pytest.mark.long
def test_redrawing_a_copied_folder_gives_identical_files(drawn, popsweep):
    assert drawn("experiment=paper") >= {"fig1_constant_rates", "fig2_schedules"}
    Path("elsewhere").mkdir()
    shutil.copytree("outputs/drawn/results.zarr", "elsewhere/results.zarr")
    popsweep("figures", "elsewhere")
    for file in [*Path("elsewhere").glob("*.[ch]*"), *Path("elsewhere").glob("figures/*")]:
        original = Path("outputs/drawn") / file.relative_to("elsewhere")
        assert file.read_bytes() == original.read_bytes(), file
    pdf = Path("elsewhere/figures/fig1_constant_rates.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


@pytest.mark.long
def test_a_stored_sweep_is_redrawn_only_when_something_is_missing(drawn):
    drawn()
    figure = Path("outputs/drawn/figures/simplex.png")
    first = figure.stat().st_mtime_ns
    drawn()
    assert figure.stat().st_mtime_ns == first
    figure.unlink()
    assert "simplex" in drawn()


@pytest.mark.long
def test_names_stay_text(drawn, tmp_path):
    cases = "".join(f"  '{name}': [clock.tau={n + 1}]\n" for n, name in enumerate(NAMES))
    (tmp_path / "odd.yaml").write_text(f"cases:\n{cases}")
    assert "heat_maps" in drawn("experiment=odd.yaml", "clock.gamma=0.5,0.9")
    page = Path("outputs/drawn/report.html").read_text()
    assert "<script>alert" not in page
    assert "&lt;script&gt;alert(1)" in page
    with Path("outputs/drawn/summary.csv").open(encoding="utf-8-sig") as file:
        written = [row["case"] for row in csv.DictReader(file)][::2]
    assert written == [NAMES[0], "'=1+2", *NAMES[2:]]


@pytest.mark.long
def test_the_figures_of_rates_bisection_and_search(drawn, popsweep):
    assert "theorem1" in drawn("experiment=rates", "clock.rate=0.1,1", "estimator=consensus")
    scan = ["clock=constant", "clock.rate=0.01,1", "leaders.fraction=0.05,0.1,0.2", "bisect=1"]
    assert "critical_rate" in drawn(*scan, "agents=1500", "horizon=6000", "seeds=1")
    popsweep("tune", "agents=120", "horizon=50", "tune.trials=4", "seeds=1", "tune.holdout_seeds=2")
    assert {"search.pdf", "trade_off.pdf"} < {
        f.name for f in Path("outputs/tune/figures").iterdir()
    }


@pytest.mark.long
def test_marks_are_explained_in_the_figure(sweep):
    sweep("clock=constant,adaptive", "estimator=perfect,gossip")
    made = {one.name: finished(one).figure for one in drawings(analyze(Path("outputs/sweep")))}
    assert any("*" in text.get_text() for text in made["heat_maps"].axes[0].texts)
    assert "* Some runs never settle" in made["heat_maps"].get_supxlabel()
    assert "Hollow markers" in made["ranking"].get_supxlabel()
    assert "middle 90% of 2 seeds" in made["trajectories"].get_supxlabel()


@pytest.mark.long
def test_a_sampled_sweep_without_trajectories_is_drawn(shell, tmp_path):
    given = "game=hawk_dove clock=constant agents=99 horizon=20 seeds=2 estimator=perfect,gossip"
    ranges = "clock.rate=tag(log,interval(0.1,1))", "rule.scale=interval(0.01,0.2)"
    shell("sweep", *given.split(), *ranges, "samples=4", "sensitivity=true", "trajectories=false")
    drawn = {file.stem for file in tmp_path.glob("outputs/sweep/figures/*.png")}
    assert drawn == {
        "sensitivity",
        "effects",
        "ranking",
        "scatter",
        "settling_map",
        "phase_portraits",
    }
    assert "where" in (tmp_path / "outputs/sweep/sensitivity.csv").read_text().split()[0]


def test_a_pdf_embeds_glyphs_without_typesetting_tables():
    usual = Options().drop_tables
    with styled():
        figure, grid = panels(1, 1, 2, 2)
        grid[0, 0].set_title("AV office")
        pdf = render(Drawing("", figure, "")).pdf
    streams = [zlib.decompress(one) for one in re.findall(rb"stream\n(x.*?)\nendstream", pdf, re.S)]
    fonts = [TTFont(io.BytesIO(one)) for one in streams if one.startswith(b"\0\1\0\0")]
    assert fonts and all("glyf" in font and "GPOS" not in font for font in fonts)
    assert Options().drop_tables == usual
