"""`popsweep analyze` and `popsweep figures`: work from stored data alone."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from analysis import stages
from analysis.labels import Look
from analysis.report.index import write_index
from analysis.store import layout
from pipeline.commands import outcome
from pipeline.commands.idle_labels import note_idle_labels
from pipeline.commands.own.choices import why_no_baseline, why_no_metric
from pipeline.commands.own.folder import OwnFolder
from pipeline.commands.own.stage import apply_analysis
from pipeline.config import overrides
from pipeline.config.analysis import Analysis, load_analysis
from pipeline.config.choice import Baseline, Choice, Goal, Names
from pipeline.config.look import ColumnWidth, Labels
from pipeline.errors import UserError
from pipeline.recipe.installing import add_analysis
from pipeline.storage.sweep_folder import SweepFolder, sweep_folders
from sim.parts.part import Checked
from sim.runtime.errors import printable
from sim.runtime.fingerprint.call import one_call
from sim.runtime.notes import say


class Keys(Checked):
    """The keys of a sweep that these commands take too."""

    labels: Labels
    column_width: ColumnWidth
    analysis: Names
    metric: str | None
    goal: Goal
    baseline: Baseline


def read_keys(texts: Sequence[str]) -> Keys:
    """Read the overrides of the command."""
    config: dict[str, Any] = dict.fromkeys(Keys.model_fields) | {"labels": {}, "baseline": {}}
    for text in texts:
        if overrides.is_sweep(text):
            raise UserError(
                f"{text}: give one value. Put a text with commas in quotes, and a list in brackets."
            )
        overrides.apply(config, text)
        config["labels"] = Keys(**config).labels  # A later override may add to a file of labels.
    return Keys(**config)


@one_call()
def restage(path: Path, figures: bool, texts: Sequence[str] = ()) -> int:
    """Make the tables and figures again from stored data, and return the exit code.

    `path` is one sweep, or an output folder of them.
    """
    keys = read_keys(texts)
    look = Look(keys.labels, keys.column_width)
    if not path.is_dir():
        raise UserError(f"{path} is not a folder.")
    one = SweepFolder(layout.sweep_folder_of(path))
    folders = [one] if one.is_sweep else [f for f in sweep_folders(path) if f.results.exists()]
    if not folders:
        raise UserError(f"{path} holds no {layout.RESULTS}. Run `popsweep sweep` first.")
    analysis = load_analysis(keys.analysis, [str(Path.cwd())])
    is_reset = keys.metric is None and "metric" in map(overrides.key_of, texts)
    asked = Choice(keys.baseline, keys.metric, keys.goal, is_reset)
    has_failed = False
    for folder, choice in zip(folders, _choices(folders, asked, analysis), strict=True):
        problems = _restage_one(folder, figures, look, analysis, choice, is_alone=one.is_sweep)
        outcome.show_problems(problems)
        has_failed |= bool(problems)
    note_idle_labels(look.labels, [folder.path for folder in folders])
    output = one.path.parent if one.is_sweep else path
    if figures and (not one.is_sweep or (output / layout.INDEX).exists()):
        write_index(output)
    return int(has_failed)


def _restage_one(
    folder: SweepFolder,
    figures: bool,
    look: Look,
    analysis: Analysis,
    choice: Choice,
    is_alone: bool,
) -> list[str]:
    """Make one sweep's files, and print what they say. Return what went wrong in the analysis."""
    path = folder.path
    is_asked = analysis.named or choice != Choice(baseline={})
    problems = []
    with folder.locked():
        if is_asked or (path / layout.OWN).exists():
            problems = apply_analysis(path, analysis, choice, draws=figures, look=look)
        if is_asked:
            add_analysis(path, analysis)
        results = (stages.draw if figures else stages.analyze)(path, look=look)
    if is_alone:
        outcome.show_ranking(path)
    else:
        about = results.sweep.attrs
        print(printable(outcome.ranked_by(about["metric"], about["goal"])))
    for sentence in stages.findings(results, look):
        print(printable(sentence))
    for warning in results.warnings:
        say(f"Note: {warning}")
    print(f"Wrote {path / (layout.REPORT if figures else layout.SUMMARY)}")
    if is_asked and not figures and (path / layout.REPORT).exists():
        say("Note: the figures and the report are as they were. `popsweep figures` redraws them.")
    return problems


def _choices(folders: Sequence[SweepFolder], asked: Choice, analysis: Analysis) -> list[Choice]:
    """Return for each sweep as much of the choice as applies to it.

    A metric or a baseline that applies to no sweep is refused, before anything is changed.
    """
    if not (asked.metric or asked.baseline):
        return [asked] * len(folders)
    choices = []
    reasons: dict[str, list[str]] = {}
    notes = []
    for folder in folders:
        with folder.locked():
            opened = OwnFolder(folder.path, analysis)
        baselines = asked.baseline or {}
        objections = {key: why_no_baseline(opened, key, value) for key, value in baselines.items()}
        choice = asked
        if asked.baseline:
            kept = {key: value for key, value in baselines.items() if not objections[key]}
            choice = choice._replace(baseline=kept)
        objections["metric"] = why_no_metric(opened, asked.metric) if asked.metric else ""
        if objections["metric"]:
            choice = choice._replace(metric=None, goal=None)
        choices.append(choice)
        for key, objection in objections.items():
            reasons.setdefault(key, []).append(objection)
            if objection:
                notes.append(f"Note: for {folder.path}, this is left out: {objection}")
    for own in reasons.values():
        if all(own):
            raise UserError(own[0])
    for note in notes:
        say(note)
    return choices
