"""The order in which an author's functions and choices are applied to a sweep's folder."""

from pathlib import Path

from analysis.labels import Look, using
from analysis.stages import look_for
from analysis.store import layout
from pipeline.commands.own.choices import choose_baseline, choose_metric
from pipeline.commands.own.figures_and_tables import write_figure_or_table
from pipeline.commands.own.folder import OwnFolder
from pipeline.commands.own.metrics import Readings, compute_metrics
from pipeline.config.analysis import Analysis
from pipeline.config.choice import Choice
from sim.runtime.notes import say


def apply_analysis(
    path: Path,
    analysis: Analysis,
    choice: Choice,
    *,
    draws: bool,
    look: Look | None = None,
    readings: Readings | None = None,
) -> list[str]:
    """Compute the metrics, apply the choice, and write the tables and, if asked, the figures.

    Without `readings`, the metrics are computed from the store. Return what went wrong.
    """
    folder = OwnFolder(path, analysis)
    _forget_what_is_gone(folder)
    for function, message in analysis.refused:
        folder.report(function, message)
    compute_metrics(folder, readings)
    choose_metric(folder, choice)
    choose_baseline(folder, choice)
    folder.save()  # The metrics outlast a figure that hangs, and is interrupted.
    with using(look_for(folder.stored, look)):
        for function in analysis.functions:
            if function.role == "table" or (function.role == "figure" and draws):
                write_figure_or_table(folder, function)
    folder.save()
    for note in folder.own.notes():
        say(f"Note: {note}")
    return folder.problems


def _forget_what_is_gone(folder: OwnFolder) -> None:
    """Remove the named files' old messages, and the results of functions that have left them."""
    named = folder.analysis.named
    if not named:
        return
    sources = set(map(folder.source_of, named))
    for source in [*sources, layout.OWN]:
        folder.own.problems.pop(source, None)
    defined = {(one.role, one.name) for one in named}
    for result in list(folder.own.results):
        is_of_a_named_file = result.source and result.source in sources
        if is_of_a_named_file and (result.role, result.name) not in defined:
            say(f"Note: the {result.role} {result.name} is no longer in its file, and is removed.")
            folder.own.results.remove(result)
            for name in result.files:
                (folder.path / name).unlink(missing_ok=True)
