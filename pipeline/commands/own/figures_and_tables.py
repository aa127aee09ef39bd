"""Call an author's figure or table on a sweep, and write its files beside ours."""

import hashlib

import xarray as xr

from analysis.errors import WrongResult
from analysis.figures.own import draw_own
from analysis.store.atomic import replacing
from analysis.store.own_results import OwnResult
from analysis.tables.latex import table_as_latex
from analysis.tables.latex_text import warning_on
from analysis.tables.own import first_rows, flattened
from analysis.tables.spreadsheet import as_csv
from pipeline.commands.own.folder import OwnFolder
from pipeline.config.own_function import FAILURES, OwnFunction
from sim.runtime.notes import say


def write_figure_or_table(folder: OwnFolder, function: OwnFunction) -> None:
    """Write the function's files, or report why it gave none and leave its earlier ones."""
    # Each function may change its copy. The series stay on the disk until it reads them.
    sweep = folder.sweep.copy(deep=True)
    result = folder.result_of(function, metrics_seen=folder.own.metric_digests())
    make = _figure if function.role == "figure" else _table
    try:
        contents = make(function, sweep, result)
    except FAILURES as error:
        is_wrong = isinstance(error, WrongResult)
        failure = function.failure(str(error)) if is_wrong else function.failure_from(error)
        kept = " Its earlier files are kept." if folder.own.find(result.role, result.name) else ""
        folder.report(function, function.blame(failure) + kept)
        return
    for name, content in zip(result.files, contents, strict=True):
        (folder.path / name).parent.mkdir(exist_ok=True)
        with replacing(folder.path / name) as file:
            file.write(content)
    folder.own.put(result)


def _figure(function: OwnFunction, sweep: xr.Dataset, result: OwnResult) -> list[bytes]:
    """Complete the figure's result, and return the contents of its files."""
    picture = draw_own(result.name, result.about, lambda: function.function(sweep))
    result.inches = picture.inches
    result.picture = hashlib.sha256(picture.png).hexdigest()[:20]
    return [picture.pdf, picture.png]


def _table(function: OwnFunction, sweep: xr.Dataset, result: OwnResult) -> list[bytes]:
    """Complete the table's result, and return the contents of its files."""
    table = flattened(function.function(sweep))
    result.rows = first_rows(table)
    latex = table_as_latex(table, result.name, result.about)
    warning = warning_on(f"{result.name}.tex", latex)
    if warning:
        say(f"Note: {warning}")
    return [as_csv(table).encode(), latex.encode()]
