"""A user's figures and tables are written beside ours, in our style, and lead the report."""

import io
from pathlib import Path

import matplotlib.image
import pandas as pd
import pytest
import seaborn as sns
from matplotlib import pyplot
from matplotlib.text import Text

from analysis import mean_over_seeds, open_sweep
from analysis.figures.own import draw_own
from analysis.labels import Look, using
from analysis.tables.own import flattened
from tests.helpers import FORMAT_1

FOLDER = Path("outputs/sweep")
WORDS = r"<script>alert(1)</script> 100% & $x_1$ \input{secret}"
BOTH = f'''
    @popsweep.figure
    def figure3(sweep):
        r"""{WORDS}"""
        return popsweep.mean_over_seeds(sweep.ise).plot.bar(x="estimator", y="mean")

    @popsweep.table
    def table1(sweep):
        r"""{WORDS}"""
        return popsweep.mean_over_seeds(sweep.ise)[["estimator", "mean"]].assign(note="=1+2")

    @popsweep.metric
    def worded(run):
        r"""{WORDS}"""
        return 1
    '''


def test_they_are_written_beside_ours_and_their_words_stay_text(sweep, write):
    sweep(write(BOTH), "estimator=perfect,delayed", "labels.delayed=Late", "column_width=3")
    assert matplotlib.image.imread(FOLDER / "figures/figure3.png").shape[1] == 3 * 220
    assert (FOLDER / "figures/figure3.pdf").read_bytes().startswith(b"%PDF")
    table = pd.read_csv(FOLDER / "table1.csv")
    assert table["mean"].tolist() == pytest.approx(open_sweep(FOLDER).ise.mean("seed").values)
    assert table.note.tolist() == ["'=1+2"] * 2

    latex = (FOLDER / "table1.tex").read_text()
    assert r"100\% \& \$x\_1\$ \textbackslash{}input\{secret\}}" in latex
    assert f"Late & ${table['mean'][1]:.4g}$ & =1+2" in latex
    page = (FOLDER / "report.html").read_text()
    assert "<script>alert" not in page
    assert page.count("&lt;script&gt;alert(1)&lt;/script&gt; 100% &amp; $x_1$") >= 3
    assert page.index("figure3.pdf") < page.index("table1.csv") < page.index('<h2 id="ranking"')


def test_analyze_writes_the_tables_alone(sweep, popsweep, write):
    said = sweep(write(BOTH), "estimator=perfect,delayed", "figures=false")
    assert (FOLDER / "table1.tex").exists()
    assert not (FOLDER / "figures").exists()
    popsweep(*said.split("the report: popsweep ")[1].splitlines()[0].split())
    assert (FOLDER / "figures/figure3.png").exists()


def costs():
    return open_sweep(FORMAT_1).cost.to_dataframe()


def plain_figure():
    figure, ax = pyplot.subplots()
    ax.bar(["consensus", "other"], [1, 2])
    ax.set(ylabel="cost", title=r"$\sqrt{x}$")
    return figure


def wide_figure():
    figure = plain_figure()
    figure.set_size_inches(9, 2)
    return figure


DRAWINGS = {
    "figure": (plain_figure, 3),
    "own size": (wide_figure, 9),
    "axes": (lambda: sns.stripplot(costs(), x="estimator", y="cost"), 3),
    "grid": (lambda: sns.relplot(costs(), x="clock.gamma", y="cost", hue="estimator"), 3),
    "wide grid": (
        lambda: sns.relplot(costs(), x="seed", y="cost", col="estimator"),
        3 * 7.16 / 3.5,
    ),
    "xarray": (lambda: open_sweep(FORMAT_1).cost.cells.unstack()[:, 0, 0].plot.line(), 3),
}


@pytest.mark.parametrize("kind", DRAWINGS)
@pytest.mark.thinned(2)
def test_a_figure_gets_our_style_the_labels_and_the_column_width(kind, monkeypatch):
    make, inches = DRAWINGS[kind]
    figures = []

    def noting_its_figure():
        made = make()
        figures.append(pyplot.gcf())
        return made

    users_own = pyplot.figure()
    monkeypatch.setitem(pyplot.rcParams, "font.size", 30)
    with using(Look({"cost": "Cost in $ or $", "consensus": r"$\lambda$"}, 3)):
        picture = draw_own("mine", "", noting_its_figure)
    assert picture.inches == pytest.approx(inches)
    assert matplotlib.image.imread(io.BytesIO(picture.png))[..., :3].std() > 0.03
    texts = [one.get_text() for one in figures[0].findobj(Text)]
    assert any(r"$\lambda$" in text for text in texts)
    assert not any("consensus" in text for text in texts)
    if kind != "xarray":  # That one writes the long name.
        assert r"Cost in \$ or \$" in texts
    if "figure" in kind:
        assert r"$\sqrt{x}$" in texts
    assert figures[0].axes[0].yaxis.label.get_fontsize() == 8
    assert pyplot.get_fignums() == [users_own.number]
    assert not users_own.axes


def test_a_tables_index_is_kept_where_it_means_something():
    means = mean_over_seeds(open_sweep(FORMAT_1).cost)
    assert flattened(means.sort_values("mean")).columns.tolist() == means.columns.tolist()
    pivot = means.pivot_table(["mean"], "estimator", "clock.gamma")
    assert flattened(pivot).columns.tolist() == ["estimator", "mean 0.8", "mean 0.9"]
    assert flattened(costs()).columns[:2].tolist() == ["cell", "seed"]
