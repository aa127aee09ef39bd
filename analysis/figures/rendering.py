"""From figures to the bytes of PNG and PDF files."""

import io
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import NamedTuple

from analysis.figures.style import Drawing, panels, styled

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
    figure, png, pdf = drawing.figure, io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png", dpi=220, metadata={"Software": None})
    figure.set_layout_engine("none")  # Keeps the layout just found, and halves the work.
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    inches = figure.get_figwidth()
    return Picture(
        drawing.name, drawing.section, drawing.caption, inches, png.getvalue(), pdf.getvalue()
    )


def render_all(drawings: Iterable[Drawing], processes: int) -> Iterable[Picture]:
    """More than one process means forking, so the caller must know that to be safe."""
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
