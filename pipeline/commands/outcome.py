"""What the commands print."""

import csv
import heapq
import math
import shlex
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import yaml

from analysis.labels import better, plain_number
from analysis.report.index import read_answer
from analysis.store.layout import RECIPE, REPORT, SUMMARY
from pipeline.commands.terminal import describe_failures, print_table, size_in_words, time_in_words
from pipeline.config import budget
from pipeline.config.grid import Cell, Grid
from pipeline.config.overrides import as_text
from pipeline.config.request import Request
from pipeline.jobs.measuring import value_runs
from pipeline.jobs.producer import Producer
from pipeline.recipe_records import README
from pipeline.storage.runs import Run
from sim.runtime.errors import counted, printable
from sim.runtime.notes import say

_MOST_ROWS = 12
_MOST_PLANNED = 500
_MOST_NOTES = 40


def show_config(request: Request, which: str) -> None:
    """Print a YAML document for each cell, or the launcher's settings, as Hydra's --cfg does."""
    if which != "job":
        print(yaml.safe_dump({"hydra": {"launcher": request.launcher}}, sort_keys=False), end="")
    grid = request.grid() if which != "hydra" else Grid([], [], [])
    for cell in grid.cells:
        config = cell.config | request.settings.model_dump(mode="json")
        print(printable(f"--- # {grid.label(cell)}"))
        print(yaml.safe_dump(config, sort_keys=False, default_flow_style=None), end="")


def show_dry_run(producer: Producer, grid: Grid) -> None:
    """Print the sweep's cells, and what they would take of memory, disk and time."""
    settings = producer.request.settings
    plans = [cell.plan for cell in grid.cells]

    def is_stored(cell: Cell, seed: int) -> bool:
        return all(map(producer.store.is_listed, [Run(cell.key, seed), *value_runs(cell, seed)]))

    stored = [sum(is_stored(cell, seed) for seed in settings.seed_list) for cell in grid.cells]
    rows = [
        [str(number), grid.label(cell), f"{count}/{settings.seeds}"]
        for number, (cell, count) in enumerate(zip(grid.cells, stored, strict=True))
    ]
    print_table([["cell", "values", "stored"], *rows[:_MOST_PLANNED]])
    if len(rows) > _MOST_PLANNED:
        print(f"... and {len(rows) - _MOST_PLANNED} more cells")
    runs = len(grid.cells) * settings.seeds
    missing = zip(plans, stored, strict=True)
    seconds = sum(budget.seconds_needed(plan) * (settings.seeds - n) for plan, n in missing)
    studies = producer.tasks.of_studies(grid.cells)
    wanted = {run: task for task in studies for run in task.runs(settings.seed_list)}
    seconds += sum(
        task.seconds(run.seed) for run, task in wanted.items() if not producer.store.is_listed(run)
    )
    so_far = ""
    if settings.bisect:
        so_far += ", before bisection"
    if settings.precision:
        so_far += ", before seeds are added for precision"
    print(
        f"{producer.folder.path}: {counted(len(grid.cells), 'cell')}, {counted(runs, 'run')}, "
        f"{sum(stored)} stored, "
        f"{runs - sum(stored)} to compute{so_far}.\n"
        f"Estimate: {size_in_words(max(map(budget.memory_needed, plans)))} of memory for each "
        f"worker, {size_in_words(budget.disk_needed(plans, settings.seeds))} of disk, "
        f"and very roughly {time_in_words(seconds)} of one core."
    )


def show_outcome(producer: Producer, grid: Grid, seconds: dict[str, float]) -> None:
    """Print what the sweep found, and how many runs were made or reused."""
    folder = producer.folder.path
    print()
    show_ranking(folder)
    found = read_answer(folder)
    for line in found["brief"]:
        print(printable(line))
    if not found["brief"] and len(grid.cells) > 1:
        print(printable(" ".join([found["question"], *found["answer"]]).strip()))
    print()
    made = [*found["files"].items(), (f"{RECIPE}/{README}", "how to verify it, and make it again")]
    print_table([[str(folder / name), what] for name, what in made if (folder / name).exists()])
    if not (folder / REPORT).exists():
        command = ["popsweep", "figures", str(folder)]
        files = list(dict.fromkeys(str(one.source) for one in producer.request.analysis.named))
        if files:
            command.append(f"analysis={as_text(files if len(files) > 1 else files[0])}")
        print(f"To draw the figures and the report: {shlex.join(command)}")
    show_stored_notes(producer)
    show_notes(producer, found.get("warnings", []))
    for line in failure_lines(producer, grid):
        print(line, file=sys.stderr)
    show_problems(producer.problems)
    stages = ", ".join(f"{stage} {spent:.1f} s" for stage, spent in seconds.items())
    print(f"Time: {stages}; the runs themselves took {sum(producer.computed.values()):.1f} s")
    print(f"{producer.request.settings.name}: {producer.counts()}")


