"""Turn figures into the bytes of PNG and PDF files."""

import io
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from typing import Any, NamedTuple

from matplotlib.backends.backend_agg import FigureCanvasAgg

from analysis.figures.style import Drawing, panels, styled

_DOTS_PER_INCH = 220
_TYPESETTING_TABLES = ["GDEF", "GPOS", "GSUB", "MATH", "kern"]
_inherited: list[Drawing] = []


class Picture(NamedTuple):
    """A drawing as the bytes of its files."""

    name: str
    section: str
    caption: str
    inches: float
    png: bytes
    pdf: bytes


def render(drawing: Drawing) -> Picture:
    """Lay the figure out once, and save it in both formats."""
    figure = drawing.figure
    png = io.BytesIO()
    pdf = io.BytesIO()
    figure.set_dpi(_DOTS_PER_INCH)
    engine = figure.get_layout_engine()
    if engine:
        FigureCanvasAgg(figure)  # It measures the text.
        engine.execute(figure)
        figure.set_layout_engine(None)  # With any engine, each `savefig` draws twice.
    figure.savefig(png, format="png", metadata={"Software": None}, dpi=_DOTS_PER_INCH)
    with _embedding_only_glyphs():
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    inches = figure.get_figwidth()
    return Picture(
        drawing.name, drawing.section, drawing.caption, inches, png.getvalue(), pdf.getvalue()
    )


@contextmanager
def _embedding_only_glyphs() -> Iterator[None]:
    """Keep a font's typesetting tables out of a PDF, which never reads them.

    Cutting them down to the figure's letters would take a quarter of the time. Matplotlib has no
    setting for this, so meanwhile it is given options that drop those tables.
    """
    from fontTools import subset

    usual = subset.Options

    def options(**given: Any) -> Any:
        made = usual(**given)
        made.drop_tables = [*made.drop_tables, *_TYPESETTING_TABLES]
        return made

    subset.Options = options
    try:
        yield
    finally:
        subset.Options = usual


def render_all(drawings: Iterable[Drawing], processes: int) -> Iterable[Picture]:
    """Render the figures.

    More than one process means forking, so the caller must know that to be safe.
    """
    if processes == 1:
        return map(render, drawings)
    _inherited[:] = drawings
    if not _inherited:
        return []
    with ProcessPoolExecutor(min(processes, len(_inherited)), get_context("fork")) as pool:
        return list(pool.map(_render_inherited, range(len(_inherited))))


def _render_inherited(place: int) -> Picture:
    return render(_inherited[place])


def rehearse() -> None:
    """Load the fonts and the backends, which the first real figure would wait for."""
    with styled():
        figure, grid = panels(1, 1, 1, 1)
        grid[0, 0].set(xticks=[0], yticks=[])
        render(Drawing("", figure, ""))
