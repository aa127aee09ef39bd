"""Names and ticks stay readable, and say nothing false."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm

import popsweep as ps
from analysis.figures.finite import invasions
from analysis.figures.rendering import render
from analysis.figures.style import Drawing, finished, literal, literals, panels, styled
from analysis.labels import Look, using


@pytest.mark.parametrize(
    ("name", "width", "lines", "expected"),
    [
        ("short", 10, 1, "short"),
        ("contributes_to_the_public_good", 16, 1, "contribu…ic_good"),
        ("10–11–12–13–14–15–16–17", 15, 1, "10–11–…15–16–17"),
        ("ring, clock.gamma=0.95, clock.tau=1.4", 18, 2, "ring,\nclock.….tau=1.4"),
    ],
    ids=range(4),
)
def test_a_long_name_keeps_both_its_ends(name, width, lines, expected):
    assert literal(name, width, lines) == expected


def test_a_cut_leaves_each_symbol_in_its_place():
    with using(Look({"a": r"$\alpha$", "b": r"$\beta$", "c": r"$\gamma$"})):
        cut = literal("a=1, some_long_option, b=2, another_long_option, c=3", 12, 1)
    assert re.fullmatch(r"\$\\alpha\$=1,.?….{,4}\$\\gamma\$=3", cut)


def test_names_that_differ_only_in_the_middle_are_numbered():
    routes = [f"1–2–3–4–{middle}–6–7–8–9" for middle in (5, 50)]
    assert literals(routes, 30) == routes
    assert [name[:3] for name in literals(routes, 12)] == ["1: ", "2: "]


@pytest.mark.parametrize("ends", [(40, 42), (30, 90), (0.003, 0.02), (2, 900)])
def test_a_short_logarithmic_axis_has_plain_numbers(ends):
    with styled():
        figure, ((ax,),) = panels(1, 1, 3, 3)
        ax.loglog(ends, ends)
        bar = figure.colorbar(ScalarMappable(LogNorm(*ends)), ax=ax)
        render(finished(Drawing("", figure, "")))
    for axis in (ax.xaxis, ax.yaxis, bar.ax.yaxis):
        low, high = axis.get_view_interval()
        texts = [label.get_text() for label in axis.get_ticklabels(which="both")]
        assert sum(low <= float(text) <= high for text in texts if text) >= 2


@pytest.mark.parametrize(
    ("factor", "shown"), [(1.0004, "1.0004"), (2.345, "2.35"), (1500, "1,500")]
)
def test_an_invader_is_never_said_to_invade_by_a_factor_of_one(factor, shown):
    pairs = {"mutant": ["a", "b"], "resident": ["b", "a"], "probability": [factor, 0.5]}
    table = pd.DataFrame(pairs).assign(cell=0, label="", neutral=1.0, error=0.0)
    (drawing,) = invasions(table)
    assert f"invades\n×{shown}" in [text.get_text() for text in drawing.figure.axes[0].texts]


@pytest.mark.long
def test_a_citys_panels_keep_their_width_and_their_names(popsweep_in_python):
    city = "game=grid_city", "game.side=4", "estimator=perfect", "clock=constant", "horizon=30"
    figure = ps.plot_composition(popsweep_in_python(*city, "clock.rate=0.01,0.03,0.1"))
    assert min(ax.get_position().width for ax in figure.axes) > 0.2
    for legend in filter(None, (ax.get_legend() for ax in figure.axes)):
        names = [text.get_text() for text in legend.get_texts()]
        assert len(set(names)) == len(names) and min(map(len, names)) > 2


@pytest.mark.long
def test_each_strategy_of_two_populations_has_one_colour_of_its_own():
    game = ps.BimatrixGame(A=[[0, 2], [1, 0]], B=[[0, 1], [2, 0]])
    run = ps.simulate(game=game, estimator=ps.Perfect(), agents=100, horizon=20)
    first, second, payoffs = (
        [line.get_color() for line in ax.get_legend().get_lines()]
        for ax in ps.plot_composition(run).axes
    )
    assert first + second == payoffs and len(np.unique(payoffs)) == 4
