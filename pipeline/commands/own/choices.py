"""Keep the user's choice of the ranking and of the baselines, as far as it fits a sweep."""

from typing import Any

from analysis.store.dataset import with_role
from analysis.tables.contrasts import pairs_of_cells
from pipeline.commands.own.folder import OwnFolder
from pipeline.config.choice import Choice
from sim.runtime.errors import suggest
from sim.runtime.notes import say


def why_no_metric(folder: OwnFolder, metric: str) -> str:
    """Return why the sweep could not be ranked by this metric, or "" if it could."""
    known = [*with_role(folder.sweep, "metric", "network"), *folder.analysis.metrics]
    if metric in known:
        return ""
    if folder.own.find("metric", metric):
        return f"metric={metric}: it is out of date. Name its file with analysis=FILE.py."
    reason = folder.analysis.why_unknown(metric) or suggest(metric, known)
    return f"metric={metric}: {folder.path} has no such metric. {reason}"


def why_no_baseline(folder: OwnFolder, key: str, value: Any) -> str:
    """Return why no cell could be set against this baseline, or "" if some could."""
    try:
        pairs_of_cells(folder.stored, key, value)
    except ValueError as error:
        return f"baseline.{key}={value}: {error}"
    return ""


def choose_metric(folder: OwnFolder, choice: Choice) -> None:
    """Keep the metric and the goal that are asked for, or else the earlier ones."""
    own = folder.own
    if choice.is_ranked_as_stored:
        own.metric = None
        own.goal = None
    if choice.metric:
        own.metric = choice.metric
        own.goal = choice.goal
    elif choice.goal:
        own.metric = folder.sweep.attrs["metric"]
        own.goal = choice.goal
    ranking = folder.sweep.attrs["metric"]
    if own.metric and own.metric != ranking:
        say(f"Note: {own.metric} has no values for these data, so {ranking} ranks the cells.")
        if not own.find("metric", own.metric):  # One that is out of date ranks once it is renewed.
            own.metric = None
            own.goal = None


def choose_baseline(folder: OwnFolder, choice: Choice) -> None:
    """Keep the baselines that are asked for, or else the earlier ones that the sweep still has."""
    wanted = {} if choice.baseline is None else choice.baseline or folder.own.baseline
    folder.own.baseline = {}
    for key, value in wanted.items():
        reason = why_no_baseline(folder, key, value)
        if not reason:
            folder.own.baseline[key] = value
        elif choice.baseline:
            folder.problems.append(reason)
        else:
            say(f"Note: an earlier contrast is left out. {reason}")