def show_stored_notes(producer: Producer) -> None:
    """Print what the finished runs and studies have shown about their models."""
    rows = _read_rows(producer.folder.path / SUMMARY)
    show_notes(producer, (note for row in rows for note in row["notes"].splitlines()))


def show_notes(producer: Producer, notes: Iterable[str]) -> None:
    """Show the notes that this sweep has not shown yet."""
    new = [note for note in dict.fromkeys(notes) if note not in producer.notes_shown]
    producer.notes_shown.update(new)
    for note in new[:_MOST_NOTES]:
        say(f"Note: {note}")
    if len(new) > _MOST_NOTES:
        say(f"Note: {SUMMARY} has {len(new) - _MOST_NOTES} more notes.")


def failure_lines(producer: Producer, grid: Grid) -> list[str]:
    """Return the lines that say which runs failed, and why."""
    overrides = {cell.key: cell.overrides for cell in grid.cells}
    return describe_failures(producer.failure_rows(), overrides)


def ranked_by(metric: str, goal: str) -> str:
    """Return the sentence that says what ranks the cells."""
    return f"Ranked by {metric}: {better(goal)}."


def show_problems(problems: Iterable[str]) -> None:
    """Print what went wrong in the user's own analysis."""
    for problem in problems:
        print(printable(f"FAILED {problem}"), file=sys.stderr)


def _read_rows(path: Path) -> Iterator[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        yield from csv.DictReader(file)


def _level_says_more(cells: list[dict[str, str]]) -> bool:
    """Return whether b at the equilibrium differs between these cells, which `cost` would hide."""
    known = [cell for cell in cells if cell.get("level_mean")]
    at_rest = [float(cell["level_mean"]) - float(cell["cost_mean"]) for cell in known]
    return bool(known) and not math.isclose(min(at_rest), max(at_rest), rel_tol=1e-6, abs_tol=1e-9)


def show_ranking(folder: Path) -> None:
    """Print the best cells, and whether more or less of their metric is better."""
    fates = {
        "most_unreached": "never heard from a leader",
        "most_cut_off": "were cut off by faults",
    }
    counts: dict[str, list[float]] = {column: [] for column in fates}

    def rank(row: dict[str, str]) -> float:
        for column, own in counts.items():
            own.append(float(row[column]))
        return float(row["rank"] or "inf")

    cells = heapq.nsmallest(_MOST_ROWS, _read_rows(folder / SUMMARY), key=rank)
    metric = cells[0]["ranked_by"]
    shares = [name for name in cells[0] if name.startswith("share of ")]
    others = shares or ["peak_mean" if metric == "cost" else "cost_mean"]
    if metric != "level" and not shares and _level_says_more(cells):
        others = ["level_mean", *others]
    rows = [["cell", metric, "95% interval", *(n.removesuffix("_mean") for n in others), "settled"]]
    for cell in cells:
        mean, low, high, *more = (
            plain_number(float(cell[name])) if cell[name] else "-"
            for name in (f"{metric}_mean", f"{metric}_low", f"{metric}_high", *others)
        )
        interval = "-" if low == "-" else f"{low} to {high}"
        rows.append([cell["label"], mean, interval, *more, f"{cell['settled']}/{cell['runs']}"])
    print_table(rows)
    unlisted = len(counts["most_cut_off"]) - _MOST_ROWS
    if unlisted > 0:
        print(f"... and {unlisted} more cells")
    print(printable(ranked_by(metric, cells[0]["goal"])))
    for column, fate in fates.items():
        struck = [count for count in counts[column] if count]
        if struck:
            print(f"In {counted(len(struck), 'cell')}, up to {max(struck):g} agents {fate}.")
