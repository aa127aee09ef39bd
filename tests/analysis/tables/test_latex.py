"""summary.tex compiles under pdfLaTeX and fits its column, or comes with a warning."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from analysis.labels import Look, using
from analysis.tables.latex import summary_as_latex
from analysis.tables.latex_text import as_text, warning_on

LABELS = [
    "consensus, watts_strogatz, estimator.link_failure=0.3, clock.rate=0.01",
    "x₀ ≤ −1 & 5% [a] λ → Zoë's",
    "W" * 40,
    "[short]",
]


def typeset(source, folder, width):
    """Return pdfLaTeX's log, with a column of this many points."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not on the PATH")
    (folder / "table.tex").write_text(source)
    (folder / "paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\textwidth={width}pt\begin{{document}}"
        r"\begin{table}\centering\input{table}\end{table}\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    return done.stdout


def summary(scales):
    table = pd.DataFrame({"label": LABELS, "rank": range(4), "settled": 128, "runs": 128})
    for name, scale in scales.items():
        mean = scale * np.array([1.2345, -6.789, 3.1415, np.nan])
        table = table.assign(**{f"{name}_mean": mean, f"{name}_low": mean - scale / 7})
        table[f"{name}_high"] = mean + scale / 7
    return table


@pytest.mark.long
@pytest.mark.parametrize(("inches", "points"), [(None, 252), (None, 229), (2.5, 180), (7, 505)])
def test_the_ranking_fits_the_column(tmp_path, inches, points):
    scales = {"cost": 1, "peak": 100, "settling_time": 1e4, "integrated_squared_error": 1e-7}
    with using(Look({"peak": r"Highest $\lambda_c$ ≤ x₀"}, inches)):
        source = summary_as_latex(summary(scales), list(scales))
    assert not warning_on("summary.tex", source)
    assert not re.findall(r"(?:Over|Under)full \\hbox.*", typeset(source, tmp_path, points))


def test_the_usual_metrics_fit_one_table():
    scales = {"cost": 1, "peak": 100, "settling_time": 1000}
    table = summary(scales).iloc[[0, 2]]
    assert summary_as_latex(table, list(scales)).count(r"\toprule") == 1


@pytest.mark.long
def test_every_letter_that_gets_no_warning_compiles(tmp_path):
    escapes = (as_text(chr(code)) for code in range(0x20, 0x3000))
    quiet = [text for text in escapes if not warning_on("", text)]
    assert len(quiet) > 300
    typeset("\n".join(quiet), tmp_path, 300)


@pytest.mark.long
def test_a_letter_that_pdflatex_lacks_gets_a_warning(sweep, popsweep):
    assert "pdfLaTeX" not in sweep("labels.cost='x₀ ≤ −1'")
    assert "summary.tex has 费 用, which pdfLaTeX may not" in sweep("labels.cost='费用'")
    assert "pdfLaTeX" in Path("outputs/sweep/report.html").read_text()
    assert "summary.tex has ☃" in popsweep("analyze", "outputs", "labels.cost=☃")
