"""The user's own names, in figures, pages and LaTeX."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from analysis import open_sweep, plot_ranking
from analysis.figures.style import COLUMN, literal, panels
from analysis.labels import Look, in_plain, labelled, plain_number, using
from analysis.tables.latex_text import escaped
from pipeline.commands.redraw import read_keys

LABELS = {"clock.gamma": r"$\gamma_0$", "settling_time": "T in $", "gossip": r"$\input{x}$ 5% [a]_"}


def test_a_symbol_is_set_and_all_else_stays_text():
    cell = "gossip, clock.gamma=0.9"
    with using(Look(LABELS, column_width=3)):
        assert labelled(cell) == r"$\input{x}$ 5% [a]_, γ_0=0.9"
        assert literal(cell, 99) == r"\$\input{x}\$ 5% [a]_, $\gamma_0$=0.9"
        assert escaped(cell) == r"\$\textbackslash{}input\{x\}\$ 5\% {[}a]\_, $\gamma_0$=0.9"
        assert in_plain("settling_time") == "T in $"
        assert panels(1, 1, COLUMN, 1)[0].get_figwidth() == pytest.approx(3)
    assert labelled(cell) == cell and escaped("λ\n$x$") == r"$\lambda$ \$x\$"
    assert escaped("x₁ ≥ 2") == r"x$_1$ $\ge$ 2"


@pytest.mark.long
def test_figures_take_labels_without_simulating(sweep, popsweep):
    sweep("clock.gamma=0.5,0.9", "labels.clock.gamma=γ", "labels.clock=Timer")
    stored = open_sweep("outputs/sweep")
    assert plot_ranking(stored).axes[0].get_yticklabels()[0].get_text().startswith("γ=")
    Path("names.yaml").write_text("peak: Worst\n")
    popsweep("figures", "outputs", "labels=names.yaml", "labels.cost=Mean excess, in kg")
    table = re.sub(r"\\ragged\w+ ", "", Path("outputs/sweep/summary.tex").read_text())
    assert "cell & Mean excess, in kg & Worst & settling time & settled" in table
    best = pd.read_csv("outputs/sweep/summary.csv").sort_values("rank").iloc[0]
    row = rf"$\gamma$={best['clock.gamma']} & ${best.cost_mean:.4g}$\linebreak "
    row += f"${{[{best.cost_low:.4g},"
    assert f"\\midrule\n{row}" in table
    found = json.loads(Path("outputs/sweep/answer.json").read_text())
    assert "varies γ (0.5, 0.9): 2 cells, each on 2 seeds" in found["set_up"][1]
    assert "Mean excess, in kg" in found["answer"][0]
    assert "column_width=1: should" in popsweep("figures", "outputs", "column_width=1", expect=2)
    assert "Did you mean labels" in popsweep("figures", "outputs", "label.cost=x", expect=2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r'clock.gamma: "decay $\tau$"', r"labels.clock.gamma .* of \\t .*single quotes"),
        (r'cost: "$\nu$"', r"labels.cost .* of \\n .*single quotes"),
        (r'cost: "$\Lambda$"', r"labels.cost .* of \\L .*single quotes"),
        (r'cost: "$\lambda$"', "line 1: .*Single quotes"),
        ("perfect: No", "labels.perfect must be a text, and YAML has read it as false"),
        ("clock: {gamma: }", "labels.clock.gamma must be a text"),
    ],
    ids=range(6),
)
def test_a_label_that_yaml_has_changed_is_refused(tmp_path, text, message):
    (tmp_path / "names.yaml").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_keys([f"labels={tmp_path / 'names.yaml'}"])


def test_a_label_may_have_two_lines_and_a_backslash(tmp_path):
    (tmp_path / "names.yaml").write_text("cost: \"Mean\\nbacklog\"\npeak: '$\\tau$'")
    labels = read_keys([f"labels={tmp_path / 'names.yaml'}"]).labels
    assert labels == {"cost": "Mean\nbacklog", "peak": r"$\tau$"}


def test_a_label_for_a_name_that_does_not_exist_gets_a_note(sweep, popsweep):
    real = (
        "labels.cost=a labels.settling_time=b labels.gossip=c labels.graph.degree=d labels.slow=e"
    )
    said = sweep("cases.slow=['clock.gamma=0.5']", "figures=false", "labels.csot=x", *real.split())
    assert said.count("names no key") == 1
    assert "labels.csot names no key, option, case or metric. Did you mean cost?" in said
    assert "labels.clock.gama names no key" in popsweep("analyze", "outputs", "labels.clock.gama=x")


def test_a_sweep_starts_without_the_libraries_that_open_a_store():
    code = "import sys, pipeline.commands.sweep; print({'xarray', 'zarr'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_large_number_is_written_out():
    numbers = 1.23456, 1_158_765.4, 2e-7, 3e12
    assert list(map(plain_number, numbers)) == ["1.235", "1,158,800", "2e-07", "3e+12"]
