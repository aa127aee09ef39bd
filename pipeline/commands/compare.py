"""`popsweep compare`: how two stored sweeps differ."""

from pathlib import Path

import numpy as np
import pandas as pd

from analysis import open_sweep
from analysis.labels import better
from analysis.store.dataset import goal_of
from analysis.tables.comparison import differences, paired_differences
from analysis.tables.metrics import Interval
from analysis.tables.spreadsheet import write_csv
from pipeline.commands.terminal import print_table
from pipeline.errors import UserError
from pipeline.merging.identity import describe, pairs_to_compare
from sim.runtime.errors import printable, suggest

_MOST_ROWS = 40


def compare(first: Path, second: Path, metric: str | None, csv: Path | None) -> int:
    """Print how two sweeps differ, and return the exit code."""
    a = open_sweep(first)
    b = open_sweep(second)
    models = describe([a, b])
    table = paired_differences(a, b, pairs_to_compare(*models))
    metric = metric or a.attrs["metric"]
    if len(table) and metric not in table.metric.values:
        hint = suggest(metric, table.metric.unique())
        raise UserError(f"{metric} is not a metric of both sweeps. Choose with --metric. {hint}")
    print(printable(f"A is {first}, and B is {second}."))
    differing = differences([a, b], [[cell.facts for cell in own] for own in models])
    if differing:
        print_table([["differs in", "A", "B"], *differing])
    else:
        print("Their configs and versions are the same.")
    rows = table[table.metric == metric]
    print(f"\nThey share {len(rows)} cells, of {a.sizes['cell']} and {b.sizes['cell']}.")
    if len(rows) and not rows.seeds.any():
        print(f"No seed has a {metric} in both, so nothing can be paired.")
    elif len(rows):
        clear = ((rows.low > 0) | (rows.high < 0)).sum()
        print(f"In {clear} of them the 95% interval of the paired difference excludes 0.")
        largest = rows.loc[rows.difference.abs().sort_values(ascending=False, kind="stable").index]
        lines = [
            [
                row.label,
                f"{row.a:.4g}",
                f"{row.b:.4g}",
                f"{Interval(row.difference, row.low, row.high):.3g}",
                str(row.seeds),
            ]
            for row in largest.head(_MOST_ROWS).itertuples()
        ]
        print_table([["cell", f"{metric} in A", "in B", "B - A", "seeds"], *lines])
        if len(rows) > _MOST_ROWS:
            print(f"... and {len(rows) - _MOST_ROWS} smaller differences. --csv writes them all.")
        print(f"Of {metric}, {better(goal_of(a, metric))}.")
        if metric == "cost" and _cost_hides_a_difference(table):
            print(
                "Their equilibria differ, and cost measures each against its own. "
                "--metric level compares them directly."
            )
    if csv:
        write_csv(table, csv)
    return 0


def _cost_hides_a_difference(table: pd.DataFrame) -> bool:
    """Return whether some pair of cells differs by another amount in `level` than in `cost`."""
    level, cost = (table[table.metric == name] for name in ("level", "cost"))
    if level.empty:
        return False
    hidden = np.abs(level.difference.to_numpy() - cost.difference.to_numpy())
    return bool((hidden > 1e-6 * level.a.abs().to_numpy()).any())
